/** A key's or account's counters and last use. They have an item of their own, so traffic never collides with a revoke. */
import { type CounterName, type Counters, type Meter, openCounter, QUOTA_PERIODS } from "../keys/limits.ts";
import type { Attributes, Item, Write } from "./items.ts";
import { FORMAT_VERSION, itemKey } from "./layout.ts";
import { PATIENCE } from "./retries.ts";
import type { Table } from "./table.ts";

const COUNTER_NAMES: CounterName[] = ["rate", ...QUOTA_PERIODS];

export interface Usage {
  counters: Counters;
  lastUsedAt: number | null;
}

/** What one request adds to one usage item. `id` is a key's id or an account's uid. */
export interface Charge {
  id: string;
  meters: Meter[];
  /** The counters as last seen. The write applies only if their windows are still the current ones. */
  seen: Counters;
}

function usageIn(item: Item | undefined): Usage {
  const counters: Counters = {};
  for (const name of COUNTER_NAMES) {
    const start = item?.[`${name}_start`];
    if (start !== undefined) counters[name] = { start: start as number, count: item?.[`${name}_count`] as number };
  }
  return { counters, lastUsedAt: (item?.last_used as number | undefined) ?? null };
}

export async function getUsage(table: Table, id: string): Promise<Usage> {
  return usageIn(await table.get(itemKey("usage", id)));
}

/** When each of the keys that have been used was last used. */
export async function getLastUsed(table: Table, keyIds: string[]): Promise<Map<string, number | null>> {
  const items = await table.getMany(keyIds.map((id) => itemKey("usage", id)));
  return new Map(keyIds.map((id) => [id, usageIn(items.get(itemKey("usage", id).pk)).lastUsedAt]));
}

/** The table itself checks each limit as it adds, which is what keeps limits exact however many requests race. */
function chargeWrite({ id, meters, seen }: Charge, cost: number, now: number): Write {
  const sets = ["#v = :v", "#last_used = :now"];
  const conditions: string[] = [];
  const values: Attributes = { v: FORMAT_VERSION, now, cost };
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
  return {
    update: itemKey("usage", id),
    expression: `SET ${sets.join(", ")}`,
    condition: conditions.join(" AND "),
    values,
  };
}

export type Charging =
  /** A limit or a new window stood in the way, and nothing was added. */
  | { outcome: "refused" }
  | { outcome: "counted"; counters: Counters }
  /** Several items were added to in a transaction, which doesn't tell their new counters. */
  | { outcome: "counted_unseen" };

/** Applies all of the charges or none. */
export async function charge(table: Table, charges: Charge[], cost: number, now: number): Promise<Charging> {
  const writes = charges.map((one) => chargeWrite(one, cost, now));
  if (writes.length > 1) {
    return { outcome: (await table.transact(writes, PATIENCE.counter)).ok ? "counted_unseen" : "refused" };
  }
  const written = await table.write(writes[0] as Write, PATIENCE.counter);
  return written.ok ? { outcome: "counted", counters: usageIn(written.output).counters } : { outcome: "refused" };
}

/** For writes that no answer depends on: one short try, and a failure is let go. */
async function writeAside(table: Table, write: Write): Promise<void> {
  await table.write(write, PATIENCE.aside).catch(() => undefined);
}

/** Gives back a charge, if the windows that it was counted in (`seen`) are still the current ones. */
export function refund(table: Table, { id, meters, seen }: Charge, cost: number): Promise<void> {
  const names = meters.map(({ name }) => name);
  return writeAside(table, {
    update: itemKey("usage", id),
    expression: `ADD ${names.map((name) => `#${name}_count :back`).join(", ")}`,
    condition: names.map((name) => `#${name}_start = :${name}`).join(" AND "),
    values: { back: -cost, ...Object.fromEntries(names.map((name) => [name, seen[name]?.start])) },
  });
}

export function recordUse(table: Table, keyId: string, now: number): Promise<void> {
  return writeAside(table, {
    update: itemKey("usage", keyId),
    expression: "SET #v = :v, #last_used = :now",
    condition: "attribute_not_exists(#last_used) OR #last_used < :now",
    values: { v: FORMAT_VERSION, now },
  });
}

export function forgetUsage(table: Table, id: string): Promise<void> {
  return writeAside(table, { delete: itemKey("usage", id) });
}
