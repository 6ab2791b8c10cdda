/**
 * Frees the slots that expired keys still hold, so that counting active keys stays quick. Limits are exact without this.
 */
import type { AccountRef } from "../../rules/accounts/account.ts";
import { hasPassed } from "../../rules/time.ts";
import { getKeyOf, keyItemKey, type StoredKey } from "../keys/reads.ts";
import { textIn } from "../records.ts";
import { Conflict, retryOnConflict } from "../table/conflicts.ts";
import { Notes } from "../table/pending-transactions.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import type { Write } from "../table/writes.ts";
import { recount } from "../upgrades/recount-key-slots.ts";
import { expiredIn } from "./count-active-keys.ts";
import { countsWrite, expiryWrites } from "./key-slots.ts";
import { getSameAccount } from "./reads.ts";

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
  if (!(await table.transact(notes.addTo(writes), RETRY_POLICY.idempotent)).ok)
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

export async function freeExpiredSlots(table: Table, ref: AccountRef): Promise<void> {
  const now = Date.now();
  while (await retryOnConflict(() => releaseSomeExpired(table, ref.uid, now)));
  await retryOnConflict(async () => {
    const account = await getSameAccount(table, ref);
    if (account && !(await recount(table, account))) throw new Conflict("Slots kept changing hands.");
  });
}
