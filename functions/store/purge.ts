/** Removes what a deleted account left behind. Its audit events and its counts in usage history stay until their time is up. */
import { type AccountRef, ROOT } from "../keys/account.ts";
import { ENVIRONMENTS } from "../keys/environment.ts";
import { sharedUsageId } from "../keys/gauges.ts";
import { getSameAccount } from "./account-reads.ts";
import type { Write } from "./items.ts";
import { BEFORE_ANY_ID, keysAfter } from "./key-reads.ts";
import { keyRemovalWrites } from "./keys.ts";
import { itemKey, MOST_ACTIONS } from "./layout.ts";
import { isKnown } from "./records.ts";
import { PATIENCE } from "./retries.ts";
import { indexWrites, keyEntries, writeIndex } from "./search-index.ts";
import { Stale, untilSettled } from "./settling.ts";
import type { Table } from "./table.ts";
import { RELEASE_AT_ONCE, releaseSlots } from "./tidy.ts";
import { allTrusts, trustRemovalWrites } from "./trusts.ts";

/** Each group goes whole, and as many groups as fit go together. */
async function remove(table: Table, groups: Write[][]): Promise<void> {
  while (groups.length > 0) {
    const writes: Write[] = [];
    while (groups[0] && writes.length + groups[0].length <= MOST_ACTIONS) writes.push(...(groups.shift() ?? []));
    if (!(await table.transact(writes, PATIENCE.guarded)).ok)
      throw new Stale("A deleted account's records kept changing.");
  }
}

const usageRemoval = (id: string): Write => ({ delete: itemKey("usage", id) });

/** Answers the id to go on after, or undefined at the end. An expired key first gives up its slot in a parent account. */
async function purgeSomeKeys(table: Table, accountUid: string, after: string): Promise<string | undefined> {
  const batch = await keysAfter(table, accountUid, after, RELEASE_AT_ONCE);
  const keys = batch.filter(isKnown);
  const holders = keys.filter(({ holdsSlot }) => holdsSlot);
  if (holders.length > 0) {
    await releaseSlots(table, holders);
    return after;
  }
  await writeIndex(
    table,
    indexWrites(
      keys.flatMap(({ key }) => keyEntries(key)),
      [],
    ),
  );
  const traces = (id: string): Write[] =>
    (["usage", "seen", "refusals"] as const).map((kind) => ({ delete: itemKey(kind, id) }));
  await remove(
    table,
    keys.map((stored) => [...keyRemovalWrites(stored), ...traces(stored.key.id)]),
  );
  return batch.at(-1)?.key.id;
}

/** Says whether it is done. Keys that a newer release stored are left for that release, which knows all of their items. */
export async function purgeAccount(table: Table, ref: AccountRef): Promise<boolean> {
  // Nothing asks for this of an account that exists. If something did, it would end that account's keys.
  if (ref.uid === ROOT || (await getSameAccount(table, ref))) return true;
  for (let after: string | undefined = BEFORE_ANY_ID; after !== undefined; ) {
    const from: string = after;
    after = await untilSettled(() => purgeSomeKeys(table, ref.uid, from));
  }
  const trusts = (await allTrusts(table, ref.uid)).map(trustRemovalWrites);
  await remove(table, [...trusts, ENVIRONMENTS.map((one) => usageRemoval(sharedUsageId(ref.uid, one)))]);
  return (await keysAfter(table, ref.uid, BEFORE_ANY_ID, 1)).length === 0;
}
