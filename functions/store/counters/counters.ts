/** A key's or account's counters. They have an item of their own, so traffic never collides with a revoke. */

import { type Counters, openCounter } from "../../rules/limits/counters.ts";
import type { LimitSet, LimitUsage } from "../../rules/limits/limit-sets.ts";
import { itemKey } from "../layout.ts";
import { assertKnown, findingsOf, numberIn } from "../records.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import { FIRST_FORMAT, type ItemKey, KNOWN_FORMAT } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { Attributes, Item, Write } from "../table/writes.ts";

/** With a token's id after it, the attribute that holds when that token was last used. */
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

/** Every write to a usage item goes through here. It makes the item if there is none, and leaves a newer one alone. */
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
 * Adds to every counter of one item, and answers with the new counters. The table itself checks each limit as it adds,
 * which keeps limits exact however many requests race. Undefined means that a limit stood in the way, or that a window
 * is not open or closed as it was `seen` to be, and that nothing was added. The cost must fit what was `seen`.
 * With a `tokenId`, it also notes that token's use.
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
