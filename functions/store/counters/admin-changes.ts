/** What an admin's change does to a usage item. Checks go on writing to the same item meanwhile. */

import {
  balanceIn,
  type CounterLimit,
  type Counters,
  CREDITS_COUNTER,
  openCounter,
} from "../../rules/limits/counters.ts";
import type { LimitSet } from "../../rules/limits/limit-sets.ts";
import type { Changes } from "../../rules/stored/field-declarations.ts";
import { itemKey } from "../layout.ts";
import { numberIn } from "../records.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import type { ConditionCheck, Item, Write } from "../table/writes.ts";
import { countersIn, usageUpdate } from "./counters.ts";

/** Far enough below the largest exact number that no refund can take a balance past that. */
export const MOST_CREDITS = 1e15;

const [START, COUNT] = [`#${CREDITS_COUNTER}_start`, `#${CREDITS_COUNTER}_count`];

/**
 * Adds credits, or with a negative `add` takes them away. DynamoDB does the sum, so a check that spends at the same
 * moment is neither lost nor in the way. Taking more than there is empties the balance. `seen` decides which of those
 * two writes is sent, and the condition fails if the balance has since moved so that the other is needed.
 */
export function creditsWrite(id: string, add: number, seen: Counters): Write {
  const key = itemKey("usage", id);
  if (balanceIn(seen) + add < 0) {
    const isShort = `(attribute_not_exists(${COUNT}) OR ${COUNT} > :add)`;
    return usageUpdate(key, [`${START} = :zero`, `${COUNT} = :zero`], [isShort], { zero: 0, add });
  }
  const sets = [`${START} = :zero`, `${COUNT} = if_not_exists(${COUNT}, :zero) - :add`];
  const fits = add < 0 ? `${COUNT} <= :bound` : `(attribute_not_exists(${COUNT}) OR ${COUNT} >= :bound)`;
  return usageUpdate(key, sets, [fits], { zero: 0, add, bound: add < 0 ? add : add - MOST_CREDITS });
}

export interface LostBalance {
  /** For the delete's audit event. Undefined unless there is a balance, or the key or account is prepaid. */
  audited: Changes | undefined;
  /** For the delete's transaction, which then fails if credits have been added since. */
  notToppedUp: ConditionCheck[];
}

/** The credits that a delete would throw away. A balance is kept while `prepaid` is off, so it is read either way. */
export function lostBalanceIn(item: Item | undefined, id: string, prepaid: boolean | null): LostBalance {
  const from = 0 - (item ? numberIn(item, `${CREDITS_COUNTER}_count`) : 0);
  const condition = `attribute_not_exists(${COUNT}) OR ${COUNT} >= :count`;
  return {
    audited: prepaid || from > 0 ? { credits: { from, to: null } } : undefined,
    // Only a prepaid key or account can be topped up. Others get no condition, since a busy key's checks would collide
    // with it.
    notToppedUp: prepaid ? [{ check: itemKey("usage", id), condition, values: { count: 0 - from } }] : [],
  };
}

export async function readLostBalance(table: Table, id: string, prepaid: boolean | null): Promise<LostBalance> {
  return lostBalanceIn(await table.get(itemKey("usage", id)), id, prepaid);
}

/** Resets counters by removing them. Each starts again with the next check, and ignores refunds for earlier checks. */
export function resetWrite(id: string, counterNames: string[]): Write {
  const attributes = counterNames.flatMap((name) => [`#${name}_start`, `#${name}_count`]);
  return usageUpdate(itemKey("usage", id), [], [], {}, { removes: attributes });
}

/** Removes counters that no limit can use again. This only tidies up, so it gets one short try. */
export async function forgetCounters(table: Table, id: string, counterNames: string[]): Promise<void> {
  const attributes = counterNames.flatMap((name) => ["start", "count", "length"].map((part) => `#${name}_${part}`));
  if (attributes.length === 0) return;
  await table
    .write(usageUpdate(itemKey("usage", id), [], [], {}, { removes: attributes }), RETRY_POLICY.aside)
    .catch(() => undefined);
}

/** The length of each rate window, by its counter's name. */
function windowsOf(counterLimits: CounterLimit[]): Map<string, number> {
  return new Map(counterLimits.flatMap(({ name, isWindow, endOf }) => (isWindow ? [[name, endOf(0)]] : [])));
}

const isWeeklyQuota = ({ name, limit }: CounterLimit): boolean => name === "week" && Number.isFinite(limit);

/**
 * Call before limits are edited, so that the new ones go on from what the old ones counted, and from no more.
 *
 * A counter holds only its window's start, so a longer window would reopen one that has closed. This removes the
 * counter of such a window. If a limit is being taken away while its window is open, this notes the window's length
 * instead, so that the same can be done when the limit is set again.
 *
 * Release 0.1 counts no weeks. So when a quota becomes weekly, its week takes at least today's count.
 */
export async function carryCountersOver(table: Table, before: LimitSet, after: LimitSet, now: number): Promise<void> {
  const [old, wanted] = [windowsOf(before.counterLimits), windowsOf(after.counterLimits)];
  const edited = [...new Set([...old.keys(), ...wanted.keys()])].filter((name) => old.get(name) !== wanted.get(name));
  const weekly = before.counterLimits.some(isWeeklyQuota) ? undefined : after.counterLimits.find(isWeeklyQuota);
  if (edited.length === 0 && !weekly) return;
  const key = itemKey("usage", before.id);
  const item = await table.get(key);
  if (!item) return;
  const counters = countersIn(item);
  const writes: Write[] = [];

  for (const name of edited) {
    const start = counters[name]?.start;
    if (start === undefined) continue;
    const length = old.get(name) ?? numberIn(item, `${name}_length`);
    if (start + length <= now) {
      writes.push(
        usageUpdate(key, [], [`#${name}_start = :start`], { start }, { removes: [`#${name}_start`, `#${name}_count`] }),
      );
    } else if (!wanted.has(name)) writes.push(usageUpdate(key, [`#${name}_length = :length`], [], { length }));
  }

  const daily = after.counterLimits.find(({ name }) => name === "day");
  const today = daily && openCounter(daily, counters, now);
  if (weekly && today && today.count > (openCounter(weekly, counters, now)?.count ?? 0)) {
    const sets = ["#week_start = #day_start", "#week_count = #day_count"];
    writes.push(usageUpdate(key, sets, ["#day_start = :start"], { start: today.start }));
  }
  for (const write of writes) await table.write(write, RETRY_POLICY.idempotent);
}
