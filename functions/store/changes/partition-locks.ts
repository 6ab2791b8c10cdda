/** A condition can't cover a whole partition. A change that is judged on all of one goes through a guard item instead. */
import { randomUUID } from "node:crypto";
import { ownerOf } from "../../rules/accounts/account.ts";
import type { Key } from "../../rules/keys/key.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { notesIn } from "../table/pending-note-format.ts";
import { awaitCommitted, awaitSummary } from "../table/pending-transactions.ts";
import { FIRST_FORMAT } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type Check, epochSeconds, IS_NEW, type Write, writesTo } from "../table/writes.ts";

/** A guard matters only while a request is under way. */
const KEPT_MS = 24 * 3_600_000;

export function lockTtl(): number {
  return epochSeconds(Date.now() + KEPT_MS);
}

export interface Locked<T> {
  all: T[];
  /** Goes into the change's transaction. Of several changes that were judged on the same items, it lets one commit. */
  lock: Write;
  /** For a change that only relies on the items staying as they are. */
  unchanged: Check;
}

export async function readWithLock<T>(
  table: Table,
  partition: string,
  readAll: () => Promise<T[]>,
): Promise<Locked<T>> {
  const key = itemKey("guard", partition);
  // The guard is read first, so that a change which `readAll` misses has moved it.
  const item = await table.get(key);
  await awaitCommitted(table, notesIn(item));
  const seen = item?.turn;
  const put = { ...key, turn: randomUUID(), ttl: lockTtl() };
  // A change that takes several transactions finds its own turn there after the first.
  const condition = `${seen === undefined ? IS_NEW : "#turn = :seen"} OR #turn = :own`;
  // A caller that changes a trust has both in one condition, so each names its value in its own way.
  const isStill = seen === undefined ? { condition: IS_NEW } : { condition: "#turn = :found", values: { found: seen } };
  return {
    all: await readAll(),
    lock: { put, condition, values: { seen, own: put.turn }, summary: { of: writesTo(partition) } },
    unchanged: { check: key, ...isStill },
  };
}

/** Waits for any change to the partition that has begun to commit. It is for a reader that must miss none of its items. */
export function awaitPartition(table: Table, partition: string): Promise<void> {
  return awaitSummary(table, itemKey("guard", partition));
}

/** The notes of an account's new keys are spread by the last digit of their maker's id, so that makers seldom collide. */
const SHARDS = [..."0123456789abcdef"];

/** Lets `awaitNewKeys` wait for the keys that this key adds to its own account. */
export function newKeysNote({ id, lineage }: Pick<Key, "id" | "lineage">): Write {
  const partition = partitionOf("keys", ownerOf(lineage).uid);
  return {
    update: itemKey("guard", partition, id.slice(-1)),
    expression: "SET #v = :v, #ttl = :ttl",
    values: { v: FIRST_FORMAT, ttl: lockTtl() },
    summary: { of: (write) => writesTo(partition)(write) && write.condition === IS_NEW, isOnlyANote: true },
  };
}

export function awaitNewKeys(table: Table, accountUid: string): Promise<void> {
  return awaitSummary(table, ...SHARDS.map((shard) => itemKey("guard", partitionOf("keys", accountUid), shard)));
}
