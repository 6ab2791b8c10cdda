/** Writing keys: the record, its tokens, its slots and its entries for search change together. */
import { type KeyWithTokens, readKeyWithTokens, type TokenHash } from "../keys/key.ts";
import { hashToken } from "../keys/token.ts";
import type { Receipt } from "./commit.ts";
import { type Check, IS_NEW, type Write } from "./items.ts";
import { keyItemKey, type StoredKey } from "./key-reads.ts";
import { type ItemKey, itemKey, tokenItemKey } from "./layout.ts";
import { pointerRemoval, pointerWrite } from "./pointers.ts";
import { encode, textIn } from "./records.ts";
import { commitIndexed, droppedTokenEntries, indexWrites, keyEntries } from "./search-index.ts";
import { unchangedSince } from "./settling.ts";
import { type Room, slotWrites } from "./slots.ts";
import type { Table } from "./table.ts";
import { tokenWrites } from "./tokens.ts";
import { letTracesExpire } from "./traces.ts";
import { forgetUsage } from "./usage.ts";

export interface KeyChange {
  /** Undefined for a new key. */
  before: StoredKey | undefined;
  after: KeyWithTokens;
  /** Needed when the key becomes live, and so takes a slot. */
  rooms?: Room[] | undefined;
  isImport?: boolean;
  /** From `readGuarded`, if the change was judged on other keys too. */
  guard?: Write | undefined;
}

/** Outlives its key, so that an import run again never brings back a key that was ended since. */
function importMark(hash: TokenHash): ItemKey {
  return itemKey("imported", hashToken(`${hash.algorithm}:${hash.value}`));
}

/** The id of the key that this hash was imported as, if it ever was. */
export async function findImport(table: Table, hash: TokenHash): Promise<string | undefined> {
  const mark = await table.get(importMark(hash));
  return mark && textIn(mark, "key_id");
}

export function saveKey(table: Table, change: KeyChange, receipt: Receipt): Promise<void> {
  const { before, after, rooms, isImport, guard } = change;
  const holdsSlot = after.revoked_at === null && (rooms !== undefined || before?.holdsSlot === true);
  const revision = (before?.revision ?? 0) + 1;
  // A revoke must not fail for the sake of search, so it leaves a key that has no entries to the migration.
  const isIndexed = after.revoked_at === null || before?.isIndexed !== false;
  const put = {
    ...keyItemKey(after),
    ...encode(readKeyWithTokens, after, before),
    holds_slot: Number(holdsSlot),
    revision,
    indexed: isIndexed ? revision : undefined,
  };
  const writes: Write[] = [
    { put, ...unchangedSince(before?.revision) },
    ...tokenWrites(before?.key, after, put.v),
    ...slotWrites({ held: before?.holdsSlot ? before.key : undefined, holds: holdsSlot ? after : undefined }, rooms),
  ];
  if (!before) writes.push(pointerWrite("keys", after.id, after.lineage));
  if (guard) writes.push(guard);
  for (const { hash } of isImport ? after.tokens : []) {
    writes.push({ put: { ...importMark(hash), key_id: after.id }, condition: IS_NEW });
  }
  const entries = [...(before ? droppedTokenEntries(before.key, after) : []), ...keyEntries(after)];
  const index = isIndexed ? indexWrites(before ? keyEntries(before.key) : [], entries, before?.isIndexed) : [];
  return commitIndexed(table, writes, index, receipt);
}

/** For a change that was judged on the key, and doesn't write it. */
export function keyUnchanged({ key, revision }: StoredKey): Check {
  return { check: keyItemKey(key), condition: "#revision = :revision", values: { revision } };
}

/** Removes the key's record and tokens. Its slot, its usage and its entries are the caller's to see to. */
export function keyRemovalWrites({ key, revision }: StoredKey): Write[] {
  const tokens = key.tokens.map(({ hash }) => ({ delete: tokenItemKey(hash, key.id) }));
  return [{ delete: keyItemKey(key), ...unchangedSince(revision) }, pointerRemoval("keys", key.id), ...tokens];
}

export async function deleteKey(table: Table, stored: StoredKey, receipt: Receipt): Promise<void> {
  const held = stored.holdsSlot ? stored.key : undefined;
  const writes = [...keyRemovalWrites(stored), ...slotWrites({ held, holds: undefined }, undefined)];
  await commitIndexed(table, writes, indexWrites(keyEntries(stored.key), []), receipt);
  await Promise.all([forgetUsage(table, stored.key.id), letTracesExpire(table, stored.key)]);
}
