/** A key's or account's counters. They have an item of their own, so traffic never collides with a revoke. */

import { type Counters, openCounter } from "../../rules/limits/counters.ts";
import type { LimitSet, LimitUsage } from "../../rules/limits/limit-sets.ts";
import { itemKey } from "../layout.ts";
import { assertKnown, findingsOf, numberIn } from "../records.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import { FIRST_FORMAT, type ItemKey, KNOWN_FORMAT } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { Attributes, Item, Write } from "../table/writes.ts";

/** The prefix of the attributes that hold each token's last use. The token's id follows it. */
export const TOKEN_USED = "used_";

/** A counter is two attributes: its name with `_start`, and with `_count`. */
export function countersIn(item: Item | undefined): Counters {
  const counters: Counters = {};
  if (!item) return counters;
  assertKnown({ findings: findingsOf(item) });
  for (const attribute in item) {
    if (!attribute.endsWith("_start")) continue;
    const name = attribute.slice(0, -"_start".length);
    counters[name] = { start: numberIn(item, attribute), count: numberIn(item, `${name}_count`) };
  }
  return counters;
}

export async function getCounters(table: Table, id: string): Promise<Counters> {
  return countersIn(await table.get(itemKey("usage", id)));
}

export function readLimitUsage(table: Table, limitSets: LimitSet[]): Promise<LimitUsage[]> {
  return Promise.all(limitSets.map(async (limitSet) => ({ ...limitSet, seen: await getCounters(table, limitSet.id) })));
}

/** Builds every update of a usage item. The update creates a missing item, and fails on an item of a newer format. */
export function usageUpdate(
  key: ItemKey,
  sets: string[],
  conditions: string[],
  values: Attributes,
  { adds = [], removes = [] }: { adds?: string[]; removes?: string[] } = {},
): Write {
  const clauses = Object.entries({ SET: ["#v = if_not_exists(#v, :first)", ...sets], ADD: adds, REMOVE: removes });
  return {
    update: key,
    expression: clauses.flatMap(([verb, parts]) => (parts.length > 0 ? `${verb} ${parts.join(", ")}` : [])).join(" "),
    condition: ["(attribute_not_exists(#v) OR #v <= :known)", ...conditions].join(" AND "),
    values: { ...values, first: FIRST_FORMAT, known: KNOWN_FORMAT },
  };
}

/**
 * Adds `cost` to every counter of one limit set, and returns the new counters. The write's condition checks each limit,
 * which keeps limits exact however many requests race. With a `tokenId`, it also records that token's last use.
 *
 * It returns undefined, having added nothing, if a limit would be exceeded, or if a window has opened or closed since
 * it was `seen`. The caller must first make sure that the cost fits what was `seen`.
 */
export async function charge(
  table: Table,
  { id, counterLimits, seen }: LimitUsage,
  cost: number,
  now: number,
  tokenId?: string,
): Promise<Counters | undefined> {
  const sets = ["#last_used = :now", ...(tokenId ? [`#${TOKEN_USED}${tokenId} = :now`] : [])];
  const [adds, conditions]: [string[], string[]] = [[], []];
  const values: Attributes = { now, cost };
  for (const counterLimit of counterLimits) {
    const [start, count] = [`${counterLimit.name}_start`, `${counterLimit.name}_count`];
    const counter = seen[counterLimit.name];
    values[start] = counterLimit.openSince(now);
    if (counter && !openCounter(counterLimit, seen, now)) {
      // Of the requests that find a window closed, one opens the next. The others look again.
      conditions.push(`(attribute_not_exists(#${start}) OR #${start} < :${start})`);
      sets.push(`#${start} = :now`, `#${count} = :cost`);
      continue;
    }
    const fits = [`#${start} >= :${start}`];
    if (Number.isFinite(counterLimit.limit)) {
      values[count] = counterLimit.limit - cost;
      fits.push(`#${count} <= :${count}`);
    }
    adds.push(`#${count} :cost`);
    // A counter that doesn't exist yet may be made by any of a burst of requests, and the others add to it.
    if (!counter) sets.push(`#${start} = if_not_exists(#${start}, :now)`);
    conditions.push(counter ? fits.join(" AND ") : `(attribute_not_exists(#${start}) OR ${fits.join(" AND ")})`);
  }
  const written = await table.write(
    usageUpdate(itemKey("usage", id), sets, conditions, values, { adds }),
    RETRY_POLICY.counter,
  );
  return written.ok ? countersIn(written.output) : undefined;
}

/** Gives a charge back to each window that it was counted in (`seen`) and that is still current. Throws if it can't. */
export async function refund(table: Table, { id, counterLimits, seen }: LimitUsage, cost: number): Promise<void> {
  let names = counterLimits.map(({ name }) => name);
  while (names.length > 0) {
    const sets = names.map((name) => `#${name}_count = #${name}_count - :cost`);
    const conditions = names.map((name) => `#${name}_start = :${name}`);
    const starts = Object.fromEntries(names.map((name) => [name, seen[name]?.start]));
    const write = usageUpdate(itemKey("usage", id), sets, conditions, { cost, ...starts });
    if ((await table.write(write, RETRY_POLICY.counter)).ok) return;
    const current = await getCounters(table, id);
    names = names.filter((name) => current[name]?.start === seen[name]?.start);
  }
}

/** Only tidies up, so it gets one short try. */
export async function forgetUsage(table: Table, id: string): Promise<void> {
  await table.write({ delete: itemKey("usage", id) }, RETRY_POLICY.aside).catch(() => undefined);
}
