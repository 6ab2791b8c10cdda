import { ownerOf } from "../../rules/accounts/account.ts";
import { readerFor } from "../../rules/stored/field-declarations.ts";
import { TRUST_FIELDS, type Trust } from "../../rules/trusts/trust.ts";
import { stillExists } from "../accounts/writes.ts";
import { type ChangeRecord, commit } from "../changes/commit.ts";
import {
  followPointer,
  followPointerToChange,
  pointerRemoval,
  pointerRemovalAfter,
  pointerWrite,
} from "../changes/id-pointers.ts";
import { type Locked, readWithLock } from "../changes/partition-locks.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { type Decoded, decode, encode, numberIn } from "../records.ts";
import { unchangedSince } from "../table/conflicts.ts";
import { type Page, type PageRequest, readPage } from "../table/pagination.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { ConditionCheck, Item, Write } from "../table/writes.ts";

const readTrust = readerFor(TRUST_FIELDS);

export interface StoredTrust extends Decoded {
  trust: Trust;
  lineage: Trust["lineage"];
  revision: number;
}

export interface TrustChange {
  /** Undefined for a new trust. */
  before: StoredTrust | undefined;
  after: Trust;
  /** From `trustsWithLock`. */
  lock: Write;
}

function trustItemKey(trust: Trust): ItemKey {
  return itemKey("trusts", ownerOf(trust.lineage).uid, trust.id);
}

function storedTrustIn(item: Item): StoredTrust {
  const { record: trust, findings } = decode(readTrust, item);
  return { trust, findings, lineage: trust.lineage, revision: numberIn(item, "revision") };
}

export async function getTrust(table: Table, id: string): Promise<StoredTrust | undefined> {
  const item = await followPointer(table, "trusts", id);
  return item && storedTrustIn(item);
}

export async function getTrustToChange(table: Table, id: string): Promise<StoredTrust | undefined> {
  const item = await followPointerToChange(table, "trusts", id);
  return item && storedTrustIn(item);
}

export async function allTrusts(table: Table, accountUid: string, limit?: number): Promise<StoredTrust[]> {
  return (await table.query({ partition: partitionOf("trusts", accountUid), limit })).map(storedTrustIn);
}

/**
 * Reads all of an account's trusts under a partition lock. A change to one trust depends on the others: on how many
 * there are, and on whether a wider one would then apply.
 */
export function trustsWithLock(table: Table, accountUid: string): Promise<Locked<StoredTrust>> {
  return readWithLock(table, partitionOf("trusts", accountUid), () => allTrusts(table, accountUid));
}

export function listTrusts(table: Table, accountUid: string, request: PageRequest): Promise<Page<Trust>> {
  return readPage(table, partitionOf("trusts", accountUid), request, (items) =>
    items.map((item) => storedTrustIn(item).trust),
  );
}

export function saveTrust(
  table: Table,
  { before, after, lock }: TrustChange,
  changeRecord: ChangeRecord,
): Promise<void> {
  const put = { ...trustItemKey(after), ...encode(readTrust, after), revision: (before?.revision ?? 0) + 1 };
  const writes: (Write | ConditionCheck)[] = [{ put, ...unchangedSince(before?.revision) }, lock];
  if (!before)
    writes.push(pointerWrite("trusts", after.id, after.lineage), ...after.lineage.slice(-1).map(stillExists));
  return commit(table, writes, changeRecord);
}

function trustRemoval({ trust, revision }: StoredTrust): Write {
  return { delete: trustItemKey(trust), ...unchangedSince(revision) };
}

/** For a trust whose account is gone. */
export function trustRemovalWrites(stored: StoredTrust): Write[] {
  return [trustRemoval(stored), pointerRemoval("trusts", stored.trust.id)];
}

export function deleteTrust(table: Table, stored: StoredTrust, lock: Write, changeRecord: ChangeRecord): Promise<void> {
  const removal = trustRemoval(stored);
  const pointer = pointerRemovalAfter([removal], "trusts", stored.trust.id, stored.lineage);
  return commit(table, [removal, pointer, lock], changeRecord);
}
