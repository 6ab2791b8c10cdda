/** Counts live keys against `max_active_keys`, in a key's own account and each one above it. */
import { ownKeyLimit, type Plans } from "../keys/account.ts";
import { Refusal } from "../keys/errors.ts";
import type { Key, KeyWithTokens } from "../keys/key.ts";
import { hasPassed, timestamp } from "../keys/time.ts";
import { getSameAccount, type StoredAccount } from "./account-reads.ts";
import { countDown, countUp } from "./accounts.ts";
import type { Write } from "./items.ts";
import { getKeyOf, keyItemKey, type StoredKey } from "./key-reads.ts";
import { type ItemKey, itemKey, partitionOf } from "./layout.ts";
import { PATIENCE } from "./retries.ts";
import { Stale, unchangedSince } from "./settling.ts";
import type { Range, Table } from "./table.ts";

const RECLAIM_AT_ONCE = 25;

/** The accounts that had a free slot when they were read, with their limits. */
export type Room = { account: StoredAccount; limit: number }[];

export function keyRecordWrite(key: KeyWithTokens, holdsSlot: boolean, revision: number | undefined): Write {
  return {
    put: {
      ...keyItemKey(key),
      data: JSON.stringify(key),
      holds_slot: Number(holdsSlot),
      revision: (revision ?? 0) + 1,
    },
    ...unchangedSince(revision),
  };
}

/** Each account lists, by time, the keys that hold one of its slots and will expire. */
function expiryKeys(key: Key | undefined): ItemKey[] {
  if (!key?.expires_at) return [];
  return key.lineage.map(({ uid }) => itemKey("expiries", uid, `${key.expires_at}#${key.id}`));
}

/** `held` and `holds` are the key before and after a change, each only if it has a slot then. */
export function slotWrites(held: Key | undefined, holds: Key | undefined, room: Room | undefined): Write[] {
  const writes: Write[] = [];
  if (held && !holds) writes.push(...held.lineage.map((account) => countDown(account, "slots_taken")));
  if (holds && !held) writes.push(...(room ?? []).map(({ account, limit }) => countUp(account, "slots_taken", limit)));
  if (held?.expires_at !== holds?.expires_at) {
    const account_uid = holds?.lineage.at(-1)?.uid;
    writes.push(...expiryKeys(held).map((key) => ({ delete: key })));
    writes.push(...expiryKeys(holds).map((key) => ({ put: { ...key, key_id: holds?.id, account_uid } })));
  }
  return writes;
}

function expiredIn(account: StoredAccount, now: number): Range {
  return { partition: partitionOf("expiries", account.uid), below: timestamp(now + 1) };
}

/** Frees an expired key's slot. The revision guard means that of many who try, one does. */
export async function releaseSlot(table: Table, { key, revision }: StoredKey): Promise<void> {
  const writes = [keyRecordWrite(key, false, revision), ...slotWrites(key, undefined, undefined)];
  await table.transact(writes, PATIENCE.guarded);
}

/** Frees some of the slots that expired keys hold, and says whether there were any. */
export async function reclaimExpired(table: Table, account: StoredAccount, now: number): Promise<boolean> {
  const entries = await table.query({ ...expiredIn(account, now), limit: RECLAIM_AT_ONCE });
  for (const entry of entries) {
    const stored = await getKeyOf(table, entry.account_uid as string, entry.key_id as string);
    if (stored?.holdsSlot && hasPassed(stored.key.expires_at, now)) await releaseSlot(table, stored);
  }
  return entries.length > 0;
}

/** Room for one more key in every account of the chain. Throws `Stale` when slots came free and it is worth asking again. */
export async function findRoom(table: Table, chain: StoredAccount[], plans: Plans, now: number): Promise<Room> {
  const room = chain.map((account) => ({ account, limit: ownKeyLimit(account, plans) }));
  const full = room.findLast(({ account, limit }) => account.slotsTaken >= limit);
  if (!full) return room;

  const { account, limit } = full;
  const reclaimed = await reclaimExpired(table, account, now);
  // Another create may have reclaimed them between the two reads, so the count is read again before refusing.
  const current = reclaimed ? undefined : await getSameAccount(table, account);
  if (current?.revision !== account.revision || current.slotsTaken < limit)
    throw new Stale("Slots kept changing hands.");
  throw new Refusal(
    "key_limit_reached",
    `Account ${account.id} is at its limit of ${limit} active keys. Revoke one, or have the limit raised.`,
  );
}

export async function countLiveKeys(table: Table, account: StoredAccount, now: number): Promise<number> {
  if (account.slotsTaken === 0) return 0;
  return Math.max(0, account.slotsTaken - (await table.count(expiredIn(account, now))));
}
