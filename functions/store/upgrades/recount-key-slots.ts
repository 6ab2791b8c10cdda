/** Release 0.1 counts an account's slots, but not how many of them will expire. This works that out from the list of expiries. */
import type { AccountRef } from "../../rules/accounts/account.ts";
import type { StoredAccount } from "../accounts/reads.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { awaitCommitted } from "../table/pending-transactions.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import type { Write } from "../table/writes.ts";
import { addTask } from "../upkeep-tasks.ts";

/**
 * Sets the two counts that release 0.1 doesn't keep. Returns false if the account's slots changed meanwhile, so that
 * nothing was written.
 */
export async function recount(table: Table, account: StoredAccount): Promise<boolean> {
  const { taken, given, ...kept } = account.slots;
  await awaitCommitted(table, account.notes);
  const expiring = taken === 0 ? 0 : await table.count({ partition: partitionOf("expiries", account.uid) });
  const lasting = taken - expiring;
  // Only an empty account skips the write. Other counts are written even if they look right, since only the write's
  // condition proves that nothing changed between the two reads.
  if (taken === 0 && kept.lasting === 0 && kept.expiring === 0) return true;
  const write: Write = {
    update: itemKey("account", account.id),
    expression: "SET #slots_lasting = :lasting, #slots_expiring = :expiring",
    condition:
      "#uid = :uid AND #slots_taken = :taken AND (attribute_not_exists(#slots_given) OR #slots_given = :given)",
    values: { uid: account.uid, taken, given, lasting, expiring },
  };
  return (await table.write(write, RETRY_POLICY.idempotent)).ok;
}

/**
 * For an account too busy to recount just now. Once the migration has ended, a create would trust its wrong count of lasting
 * keys, and could pass the limit. A negative count is never trusted, so one is stored until upkeep has recounted.
 */
export async function recountLater(table: Table, account: AccountRef): Promise<void> {
  const write: Write = {
    update: itemKey("account", account.id),
    expression: "SET #slots_lasting = :wrong",
    condition: "#uid = :uid",
    values: { uid: account.uid, wrong: -1e12 },
  };
  if ((await table.write(write, RETRY_POLICY.idempotent)).ok) await addTask(table, "tidy", account);
}
