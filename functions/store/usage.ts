/** A key's or account's counters. They have an item of their own, so traffic never collides with a revoke. */
import type { Environment } from "../keys/environment.ts";
import {
  type CounterName,
  type Counters,
  type Meter,
  openCounter,
  QUOTA_PERIODS,
  type RateLimit,
} from "../keys/limits.ts";
import { durationMs } from "../keys/time.ts";
import type { Attributes, Item, Write } from "./items.ts";
import { FIRST_FORMAT, type ItemKey, itemKey, KNOWN_FORMAT } from "./layout.ts";
import { assertKnown, findingsOf, numberIn } from "./records.ts";
import { PATIENCE } from "./retries.ts";
import type { Table } from "./table.ts";

const COUNTER_NAMES: CounterName[] = ["rate", ...QUOTA_PERIODS];

/** With a token's id after it, the attribute that holds when that token was last used. */
export const TOKEN_USED = "used_";

/** Test keys count against counters of their own, so that they never use up what an account's live keys share. */
export function sharedUsageId(accountUid: string, environment: Environment): string {
  return environment === "live" ? accountUid : `${accountUid}#${environment}`;
}

/** What one request adds to one usage item. `id` is a key's id, or a `sharedUsageId`. */
export interface Charge {
  id: string;
  meters: Meter[];
  /** Set if the write is also to note the use of this token. */
  tokenId?: string | undefined;
  /** The counters as last seen. The write applies only if their windows are still the current ones. */
  seen: Counters;
}

function countersIn(item: Item | undefined): Counters {
  const counters: Counters = {};
  if (!item) return counters;
  assertKnown({ findings: findingsOf(item) });
  for (const name of COUNTER_NAMES) {
    if (item[`${name}_start`] === undefined) continue;
    counters[name] = { start: numberIn(item, `${name}_start`), count: numberIn(item, `${name}_count`) };
  }
  return counters;
}

export async function getCounters(table: Table, id: string): Promise<Counters> {
  return countersIn(await table.get(itemKey("usage", id)));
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

/** The table itself checks each limit as it adds, which is what keeps limits exact however many requests race. */
function chargeWrite({ id, meters, tokenId, seen }: Charge, cost: number, now: number): Write {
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
  return usageUpdate(itemKey("usage", id), sets, conditions, values);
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
  return written.ok ? { outcome: "counted", counters: countersIn(written.output) } : { outcome: "refused" };
}

/** Gives a charge back to each window that it was counted in (`seen`) and that is still current. Throws if it can't. */
export async function refund(table: Table, { id, meters, seen }: Charge, cost: number): Promise<void> {
  let names = meters.map(({ name }) => name);
  while (names.length > 0) {
    const sets = names.map((name) => `#${name}_count = #${name}_count - :cost`);
    const conditions = names.map((name) => `#${name}_start = :${name}`);
    const starts = Object.fromEntries(names.map((name) => [name, seen[name]?.start]));
    if (
      (await table.write(usageUpdate(itemKey("usage", id), sets, conditions, { cost, ...starts }), PATIENCE.counter)).ok
    )
      return;
    const current = await getCounters(table, id);
    names = names.filter((name) => current[name]?.start === seen[name]?.start);
  }
}

/**
 * Call before a rate limit is edited. A counter holds only its window's start, so a longer limit would reopen a window
 * that has closed. This removes the counter of such a window. If the limit is being taken away while its window is open,
 * this notes the window's length instead, so that the same can be done when a limit is set again.
 */
export async function settleWindow(
  table: Table,
  id: string,
  { before, after }: Record<"before" | "after", RateLimit | null>,
  now: number,
): Promise<void> {
  if (before?.window === after?.window) return;
  const item = await table.get(itemKey("usage", id));
  const start = countersIn(item).rate?.start;
  if (!item || start === undefined) return;
  const length = before ? durationMs(before.window) : numberIn(item, "rate_length");
  const isSame = ["#rate_start = :start"];
  if (start + length <= now) {
    await table.write(
      usageUpdate(itemKey("usage", id), [], isSame, { start }, "#rate_start, #rate_count"),
      PATIENCE.guarded,
    );
  } else if (!after) {
    await table.write(usageUpdate(itemKey("usage", id), ["#rate_length = :length"], [], { length }), PATIENCE.guarded);
  }
}

/** Only tidies up, so it gets one short try. */
export async function forgetUsage(table: Table, id: string): Promise<void> {
  await table.write({ delete: itemKey("usage", id) }, PATIENCE.aside).catch(() => undefined);
}
