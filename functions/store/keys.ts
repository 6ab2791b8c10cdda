/** Writing keys: the record, its tokens and its slots change together. */
import type { KeyWithTokens, TokenHash } from "../keys/key.ts";
import { hashToken } from "../keys/token.ts";
import { commit, type Receipt } from "./commit.ts";
import { IS_NEW, type Write } from "./items.ts";
import { keyItemKey, type StoredKey } from "./key-reads.ts";
import { type ItemKey, itemKey } from "./layout.ts";
import { pointerRemoval, pointerWrite } from "./pointers.ts";
import { PATIENCE } from "./retries.ts";
import { unchangedSince } from "./settling.ts";
import { keyRecordWrite, type Room, slotWrites } from "./slots.ts";
import type { Table } from "./table.ts";
import { tokenWrites, UNCHECKED_MARK } from "./tokens.ts";
import { forgetUsage } from "./usage.ts";

export interface KeyChange {
  /** Undefined for a new key. */
  before: StoredKey | undefined;
  after: KeyWithTokens;
  /** Needed when the key becomes live, and so takes a slot. */
  room?: Room;
  isImport?: boolean;
}

/** Outlives its key, so that an import run again never brings back a key that was ended since. */
function importMark(hash: TokenHash): ItemKey {
  return itemKey("imported", hashToken(`${hash.algorithm}:${hash.value}`));
}

/** The id of the key that this hash was imported as, if it ever was. */
export async function findImport(table: Table, hash: TokenHash): Promise<string | undefined> {
  return (await table.get(importMark(hash)))?.key_id as string | undefined;
}

export function saveKey(table: Table, { before, after, room, isImport }: KeyChange, receipt: Receipt): Promise<void> {
  const holdsSlot = after.revoked_at === null && (room !== undefined || before?.holdsSlot === true);
  const writes: Write[] = [
    keyRecordWrite(after, holdsSlot, before?.revision),
    ...tokenWrites(before?.key, after),
    ...slotWrites(before?.holdsSlot ? before.key : undefined, holdsSlot ? after : undefined, room),
  ];
  if (!before) writes.push(pointerWrite("keys", after.id, after.lineage));
  for (const { hash } of isImport ? after.tokens : []) {
    writes.push({ put: { ...importMark(hash), key_id: after.id }, condition: IS_NEW });
  }
  return commit(table, writes, receipt);
}

export async function deleteKey(table: Table, stored: StoredKey, receipt: Receipt): Promise<void> {
  const { key, revision, holdsSlot } = stored;
  const writes: Write[] = [
    { delete: keyItemKey(key), ...unchangedSince(revision) },
    pointerRemoval("keys", key.id),
    ...tokenWrites(key, undefined),
    ...slotWrites(holdsSlot ? key : undefined, undefined, undefined),
  ];
  await commit(table, writes, receipt);
  await forgetUsage(table, key.id);
}

/** Call before storing a token that has no checksum of ours. */
export async function markUncheckedTokens(table: Table): Promise<void> {
  await table.write({ put: { ...UNCHECKED_MARK } }, PATIENCE.guarded);
}
