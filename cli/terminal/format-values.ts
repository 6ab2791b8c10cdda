/** Values as people read them, in the spelling that the flags take. */

import { listedScopes, type Scope } from "../../functions/rules/keys/scope.ts";
import { isRateLimit, type NamedLimit, type Quota, type RateLimit } from "../../functions/rules/limits/limits.ts";
import type { Key, KeyStanding, Problem } from "../../provider/client/types.ts";
import { type Columns, note } from "./output.ts";

export function scopeText(scope: Scope): string {
  if (scope.kind === "restricted") return listedScopes(scope).join(",") || "none";
  return scope.kind === "all" ? "full" : "read-only";
}

export function limitText(limit: RateLimit | Quota | null): string | null {
  return limit && `${limit.limit}/${isRateLimit(limit) ? limit.window : limit.period}`;
}

export function namedLimitText([name, limit]: [string, NamedLimit]): string {
  return `${name}=${limitText(limit)}${limit.only_when_named ? ",only-when-named" : ""}`;
}

export function leftText(left: KeyStanding["remaining"]["quota"]): string | null {
  return left && `${left.remaining} of ${left.limit}${left.resets_at ? ` until ${timeText(left.resets_at)}` : ""}`;
}

export function timeText(time: string | null): string | null {
  return time?.replace(/\.\d+Z$/, "Z") ?? null;
}

export function dayText(time: string | null): string {
  return time?.slice(0, 10) ?? "never";
}

export function metadataText(metadata: object): string | null {
  return Object.keys(metadata).length > 0 ? JSON.stringify(metadata) : null;
}

export function problemText(problem: Problem | null): string {
  return problem ? `${problem.code}: ${problem.message}` : "none";
}

export function keyText({ id, name, account_id }: Key): string {
  return `key ${id} (${name}) of account ${account_id}`;
}

export const KEY_FIELDS: Columns<Key> = {
  Id: (key) => key.id,
  Name: (key) => key.name,
  Status: (key) => key.status,
  Account: (key) => key.account_id,
  Prefix: (key) => key.key_prefix || null,
  Environment: (key) => key.environment,
  Scope: (key) => scopeText(key.scope),
  Role: (key) => key.role,
  "Allowed IPs": (key) => key.allowed_ips?.join(","),
  "Rate limit": (key) => limitText(key.rate_limit),
  Quota: (key) => limitText(key.quota),
  Limits: (key) => key.limits && Object.entries(key.limits).map(namedLimitText).join(" "),
  Prepaid: (key) => (key.prepaid ? "yes" : "no"),
  Description: (key) => key.description,
  Group: (key) => key.group,
  Metadata: (key) => metadataText(key.metadata),
  "Managed by": (key) => key.managed_by,
  "Declared in": (key) => key.declared_in,
  Created: (key) => `${timeText(key.created_at)} by ${key.created_by}`,
  Rotated: (key) => timeText(key.rotated_at),
  "Last used": (key) => timeText(key.last_used_at) ?? "never",
  Expires: (key) => timeText(key.expires_at) ?? "never",
  Revoked: (key) => timeText(key.revoked_at),
};

/** The first entries of a list. A list that is cut short says so. */
export async function upTo<T>(limit: number, entries: AsyncIterable<T> | Iterable<T>): Promise<T[]> {
  const taken: T[] = [];
  for await (const entry of entries) {
    if (taken.length === limit) {
      note(`These are the first ${limit}. For the rest, add --limit all.`);
      break;
    }
    taken.push(entry);
  }
  return taken;
}
