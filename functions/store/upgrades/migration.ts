/** Brings what an older release stored up to date, beside ordinary traffic, and prepares the way back to one. */
import type { Lineage } from "../../rules/accounts/account.ts";
import { recount, recountLater } from "../accounts/free-expired-slots.ts";
import { getAccount, getSameAccount } from "../accounts/reads.ts";
import { copyLastUse } from "../history/last-use.ts";
import { BEFORE_ANY_ID, getKey, getKeyOf, keyItemKey, keysAfter } from "../keys/reads.ts";
import { itemKey } from "../layout.ts";
import { isKnown } from "../records.ts";
import { accountEntries, indexRecord, keyEntries } from "../search/index-entries.ts";
import type { Table } from "../table/table.ts";
import type { Item } from "../table/writes.ts";
import { allTrusts } from "../trusts/trusts.ts";
import { addTask } from "../upkeep-tasks.ts";
import { MIGRATION_NAME, migrationRun } from "./migration-status.ts";
import { runScan, type TableScan } from "./table-scan.ts";

/** The first release keeps no entries for search, and no count of the slots that will expire. */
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

/** The first release left a deleted account's keys in the table, and its trusts too if the table failed just then. */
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

const ROLLBACK: TableScan = {
  name: "rollback",
  repeats: true,
  eachItem: {
    async seen(table, keyId) {
      if (await getKey(table, keyId)) await copyLastUse(table, keyId);
    },
  },
};

/** `deployment` names this install of the release. Answers whether there was anything left to do. */
export function migrate(table: Table, deployment: string): Promise<boolean> {
  return runScan(table, MIGRATION, migrationRun(deployment));
}

/** Copies each key's last use to where the first release reads it. `attempt` is any name for this rollback. */
export function prepareRollback(table: Table, attempt: string): Promise<boolean> {
  return runScan(table, ROLLBACK, attempt);
}
