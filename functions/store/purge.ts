/** Removes what a deleted account left behind. Its audit events and its counts in usage history stay until their time is up. */
import { type AccountRef, ROOT } from "../keys/account.ts";
import { ENVIRONMENTS } from "../keys/environment.ts";
import { getSameAccount } from "./account-reads.ts";
import type { Write } from "./items.ts";
import { BEFORE_ANY_ID, keysAfter } from "./key-reads.ts";
import { keyRemovalWrites } from "./keys.ts";
import { itemKey, MOST_ACTIONS } from "./layout.ts";
import { assertKnown } from "./records.ts";
import { PATIENCE } from "./retries.ts";
import { indexWrites, keyEntries, writeIndex } from "./search-index.ts";
import { Stale, untilSettled } from "./settling.ts";
import type { Table } from "./table.ts";
import { RELEASE_AT_ONCE, releaseSlots } from "./tidy.ts";
import { allTrusts, trustRemovalWrites } from "./trusts.ts";
import { sharedUsageId } from "./usage.ts";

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

/** Says whether there were any. An expired key first gives up the slot that it may still hold in a parent account. */
async function purgeSomeKeys(table: Table, accountUid: string): Promise<boolean> {
  const keys = await keysAfter(table, accountUid, BEFORE_ANY_ID, RELEASE_AT_ONCE);
  keys.forEach(assertKnown);
  const holders = keys.filter(({ holdsSlot }) => holdsSlot);
  if (holders.length > 0) {
    await releaseSlots(table, holders);
    return true;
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
  return keys.length > 0;
}

export async function purgeAccount(table: Table, ref: AccountRef): Promise<void> {
  // Nothing asks for this of an account that exists. If something did, it would end that account's keys.
  if (ref.uid === ROOT || (await getSameAccount(table, ref))) return;
  while (await untilSettled(() => purgeSomeKeys(table, ref.uid)));
  const trusts = (await allTrusts(table, ref.uid)).map(trustRemovalWrites);
  await remove(table, [...trusts, ENVIRONMENTS.map((one) => usageRemoval(sharedUsageId(ref.uid, one)))]);
}
