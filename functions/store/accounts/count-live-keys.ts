/** How many of an account's keys are live, at a cost that doesn't grow with those that have expired. */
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

/** One side of an account's list of expiries. Either gives the live keys, together with the account's counts. */
type Tally = { expired: number } | { unexpired: number };

export function expiredIn(accountUid: string, now: number): Range {
  return { partition: partitionOf("expiries", accountUid), below: timestamp(now + 1) };
}

function addsUp({ taken, lasting, expiring }: Slots): boolean {
  return lasting >= 0 && expiring >= 0 && lasting + expiring === taken;
}

/**
 * Looks further and further to both sides of now, and stops at the one that ends first. The future side needs the count
 * of lasting keys. The first release changes keys without keeping that, so it is used only after this release's migration.
 */
async function tallyOf(table: Table, { uid, slots }: StoredAccount, now: number): Promise<Tally> {
  const past = expiredIn(uid, now);
  for (let limit = FIRST_GLANCE; ; limit *= 8) {
    const expired = await table.count({ ...past, limit });
    if (expired < limit) return { expired };
    if (!addsUp(slots) || !(await isMigrated(table))) return { expired: await table.count(past) };
    const unexpired = await table.count({ partition: past.partition, above: past.below, limit });
    if (unexpired < limit) return { unexpired };
  }
}

function liveIn(slots: Slots, tally: Tally): number {
  return "expired" in tally ? Math.max(0, slots.taken - tally.expired) : slots.lasting + tally.unexpired;
}

/** For showing. It may be off by a change that is being committed, so no limit is judged by it. */
export async function countLiveKeys(table: Table, account: StoredAccount, now: number): Promise<number> {
  return account.slots.taken === 0 ? 0 : liveIn(account.slots, await tallyOf(table, account, now));
}

/**
 * The live keys, for a change that is refused at `most` of them. Slots that were freed after the account was read make
 * the count too high, so before it stands as a reason to refuse, the account is read again.
 */
export async function countAgainst(table: Table, account: StoredAccount, most: number, now: number): Promise<number> {
  if (account.slots.taken < most || account.slots.taken === 0) return account.slots.taken;
  await awaitCommitted(table, account.notes);
  const tally = await tallyOf(table, account, now);
  const live = liveIn(account.slots, tally);
  if (live < most) return live;
  const current = await getSameAccount(table, account);
  if (current?.revision === account.revision && liveIn(current.slots, tally) >= most) return live;
  throw new Conflict("Slots kept changing hands.");
}

/** An account's room. It may be understated, but only while there is enough for `wanted` more keys. */
export async function roomIn(
  table: Table,
  account: StoredAccount,
  plans: Plans,
  wanted: number,
  now: number,
): Promise<Room> {
  const limit = ownKeyLimit(account, plans);
  const live = await countAgainst(table, account, limit - wanted + 1, now);
  const room = { account, account_id: account.id, limit, free: limit - live };
  return live < account.slots.taken ? { ...room, countedAt: now } : room;
}

/** Room for one more key in every account of the chain. */
export async function findRoom(table: Table, chain: StoredAccount[], plans: Plans, now: number): Promise<Room[]> {
  const rooms: Room[] = [];
  for (const account of chain) rooms.push(await roomIn(table, account, plans, 1, now));
  new KeyCapacity().take(rooms);
  return rooms;
}
