/** Writing keys: the record, its tokens, its slots and its entries for search change together. */
import { type KeyWithTokens, readKeyWithTokens } from "../../rules/keys/key.ts";
import { type Room, slotWrites } from "../accounts/key-slots.ts";
import type { ChangeRecord } from "../changes/commit.ts";
import { pointerRemovalAfter, pointerWrite } from "../changes/id-pointers.ts";
import { forgetUsage } from "../counters/counters.ts";
import { letLastUseExpire } from "../history/last-uses-and-refusals.ts";
import { PARTITION, tokenItemKey } from "../layout.ts";
import { encode } from "../records.ts";
import { commitIndexed, droppedTokenEntries, indexWrites, keyEntries } from "../search/index-entries.ts";
import { Conflict, unchangedSince } from "../table/conflicts.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import { type ConditionCheck, type Write, writesTo } from "../table/writes.ts";
import { keyItemKey, type StoredKey } from "./reads.ts";
import { tokenWrites } from "./tokens.ts";

export interface KeyChange {
  /** Undefined for a new key. */
  before: StoredKey | undefined;
  after: KeyWithTokens;
  /** Needed when the key becomes active, and so takes a slot. */
  rooms?: Room[] | undefined;
}

/**
 * The writes for a change to a key, except those for slots. An import merges the slot writes of the keys that it saves
 * together.
 */
export function keyWrites({ before, after }: KeyChange, holdsSlot: boolean): { writes: Write[]; index: Write[] } {
  const revision = (before?.revision ?? 0) + 1;
  // A revoke must not fail because of the search index. So if the key isn't indexed yet, a revoke leaves that to the
  // migration.
  const isIndexed = after.revoked_at === null || before?.isIndexed !== false;
  const put = {
    ...keyItemKey(after),
    ...encode(readKeyWithTokens, after, before),
    holds_slot: Number(holdsSlot),
    revision,
    indexed: isIndexed ? revision : undefined,
  };
  // Only an existing key needs a note, since a new key's token has no older copy that a check could read.
  const summary = before && { of: writesTo(PARTITION.token, PARTITION.bcrypt) };
  const writes: Write[] = [
    { put, ...unchangedSince(before?.revision), summary },
    ...tokenWrites(before?.key, after, put.v),
  ];
  if (!before) writes.push(pointerWrite("keys", after.id, after.lineage));
  const entries = [...(before ? droppedTokenEntries(before.key, after) : []), ...keyEntries(after)];
  const index = isIndexed ? indexWrites(before ? keyEntries(before.key) : [], entries, before?.isIndexed) : [];
  return { writes, index };
}

export function saveKey(table: Table, change: KeyChange, changeRecord: ChangeRecord): Promise<void> {
  const { before, after, rooms } = change;
  const holdsSlot = after.revoked_at === null && (rooms !== undefined || before?.holdsSlot === true);
  const { writes, index } = keyWrites(change, holdsSlot);
  const move = { held: before?.holdsSlot ? before.key : undefined, holds: holdsSlot ? after : undefined };
  return commitIndexed(table, [...writes, ...slotWrites(move, rooms)], index, changeRecord);
}

/** A condition that the key hasn't changed since it was read, for a change that relies on it but doesn't write it. */
export function keyUnchanged({ key, revision }: StoredKey): ConditionCheck {
  return { check: keyItemKey(key), condition: "#revision = :revision", values: { revision } };
}

/**
 * Confirms that an edit really has nothing to change. Another edit may be half committed, so that checks already see it
 * while the key's own item doesn't. This waits for such an edit, and then throws `Conflict`.
 */
export async function assertUnchanged(table: Table, stored: StoredKey): Promise<void> {
  if (!(await table.transact([keyUnchanged(stored)], RETRY_POLICY.idempotent)).ok)
    throw new Conflict("The key kept changing.");
}

/** Removes the key's record and tokens. The caller must remove its pointer, slot, usage and search entries. */
export function keyRemovalWrites({ key, revision }: StoredKey): Write[] {
  const tokens = key.tokens.map(({ hash }) => ({ delete: tokenItemKey(hash, key.id) }));
  return [{ delete: keyItemKey(key), ...unchangedSince(revision) }, ...tokens];
}

/** `balance` is from `readLostBalance`. */
export async function deleteKey(
  table: Table,
  stored: StoredKey,
  balance: ConditionCheck[],
  changeRecord: ChangeRecord,
): Promise<void> {
  const held = stored.holdsSlot ? stored.key : undefined;
  const removals = keyRemovalWrites(stored);
  const pointer = pointerRemovalAfter(removals, "keys", stored.key.id, stored.lineage);
  const writes = [...removals, pointer, ...balance, ...slotWrites({ held, holds: undefined }, undefined)];
  await commitIndexed(table, writes, indexWrites(keyEntries(stored.key), []), changeRecord);
  await Promise.all([forgetUsage(table, stored.key.id), letLastUseExpire(table, stored.key)]);
}
