/**
 * A key that is made takes a slot in its own account and each one above it, which is how `max_active_keys` is held
 * under any race. Each account also lists its slots' expiries, so that `room.ts` can tell which keys still count.
 */
import type { AccountRef } from "../../rules/accounts/account.ts";
import type { FreeSlots } from "../../rules/accounts/key-capacity.ts";
import type { Key } from "../../rules/keys/key.ts";
import { itemKey, partitionOf } from "../layout.ts";
import type { ItemKey } from "../table/schema.ts";
import { type Attributes, alsoSetting, type Update, type Write, writesTo } from "../table/writes.ts";
import { taskWrite } from "../upkeep-tasks.ts";
import type { Slots, StoredAccount } from "./reads.ts";

/** One account's room for more keys, as it was read. */
export interface Room extends FreeSlots {
  account: StoredAccount;
  /** Set when there is room only because keys had expired by this time. */
  countedAt?: number;
}

/** A key before and after a change, each only if it has a slot then. */
export interface SlotMove {
  held: Key | undefined;
  holds: Key | undefined;
}

/**
 * Holds while fewer keys have taken a slot, since the account was read, than there was room for. `slots_given` says so
 * exactly. `slots_taken` is checked too, because it is all that the first release adds to.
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
 * An account's `counted_at` is the latest time at which a create found room by leaving expired keys out of the count. A
 * key that had expired by then may have lost its place to that create.
 */
const COUNTED_BEFORE = "(attribute_not_exists(#counted_at) OR #counted_at < :counted_below)";

/** Fails once the room is used up, and if the account's settings have changed since they were read. */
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

/** `rooms` is given, for each account of the key, when the key becomes live. */
export function slotWrites(move: SlotMove, rooms: Room[] | undefined): Write[] {
  const { held, holds } = move;
  if (rooms) return [...rooms.flatMap((room) => takingWrites(room, [move])), ...expiryWrites(move)];
  if (!held || held.expires_at === holds?.expires_at) return [];
  const counts = held.lineage.map((account) => {
    const write = countsWrite(account, [move]);
    // If this key may have lost its place, a later expiry must not revive it.
    return holds && held.expires_at
      ? alsoIf(write, COUNTED_BEFORE, { counted_below: Date.parse(held.expires_at) })
      : write;
  });
  return [...counts, ...expiryWrites(move)];
}
