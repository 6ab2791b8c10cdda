/**
 * Optimistic locks on whole partitions, stored as `GUARD#` items.
 *
 * Some changes rely on every item of a partition, such as all of an account's trusts, and a DynamoDB condition can
 * cover only one item. So each such change reads the partition's lock first, and replaces it in its transaction on
 * condition that nobody else has.
 */
import { randomUUID } from "node:crypto";
import { ownerOf } from "../../rules/accounts/account.ts";
import type { Key } from "../../rules/keys/key.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { notesIn } from "../table/pending-note-format.ts";
import { awaitCommitted, awaitSummary } from "../table/pending-transactions.ts";
import { FIRST_FORMAT } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type ConditionCheck, epochSeconds, IS_NEW, type Write, writesTo } from "../table/writes.ts";

/** A lock matters only while a request is under way, so its item may expire. */
const KEPT_MS = 24 * 3_600_000;

export function lockTtl(): number {
  return epochSeconds(Date.now() + KEPT_MS);
}

export interface Locked<T> {
  all: T[];
  /**
   * Put this in the transaction of a change to the partition. Of several changes that read the same items, only one
   * commits.
   */
  lock: Write;
  /** Use this instead of `lock` for a change that relies on the partition's items, but doesn't write them. */
  unchanged: ConditionCheck;
}

export async function readWithLock<T>(
  table: Table,
  partition: string,
  readAll: () => Promise<T[]>,
): Promise<Locked<T>> {
  const key = itemKey("lock", partition);
  // The lock is read before the items. Any change that `readAll` misses has then replaced the lock, and fails our
  // condition.
  const item = await table.get(key);
  await awaitCommitted(table, notesIn(item));
  const seen = item?.turn;
  const put = { ...key, turn: randomUUID(), ttl: lockTtl() };
  // A change that takes several transactions finds its own value in the lock after the first, so that is accepted too.
  const condition = `${seen === undefined ? IS_NEW : "#turn = :seen"} OR #turn = :own`;
  // When a JWT changes a trust, `lock` and `unchanged` are merged into one condition, so their values need
  // different names.
  const isStill = seen === undefined ? { condition: IS_NEW } : { condition: "#turn = :found", values: { found: seen } };
  return {
    all: await readAll(),
    lock: { put, condition, values: { seen, own: put.turn }, summary: { of: writesTo(partition) } },
    unchanged: { check: key, ...isStill },
  };
}

/** Waits for any change to the partition that has begun to commit. It is for a reader that must miss none of its items. */
export function awaitPartition(table: Table, partition: string): Promise<void> {
  return awaitSummary(table, itemKey("lock", partition));
}

/**
 * Notes about an account's new keys are spread over 16 items, by the last digit of the id of the key that makes them,
 * so that concurrent creates seldom collide.
 */
const SHARDS = [..."0123456789abcdef"];

/** Lets `awaitNewKeys` wait for the keys that this key adds to its own account. */
export function newKeysNote({ id, lineage }: Pick<Key, "id" | "lineage">): Write {
  const partition = partitionOf("keys", ownerOf(lineage).uid);
  return {
    update: itemKey("lock", partition, id.slice(-1)),
    expression: "SET #v = :v, #ttl = :ttl",
    values: { v: FIRST_FORMAT, ttl: lockTtl() },
    summary: { of: (write) => writesTo(partition)(write) && write.condition === IS_NEW, isOnlyANote: true },
  };
}

export function awaitNewKeys(table: Table, accountUid: string): Promise<void> {
  return awaitSummary(table, ...SHARDS.map((shard) => itemKey("lock", partitionOf("keys", accountUid), shard)));
}
