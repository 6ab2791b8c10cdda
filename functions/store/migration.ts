/**
 * Brings what an older release stored up to date, in one pass over the table that can stop anywhere and go on later.
 * The service is right without it, and each step may be repeated, so it runs beside ordinary traffic.
 */
import type { Lineage } from "../keys/account.ts";
import { getAccount, getSameAccount } from "./account-reads.ts";
import { addChore } from "./chores.ts";
import { BEFORE_ANY_ID, keysAfter } from "./key-reads.ts";
import { type ItemKey, itemKey, PARTITION } from "./layout.ts";
import { isKnown, textIn } from "./records.ts";
import { PATIENCE } from "./retries.ts";
import type { Table } from "./table.ts";
import { recount } from "./tidy.ts";
import { allTrusts } from "./trusts.ts";

/** Raise this with each new step, and every table gets another pass. */
const STEPS_VERSION = 1;
const PROGRESS = itemKey("service", "migration");

/** Format 1 keeps no count of the slots that will expire. */
async function countSlots(table: Table, accountId: string): Promise<void> {
  const account = await getAccount(table, accountId);
  if (account && isKnown(account) && !(await recount(table, account))) await addChore(table, "tidy", account);
}

/** Format 1 left a deleted account's keys in the table, and its trusts too if the table failed just then. */
async function purgeIfOwnerless(table: Table, held: { lineage: Lineage }[]): Promise<void> {
  const owner = held[0]?.lineage.at(-1);
  if (owner && !(await getSameAccount(table, owner))) await addChore(table, "purge", owner);
}

/** What to do for each partition of a kind, given the rest of its key. */
const STEPS: [prefix: string, step: (table: Table, id: string) => Promise<void>][] = [
  [PARTITION.account, countSlots],
  [PARTITION.keys, async (table, uid) => purgeIfOwnerless(table, await keysAfter(table, uid, BEFORE_ANY_ID, 1))],
  [PARTITION.trusts, async (table, uid) => purgeIfOwnerless(table, await allTrusts(table, uid, 1))],
];

/**
 * `deployment` names this install of the release. After a rollback it is another, and the pass is made again, since the
 * older release has been writing meanwhile. Answers whether there was anything left to do.
 */
export async function migrate(table: Table, deployment: string): Promise<boolean> {
  const pass = `${STEPS_VERSION} ${deployment}`;
  const progress = await table.get(PROGRESS);
  let after: ItemKey | undefined;
  if (progress?.pass === pass) {
    if (progress.after_pk === undefined) return false;
    after = { pk: textIn(progress, "after_pk"), sk: textIn(progress, "after_sk") };
  }
  do {
    const { keys, next } = await table.scan(after);
    for (const partition of new Set(keys.map(({ pk }) => pk))) {
      for (const [prefix, step] of STEPS)
        if (partition.startsWith(prefix)) await step(table, partition.slice(prefix.length));
    }
    after = next;
    await table.write({ put: { ...PROGRESS, pass, after_pk: after?.pk, after_sk: after?.sk } }, PATIENCE.guarded);
  } while (after);
  return true;
}
