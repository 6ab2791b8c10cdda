import { ownerOf } from "../../rules/accounts/account.ts";
import { type Key, type KeyWithTokens, readKeyWithTokens } from "../../rules/keys/key.ts";
import { followPointer, followPointers, followPointerToChange } from "../changes/id-pointers.ts";
import { awaitNewKeys } from "../changes/partition-locks.ts";
import { getLastUses } from "../history/last-use.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { type Decoded, decode, numberIn } from "../records.ts";
import { type Page, type PageRequest, readPage } from "../table/pagination.ts";
import { type Note, notesIn } from "../table/pending-note-format.ts";
import { awaitCommitted } from "../table/pending-transactions.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { Item } from "../table/writes.ts";

export interface StoredKey extends Decoded {
  key: KeyWithTokens;
  lineage: Key["lineage"];
  revision: number;
  /** Whether it is counted in its accounts' slots. Expiry writes nothing, so an expired key may still be. */
  holdsSlot: boolean;
  /**
   * Whether its entries in the search index are up to date. They aren't once a release without search has written it.
   */
  isIndexed: boolean;
  /**
   * Notes of transactions that may still be committing. While there are any, the copies in its tokens' items may be
   * older.
   */
  notes: Note[];
}

export interface UsedKey {
  key: Key;
  lastUsedAt: number | null;
}

export function keyItemKey(key: Key): ItemKey {
  return itemKey("keys", ownerOf(key.lineage).uid, key.id);
}

function storedKeyIn(item: Item): StoredKey {
  const { record: key, findings } = decode(readKeyWithTokens, item);
  const revision = numberIn(item, "revision");
  return {
    key,
    findings,
    lineage: key.lineage,
    revision,
    holdsSlot: item.holds_slot === 1,
    isIndexed: item.indexed === revision,
    notes: notesIn(item),
  };
}

export async function getKeyOf(table: Table, accountUid: string, id: string): Promise<StoredKey | undefined> {
  const item = await table.get(itemKey("keys", accountUid, id));
  return item && storedKeyIn(item);
}

export async function getKey(table: Table, id: string): Promise<StoredKey | undefined> {
  const item = await followPointer(table, "keys", id);
  return item && storedKeyIn(item);
}

/**
 * Reads a key in order to change it. Checks use the copies of the key in its tokens' items, so this waits until those
 * are as new as the key. A change that finds nothing left to do, such as a repeated revoke, can then safely report
 * success.
 */
export async function getKeyToChange(table: Table, id: string): Promise<StoredKey | undefined> {
  const item = await followPointerToChange(table, "keys", id);
  await awaitCommitted(table, notesIn(item));
  return item && storedKeyIn(item);
}

/** Those of these keys that exist. No id may be given twice. */
export async function getKeys(table: Table, ids: string[]): Promise<StoredKey[]> {
  return (await followPointers(table, "keys", ids)).map(storedKeyIn);
}

export function listKeys(
  table: Table,
  accountUid: string,
  request: PageRequest,
  wanted: (key: Key) => boolean,
): Promise<Page<StoredKey>> {
  return readPage(table, partitionOf("keys", accountUid), request, (items) =>
    items.map(storedKeyIn).map((stored) => (wanted(stored.key) ? stored : undefined)),
  );
}

/** Sorts before every UUID. */
export const BEFORE_ANY_ID = "-";

/** The keys with ids above `after`, oldest first. Fewer than `limit` means that there are no more. */
export async function keysAfter(table: Table, accountUid: string, after: string, limit: number): Promise<StoredKey[]> {
  return (await table.query({ partition: partitionOf("keys", accountUid), above: after, limit })).map(storedKeyIn);
}

/**
 * Like `keysAfter`, but first waits for any new key that one of the account's own keys is committing, so that none is
 * missed. It also waits for the tokens' copies, as `getKeyToChange` does.
 */
export async function keysToChangeAfter(
  table: Table,
  accountUid: string,
  after: string,
  limit: number,
): Promise<StoredKey[]> {
  await awaitNewKeys(table, accountUid);
  const keys = await keysAfter(table, accountUid, after, limit);
  await awaitCommitted(
    table,
    keys.flatMap(({ notes }) => notes),
  );
  return keys;
}

/** Usage is read only for the keys that `mayWant` lets through. */
export function listKeysWithUsage(
  table: Table,
  accountUid: string,
  request: PageRequest,
  mayWant: (key: Key) => boolean,
  wanted: (used: UsedKey) => boolean,
): Promise<Page<UsedKey>> {
  return readPage(table, partitionOf("keys", accountUid), request, async (items) => {
    const keys = items.map((item) => storedKeyIn(item).key);
    const ids = keys.filter(mayWant).map(({ id }) => id);
    const lastUses = await getLastUses(table, ids);
    return keys.map((key) => {
      const used = { key, lastUsedAt: lastUses[ids.indexOf(key.id)]?.at ?? null };
      return wanted(used) ? used : undefined;
    });
  });
}
