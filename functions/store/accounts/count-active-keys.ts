/** How many of an account's keys are active, at a cost that doesn't grow with those that have expired. */
import { ownKeyLimit, type Plans } from "../../rules/accounts/account.ts";
import { KeyCapacity } from "../../rules/accounts/key-capacity.ts";
import { timestamp } from "../../rules/time.ts";
import { partitionOf } from "../layout.ts";
import { Conflict } from "../table/conflicts.ts";
import { awaitCommitted } from "../table/pending-transactions.ts";
import type { Range, Table } from "../table/table.ts";
import { isMigrated } from "../upgrades/migration-status.ts";
import type { Room } from "./key-slots.ts";
import { getSameAccount, type Slots, type StoredAccount } from "./reads.ts";

const FIRST_GLANCE = 25;

/**
 * A count of either the expired or the unexpired entries in an account's list of expiries. Together with the account's
 * slot counts, either gives the number of active keys.
 */
type ExpiryCount = { expired: number } | { unexpired: number };

export function expiredIn(accountUid: string, now: number): Range {
  return { partition: partitionOf("expiries", accountUid), below: timestamp(now + 1) };
}

function addsUp({ taken, lasting, expiring }: Slots): boolean {
  return lasting >= 0 && expiring >= 0 && lasting + expiring === taken;
}

/**
 * Counts whichever is shorter, the expired or the unexpired entries, by trying both with a growing limit. The unexpired
 * count is of use only with the count of keys that never expire. Release 0.1 doesn't keep that up to date, so only
 * expired entries are counted until the migration has ended.
 */
async function countExpiries(table: Table, { uid, slots }: StoredAccount, now: number): Promise<ExpiryCount> {
  const past = expiredIn(uid, now);
  for (let limit = FIRST_GLANCE; ; limit *= 8) {
    const expired = await table.count({ ...past, limit });
    if (expired < limit) return { expired };
    if (!addsUp(slots) || !(await isMigrated(table))) return { expired: await table.count(past) };
    const unexpired = await table.count({ partition: past.partition, above: past.below, limit });
    if (unexpired < limit) return { unexpired };
  }
}

function activeIn(slots: Slots, count: ExpiryCount): number {
  return "expired" in count ? Math.max(0, slots.taken - count.expired) : slots.lasting + count.unexpired;
}

/**
 * The number of active keys, for display. It may be off by a change that is being committed, so no limit relies on it.
 */
export async function countActiveKeys(table: Table, account: StoredAccount, now: number): Promise<number> {
  return account.slots.taken === 0 ? 0 : activeIn(account.slots, await countExpiries(table, account, now));
}

/**
 * Counts active keys for a change that must be refused if there are `most` or more. A result below `most` may be too
 * high, which does no harm. Slots freed since the account was read also make the count too high, so the account is read
 * again before a result of `most` or more is returned.
 */
export async function countAgainst(table: Table, account: StoredAccount, most: number, now: number): Promise<number> {
  if (account.slots.taken < most || account.slots.taken === 0) return account.slots.taken;
  await awaitCommitted(table, account.notes);
  const count = await countExpiries(table, account, now);
  const active = activeIn(account.slots, count);
  if (active < most) return active;
  const current = await getSameAccount(table, account);
  if (current?.revision === account.revision && activeIn(current.slots, count) >= most) return active;
  throw new Conflict("Slots kept changing hands.");
}

/**
 * How many free slots an account has. The number may be too low, but only when it is still enough for `wanted` keys.
 */
export async function roomIn(
  table: Table,
  account: StoredAccount,
  plans: Plans,
  wanted: number,
  now: number,
): Promise<Room> {
  const limit = ownKeyLimit(account, plans);
  const active = await countAgainst(table, account, limit - wanted + 1, now);
  const room = { account, account_id: account.id, limit, free: limit - active };
  return active < account.slots.taken ? { ...room, countedAt: now } : room;
}

/** Finds a free slot for one more key in every account of the chain, or throws `key_limit_reached`. */
export async function findRoom(table: Table, chain: StoredAccount[], plans: Plans, now: number): Promise<Room[]> {
  const rooms: Room[] = [];
  for (const account of chain) rooms.push(await roomIn(table, account, plans, 1, now));
  new KeyCapacity().take(rooms);
  return rooms;
}
