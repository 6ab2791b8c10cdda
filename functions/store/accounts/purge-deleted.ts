/** Removes what a deleted account left behind. Its audit events and its counts in usage history stay until their time is up. */
import { type AccountRef, ROOT } from "../../rules/accounts/account.ts";
import { ENVIRONMENTS } from "../../rules/keys/environment.ts";
import { sharedUsageId } from "../../rules/limits/limit-sets.ts";
import { pointerRemoval } from "../changes/id-pointers.ts";
import { awaitPartition } from "../changes/partition-locks.ts";
import { BEFORE_ANY_ID, keysAfter } from "../keys/reads.ts";
import { keyRemovalWrites } from "../keys/writes.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { isKnown } from "../records.ts";
import { indexWrites, keyEntries, writeIndex } from "../search/index-entries.ts";
import { Conflict, retryOnConflict } from "../table/conflicts.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import { MOST_ACTIONS } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { Write } from "../table/writes.ts";
import { allTrusts, trustRemovalWrites } from "../trusts/trusts.ts";
import { RELEASE_AT_ONCE, releaseSlots } from "./free-expired-slots.ts";
import { getSameAccount } from "./reads.ts";
import { recordLostCredits, type UpkeepRun } from "./record-lost-credits.ts";

/** Runs the writes in as few transactions as it can, without splitting a group between two. */
async function remove(table: Table, groups: Write[][]): Promise<void> {
  while (groups.length > 0) {
    const writes: Write[] = [];
    while (groups[0] && writes.length + groups[0].length <= MOST_ACTIONS) writes.push(...(groups.shift() ?? []));
    if (!(await table.transact(writes, RETRY_POLICY.idempotent)).ok)
      throw new Conflict("A deleted account's records kept changing.");
  }
}

const usageRemoval = (id: string): Write => ({ delete: itemKey("usage", id) });

/**
 * Removes one batch of keys. Returns the id to continue after, or undefined at the end. Expired keys that still hold a
 * slot in a parent account give it up first.
 */
async function purgeSomeKeys(
  table: Table,
  accountUid: string,
  after: string,
  run: UpkeepRun,
): Promise<string | undefined> {
  const batch = await keysAfter(table, accountUid, after, RELEASE_AT_ONCE);
  const known = batch.filter(isKnown);
  const holders = known.filter(({ holdsSlot }) => holdsSlot);
  if (holders.length > 0) {
    await releaseSlots(table, holders);
    return after;
  }
  const keys = known.map(({ key }) => key);
  await writeIndex(table, indexWrites(keys.flatMap(keyEntries), []));
  await recordLostCredits(table, keys, run);
  const leftovers = (id: string): Write[] => [
    pointerRemoval("keys", id),
    ...(["usage", "seen", "refusals"] as const).map((kind) => ({ delete: itemKey(kind, id) })),
  ];
  await remove(
    table,
    known.map((stored) => [...keyRemovalWrites(stored), ...leftovers(stored.key.id)]),
  );
  return batch.at(-1)?.key.id;
}

/** Says whether it is done. Keys that a newer release stored are left for that release, which knows all of their items. */
export async function purgeAccount(table: Table, ref: AccountRef, run: UpkeepRun): Promise<boolean> {
  if (ref.uid === ROOT) return true;
  // The upkeep task can become visible before the delete in the same transaction does. It then waits for the next run.
  if (await getSameAccount(table, ref)) return false;
  for (let after: string | undefined = BEFORE_ANY_ID; after !== undefined; ) {
    const from: string = after;
    after = await retryOnConflict(() => purgeSomeKeys(table, ref.uid, from, run));
  }
  await awaitPartition(table, partitionOf("trusts", ref.uid));
  const trusts = (await allTrusts(table, ref.uid)).map(trustRemovalWrites);
  await remove(table, [...trusts, ENVIRONMENTS.map((one) => usageRemoval(sharedUsageId(ref.uid, one)))]);
  return (await keysAfter(table, ref.uid, BEFORE_ANY_ID, 1)).length === 0;
}
