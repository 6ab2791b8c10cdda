/**
 * Enforces `max_active_keys`, even when creates race. A new key takes a slot in its own account and in each one above,
 * in the transaction that makes it. Each account also lists when its keys expire, so that `count-active-keys.ts` can tell
 * which slots are held by expired keys.
 */
import type { AccountRef } from "../../rules/accounts/account.ts";
import type { FreeSlots } from "../../rules/accounts/key-capacity.ts";
import type { Key } from "../../rules/keys/key.ts";
import { itemKey, partitionOf } from "../layout.ts";
import type { ItemKey } from "../table/schema.ts";
import { type Attributes, alsoSetting, type Update, type Write, writesTo } from "../table/writes.ts";
import { taskWrite } from "../upkeep-tasks.ts";
import type { Slots, StoredAccount } from "./reads.ts";

/** One account's free slots, with the account as it was read when they were counted. */
export interface Room extends FreeSlots {
  account: StoredAccount;
  /** The time of the count. It is set only if keys that had expired by then were left out of the count. */
  countedAt?: number;
}

/** A key before (`held`) and after (`holds`) a change. Each is undefined if the key has no slot at that point. */
export interface SlotMove {
  held: Key | undefined;
  holds: Key | undefined;
}

/**
 * A condition that holds while at least one of the slots that were free when the account was read is still free.
 * `slots_given` never goes down, so it tells exactly. `slots_taken` is checked too, because release 0.1 adds only to
 * that.
 */
export const FEWER_THAN_FREE_TAKEN =
  "#slots_taken < :taken_below AND (attribute_not_exists(#slots_given) OR #slots_given < :given_below)";

export function freeSlotValues({ taken, given }: Slots, free: number): Attributes {
  return { taken_below: taken + free, given_below: given + free };
}

function expiryKeys(key: Key | undefined): ItemKey[] {
  if (!key?.expires_at) return [];
  return key.lineage.map(({ uid }) => itemKey("expiries", uid, `${key.expires_at}#${key.id}`));
}

export function expiryWrites({ held, holds }: SlotMove): Write[] {
  if (held?.expires_at === holds?.expires_at) return [];
  const entry = { key_id: holds?.id, account_uid: holds?.lineage.at(-1)?.uid };
  return [
    ...expiryKeys(held).map((key) => ({ delete: key })),
    ...expiryKeys(holds).map((key) => ({ put: { ...key, ...entry } })),
  ];
}

/** Brings one account's counts in line with these moves. */
export function countsWrite({ id, uid }: AccountRef, moves: SlotMove[]): Write & Update {
  const change = (counts: (key: Key) => boolean): number =>
    moves.reduce((sum, { held, holds }) => sum + Number(!!holds && counts(holds)) - Number(!!held && counts(held)), 0);
  return {
    update: itemKey("account", id),
    expression: "ADD #slots_taken :taken, #slots_lasting :lasting, #slots_expiring :expiring, #slots_given :given",
    condition: "#uid = :uid",
    values: {
      uid,
      taken: change(() => true),
      lasting: change((key) => key.expires_at === null),
      expiring: change((key) => key.expires_at !== null),
      given: moves.filter(({ holds }) => holds).length,
    },
    summary: { of: writesTo(partitionOf("expiries", uid)) },
  };
}

function alsoIf<W extends Write>(write: W, condition: string, values: Attributes): W {
  return { ...write, condition: `${write.condition} AND ${condition}`, values: { ...write.values, ...values } };
}

/**
 * An account's `counted_at` is the latest time at which a create found a free slot by leaving expired keys out of the
 * count. A key that had expired by then may have lost its slot to that create.
 */
const COUNTED_BEFORE = "(attribute_not_exists(#counted_at) OR #counted_at < :counted_below)";

/**
 * Takes slots in one account. The write fails if too few are still free, or if the account's settings have changed
 * since they were read.
 */
export function takingWrites({ account, free, countedAt }: Room, moves: SlotMove[]): Write[] {
  let write = alsoIf(countsWrite(account, moves), "#revision = :revision", { revision: account.revision });
  const freeForLast = free - (moves.length - 1);
  if (Number.isFinite(free)) write = alsoIf(write, FEWER_THAN_FREE_TAKEN, freeSlotValues(account.slots, freeForLast));
  if (countedAt === undefined) return [write];
  // `counted_at` may never go back. It is rounded up, so that creates within one second don't stand in each other's way.
  const counted_at = Math.ceil(countedAt / 1000) * 1000;
  write = alsoIf(write, COUNTED_BEFORE, { counted_below: counted_at + 1 });
  return [alsoSetting(write, { counted_at }), taskWrite("tidy", account)];
}

/**
 * The writes to slot counts and expiries for a change to one key. Give `rooms`, one for each of the key's accounts,
 * when the key becomes active.
 */
export function slotWrites(move: SlotMove, rooms: Room[] | undefined): Write[] {
  const { held, holds } = move;
  if (rooms) return [...rooms.flatMap((room) => takingWrites(room, [move])), ...expiryWrites(move)];
  if (!held || held.expires_at === holds?.expires_at) return [];
  const counts = held.lineage.map((account) => {
    const write = countsWrite(account, [move]);
    // If a create has counted this key as expired, it may have used the key's slot. A later expiry must then not revive
    // the key.
    return holds && held.expires_at
      ? alsoIf(write, COUNTED_BEFORE, { counted_below: Date.parse(held.expires_at) })
      : write;
  });
  return [...counts, ...expiryWrites(move)];
}
