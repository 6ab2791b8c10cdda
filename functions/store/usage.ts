/** A key's or account's counters. They have an item of their own, so traffic never collides with a revoke. */
import type { Gauge, Readout } from "../keys/gauges.ts";
import { type Counters, openCounter } from "../keys/meters.ts";
import type { Attributes, Item, Write } from "./items.ts";
import { FIRST_FORMAT, type ItemKey, itemKey, KNOWN_FORMAT } from "./layout.ts";
import { assertKnown, findingsOf, numberIn } from "./records.ts";
import { PATIENCE } from "./retries.ts";
import type { Table } from "./table.ts";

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

export function readGauges(table: Table, gauges: Gauge[]): Promise<Readout[]> {
  return Promise.all(gauges.map(async (gauge) => ({ ...gauge, seen: await getCounters(table, gauge.id) })));
}

/** Every write to a usage item goes through here. It makes the item if there is none, and leaves a newer one alone. */
export function usageUpdate(
  key: ItemKey,
  sets: string[],
  conditions: string[],
  values: Attributes,
  removes = "",
): Write {
  return {
    update: key,
    expression: `SET ${["#v = if_not_exists(#v, :first)", ...sets].join(", ")}${removes && ` REMOVE ${removes}`}`,
    condition: ["(attribute_not_exists(#v) OR #v <= :known)", ...conditions].join(" AND "),
    values: { ...values, first: FIRST_FORMAT, known: KNOWN_FORMAT },
  };
}

/**
 * Adds to every counter of one item, and answers with the new counters. The table itself checks each limit as it adds,
 * which keeps limits exact however many requests race. Undefined means that a limit stood in the way, or that a window
 * is no longer the one that was `seen`, and that nothing was added. With a `tokenId`, it also notes that token's use.
 */
export async function charge(
  table: Table,
  { id, meters, seen }: Readout,
  cost: number,
  now: number,
  tokenId?: string,
): Promise<Counters | undefined> {
  const sets = ["#last_used = :now", ...(tokenId ? [`#${TOKEN_USED}${tokenId} = :now`] : [])];
  const conditions: string[] = [];
  const values: Attributes = { now, cost };
  for (const meter of meters) {
    const [start, count] = [`${meter.name}_start`, `${meter.name}_count`];
    values[start] = seen[meter.name]?.start;
    conditions.push(values[start] === undefined ? `attribute_not_exists(#${start})` : `#${start} = :${start}`);
    if (!openCounter(meter, seen, now)) {
      sets.push(`#${start} = :now`, `#${count} = :cost`);
      continue;
    }
    sets.push(`#${count} = #${count} + :cost`);
    if (Number.isFinite(meter.limit)) {
      values[count] = meter.limit - cost;
      conditions.push(`#${count} <= :${count}`);
    }
  }
  const written = await table.write(usageUpdate(itemKey("usage", id), sets, conditions, values), PATIENCE.counter);
  return written.ok ? countersIn(written.output) : undefined;
}

/** Gives a charge back to each window that it was counted in (`seen`) and that is still current. Throws if it can't. */
export async function refund(table: Table, { id, meters, seen }: Readout, cost: number): Promise<void> {
  let names = meters.map(({ name }) => name);
  while (names.length > 0) {
    const sets = names.map((name) => `#${name}_count = #${name}_count - :cost`);
    const conditions = names.map((name) => `#${name}_start = :${name}`);
    const starts = Object.fromEntries(names.map((name) => [name, seen[name]?.start]));
    const write = usageUpdate(itemKey("usage", id), sets, conditions, { cost, ...starts });
    if ((await table.write(write, PATIENCE.counter)).ok) return;
    const current = await getCounters(table, id);
    names = names.filter((name) => current[name]?.start === seen[name]?.start);
  }
}

/** Only tidies up, so it gets one short try. */
export async function forgetUsage(table: Table, id: string): Promise<void> {
  await table.write({ delete: itemKey("usage", id) }, PATIENCE.aside).catch(() => undefined);
}
