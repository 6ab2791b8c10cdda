/** Brings what an older release stored up to date, beside ordinary traffic. */
import type { Lineage } from "../../rules/accounts/account.ts";
import { getAccount, getSameAccount } from "../accounts/reads.ts";
import { BEFORE_ANY_ID, getKeyOf, keyItemKey, keysAfter } from "../keys/reads.ts";
import { itemKey } from "../layout.ts";
import { isKnown } from "../records.ts";
import { accountEntries, indexWrites, keyEntries, writeIndex } from "../search/index-entries.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { Item } from "../table/writes.ts";
import { allTrusts } from "../trusts/trusts.ts";
import { addTask } from "../upkeep-tasks.ts";
import { MIGRATION_NAME, migrationRun } from "./migration-status.ts";
import { recount, recountLater } from "./recount-key-slots.ts";
import { runScan, type TableScan } from "./table-scan.ts";

/** Writes a record's entries for search. It is noted as indexed only if it hasn't changed since it was read. */
async function indexRecord(table: Table, record: ItemKey, revision: number, all: Item[]): Promise<void> {
  await writeIndex(table, indexWrites([], all));
  const indexed = { expression: "SET #indexed = :revision", condition: "#revision = :revision", values: { revision } };
  await table.write({ update: record, ...indexed }, RETRY_POLICY.idempotent);
}

/** Release 0.1 keeps no entries for search, and no count of the slots that will expire. */
async function updateAccount(table: Table, id: string): Promise<void> {
  const account = await getAccount(table, id);
  if (!account || !isKnown(account)) return;
  if (!account.isIndexed) await indexRecord(table, itemKey("account", id), account.revision, accountEntries(account));
  if (!(await recount(table, account))) await recountLater(table, account);
}

async function indexKey(table: Table, accountUid: string, { sk, indexed, revision }: Item): Promise<void> {
  const stored = indexed === revision ? undefined : await getKeyOf(table, accountUid, sk);
  if (stored && isKnown(stored))
    await indexRecord(table, keyItemKey(stored.key), stored.revision, keyEntries(stored.key));
}

/**
 * Asks upkeep to purge records whose account is gone. Release 0.1 leaves a deleted account's keys in the table, and its
 * trusts too if the table fails during the delete.
 */
async function purgeIfOwnerless(table: Table, held: { lineage: Lineage }[]): Promise<void> {
  const owner = held[0]?.lineage.at(-1);
  if (owner && !(await getSameAccount(table, owner))) await addTask(table, "purge", owner);
}

const MIGRATION: TableScan = {
  name: MIGRATION_NAME,
  eachItem: { account: updateAccount, keys: indexKey },
  eachPartition: {
    keys: async (table, uid) => purgeIfOwnerless(table, await keysAfter(table, uid, BEFORE_ANY_ID, 1)),
    trusts: async (table, uid) => purgeIfOwnerless(table, await allTrusts(table, uid, 1)),
  },
};

/** `deployment` names this install of the release. Answers whether there was anything left to do. */
export function migrate(table: Table, deployment: string): Promise<boolean> {
  return runScan(table, MIGRATION, migrationRun(deployment));
}
