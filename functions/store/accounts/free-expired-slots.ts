/** Keeps an account's slots close to its live keys, so that counting them stays quick. No limit depends on this. */
import type { AccountRef } from "../../rules/accounts/account.ts";
import { hasPassed } from "../../rules/time.ts";
import { getKeyOf, keyItemKey, type StoredKey } from "../keys/reads.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { textIn } from "../records.ts";
import { Conflict, retryOnConflict } from "../table/conflicts.ts";
import { awaitCommitted, Notes } from "../table/pending-transactions.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import type { Write } from "../table/writes.ts";
import { addTask } from "../upkeep-tasks.ts";
import { expiredIn } from "./count-live-keys.ts";
import { countsWrite, expiryWrites } from "./key-slots.ts";
import { getSameAccount, type StoredAccount } from "./reads.ts";

/** A transaction holds 100 actions. A key takes up to four: its record, two entries of expiry and its account's counts. */
export const RELEASE_AT_ONCE = 24;

/** Frees these keys' slots in those of their accounts that still exist. */
export async function releaseSlots(table: Table, holders: StoredKey[]): Promise<void> {
  if (holders.length === 0) return;
  const moves = holders.map(({ key }) => ({ held: key, holds: undefined }));
  const writes: Write[] = holders.map(({ key, revision }) => ({
    update: keyItemKey(key),
    expression: "SET #holds_slot = :none, #revision = :next",
    condition: "#revision = :revision",
    values: { none: 0, revision, next: revision + 1 },
  }));
  writes.push(...moves.flatMap(expiryWrites));
  for (const ref of new Map(holders.flatMap(({ lineage }) => lineage.map((one) => [one.uid, one] as const))).values()) {
    const below = moves.filter(({ held }) => held.lineage.some(({ uid }) => uid === ref.uid));
    if (await getSameAccount(table, ref)) writes.push(countsWrite(ref, below));
  }
  const notes = new Notes();
  if (!(await table.transact(notes.addTo(writes), RETRY_POLICY.guarded)).ok)
    throw new Conflict("Expired keys kept changing.");
  await notes.remove(table);
}

/** Says whether it found any expired key to release. */
async function releaseSomeExpired(table: Table, accountUid: string, now: number): Promise<boolean> {
  const entries = await table.query({ ...expiredIn(accountUid, now), limit: RELEASE_AT_ONCE });
  const keys = await Promise.all(
    entries.map((one) => getKeyOf(table, textIn(one, "account_uid"), textIn(one, "key_id"))),
  );
  const expired = keys.flatMap((stored) => (stored?.holdsSlot && hasPassed(stored.key.expires_at, now) ? stored : []));
  await releaseSlots(table, expired);
  return expired.length > 0;
}

/** Sets the two counts that the first release doesn't keep. Says whether they are right now, which a busy account can prevent. */
export async function recount(table: Table, account: StoredAccount): Promise<boolean> {
  const { taken, given, ...kept } = account.slots;
  await awaitCommitted(table, account.notes);
  const expiring = taken === 0 ? 0 : await table.count({ partition: partitionOf("expiries", account.uid) });
  const lasting = taken - expiring;
  // With any key, counts that look right are written too: the condition shows that no change came between the two reads.
  if (taken === 0 && kept.lasting === 0 && kept.expiring === 0) return true;
  const write: Write = {
    update: itemKey("account", account.id),
    expression: "SET #slots_lasting = :lasting, #slots_expiring = :expiring",
    condition:
      "#uid = :uid AND #slots_taken = :taken AND (attribute_not_exists(#slots_given) OR #slots_given = :given)",
    values: { uid: account.uid, taken, given, lasting, expiring },
  };
  return (await table.write(write, RETRY_POLICY.guarded)).ok;
}

/** For an account too busy to recount just now. Its counts are made not to add up, so that nothing relies on them. */
export async function recountLater(table: Table, account: AccountRef): Promise<void> {
  const write: Write = {
    update: itemKey("account", account.id),
    expression: "SET #slots_lasting = :wrong",
    condition: "#uid = :uid",
    values: { uid: account.uid, wrong: -1e12 },
  };
  if ((await table.write(write, RETRY_POLICY.guarded)).ok) await addTask(table, "tidy", account);
}

export async function freeExpiredSlots(table: Table, ref: AccountRef): Promise<void> {
  const now = Date.now();
  while (await retryOnConflict(() => releaseSomeExpired(table, ref.uid, now)));
  await retryOnConflict(async () => {
    const account = await getSameAccount(table, ref);
    if (account && !(await recount(table, account))) throw new Conflict("Slots kept changing hands.");
  });
}
