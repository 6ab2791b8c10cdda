import { ownerOf } from "../keys/account.ts";
import type { Key, KeyWithTokens } from "../keys/key.ts";
import { dataOf, type Item } from "./items.ts";
import { type ItemKey, itemKey, partitionOf } from "./layout.ts";
import { type Page, type PageRequest, readPage } from "./pages.ts";
import { followPointer } from "./pointers.ts";
import type { Table } from "./table.ts";
import { getLastUsed } from "./usage.ts";

export interface StoredKey {
  key: KeyWithTokens;
  lineage: Key["lineage"];
  revision: number;
  /** Whether it is counted in its accounts' `slots_taken`. Expiry writes nothing, so an expired key may still be. */
  holdsSlot: boolean;
}

export interface UsedKey {
  key: Key;
  lastUsedAt: number | null;
}

export function keyItemKey(key: Key): ItemKey {
  return itemKey("keys", ownerOf(key.lineage).uid, key.id);
}

function storedKeyIn(item: Item): StoredKey {
  const key = dataOf<KeyWithTokens>(item);
  return { key, lineage: key.lineage, revision: item.revision as number, holdsSlot: item.holds_slot === 1 };
}

export async function getKeyOf(table: Table, accountUid: string, id: string): Promise<StoredKey | undefined> {
  const item = await table.get(itemKey("keys", accountUid, id));
  return item && storedKeyIn(item);
}

export async function getKey(table: Table, id: string): Promise<StoredKey | undefined> {
  const item = await followPointer(table, "keys", id);
  return item && storedKeyIn(item);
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

/** Usage is read only for the keys that `mayWant` lets through. */
export function listKeysWithUsage(
  table: Table,
  accountUid: string,
  request: PageRequest,
  mayWant: (key: Key) => boolean,
  wanted: (used: UsedKey) => boolean,
): Promise<Page<UsedKey>> {
  return readPage(table, partitionOf("keys", accountUid), request, async (items) => {
    const keys = items.map((item) => dataOf<Key>(item));
    const lastUsed = await getLastUsed(
      table,
      keys.filter(mayWant).map(({ id }) => id),
    );
    return keys.map((key) => {
      const used = { key, lastUsedAt: lastUsed.get(key.id) ?? null };
      return wanted(used) ? used : undefined;
    });
  });
}
