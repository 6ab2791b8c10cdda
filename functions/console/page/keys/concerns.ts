/** What makes a key stand out. Badges and filters share these spans and the API's own rule, so they agree. */
import { countsAsActive, matchesFilter } from "../../../rules/keys/key.ts";
import { durationMs } from "../../../rules/time.ts";
import type { Key } from "../api/types.ts";
import { forRules } from "../session/rights.ts";

export const CONCERNS = {
  old: { parameter: "older_than", rule: "olderThanMs", span: "90d", words: "Older than" },
  unused: { parameter: "unused_for", rule: "unusedForMs", span: "30d", words: "Unused for" },
  expiring: { parameter: "expires_within", rule: "expiresWithinMs", span: "14d", words: "Expires within" },
} as const;

export type Concern = keyof typeof CONCERNS;

export function hasConcern(key: Key, concern: Concern): boolean {
  const { rule, span } = CONCERNS[concern];
  const lastUsedAt = key.last_used_at === null ? null : Date.parse(key.last_used_at);
  const [judged, now] = [forRules(key), Date.now()];
  return countsAsActive(judged, now) && matchesFilter(judged, lastUsedAt, { [rule]: durationMs(span) }, now);
}
