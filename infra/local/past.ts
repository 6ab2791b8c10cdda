/** Gives a local service a past, for the demo and for tests. The functions do the work, as they would have at the time. */
import { createSecretKey, randomUUID } from "node:crypto";
import type { KeyWithTokens } from "../../functions/rules/keys/key.ts";
import { tokenIdOf } from "../../functions/rules/keys/token.ts";
import { type Counts, STEP_MS } from "../../functions/rules/usage-history.ts";
import { signed, type Use } from "../../functions/runtime/usage-line.ts";
import { getKey } from "../../functions/store/keys/reads.ts";
import type { Table } from "../../functions/store/table/table.ts";
import type { Clock } from "./lambda.ts";
import type { Subscription } from "./subscription.ts";

/** One hour's checks of a key. `counts` has `valid`, `cost` unless that is the same, and each reason for a refusal. */
export interface Hour {
  hoursAgo: number;
  counts: Counts;
}

export interface Past {
  /**
   * Runs `work` with the functions' clocks set back. What they log meanwhile is dropped, so a check counts against limits
   * but adds no usage history. Nothing else may use the service meanwhile.
   */
  at<T>(hoursAgo: number, work: () => Promise<T>): Promise<T>;
  /**
   * Hands the usage function the log lines of these checks, by key id. The key's current token gets the last use, and
   * each reason of each hour leaves one line among the latest refusals. No limit is spent.
   */
  addHistory(hoursByKey: Record<string, Hour[]>, now: number): Promise<void>;
}

function usesOf(key: KeyWithTokens, { hoursAgo, counts }: Hour, now: number): Use[] {
  const { valid = 0, cost = valid, ...refused } = counts;
  const token_id = tokenIdOf(key.tokens.at(-1)?.hash.value ?? "");
  const use = { at: Math.round(now - hoursAgo * STEP_MS.hour), key_id: key.id, lineage: key.lineage, token_id };
  const request = { route: "GET /catalog", source_ip: "203.0.113.7", token_prefix: key.key_prefix };
  const refusals = Object.entries(refused)
    .filter(([, count]) => count > 0)
    .map(([reason, count]) => ({ totals: { [reason]: count }, refusal: { reason, ...request } }));
  const tallies = [...(valid > 0 ? [{ totals: { valid, cost } }] : []), ...refusals];
  return tallies.map((tally) => ({ ...use, ...tally, tally: randomUUID() }));
}

export function pastOf(clock: Clock, table: Table, subscription: Subscription, usageSecret: string): Past {
  return {
    async at<T>(hoursAgo: number, work: () => Promise<T>): Promise<T> {
      clock.behindMs = Math.round(hoursAgo * STEP_MS.hour);
      try {
        return await work();
      } finally {
        clock.behindMs = undefined;
      }
    },
    async addHistory(hoursByKey: Record<string, Hour[]>, now: number): Promise<void> {
      const secret = createSecretKey(Buffer.from(usageSecret));
      for (const [id, hours] of Object.entries(hoursByKey)) {
        const stored = await getKey(table, id);
        if (!stored) throw new Error(`There is no key ${id} to give a history.`);
        for (const use of hours.flatMap((hour) => usesOf(stored.key, hour, now)))
          subscription.offer(JSON.stringify(signed(use, secret)));
      }
      await subscription.deliver();
    },
  };
}
