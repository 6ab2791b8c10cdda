/** Prepares the table for a return to release 0.1. */
import { usageUpdate } from "../counters/counters.ts";
import { getLastUse } from "../history/last-use.ts";
import { getKey } from "../keys/reads.ts";
import { itemKey } from "../layout.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import { runScan, type TableScan } from "./table-scan.ts";

/** Release 0.1 reads a key's last use from its usage item alone. */
async function copyLastUse(table: Table, keyId: string): Promise<void> {
  const { at } = await getLastUse(table, keyId);
  if (at === null) return;
  const isLater = "(attribute_not_exists(#last_used) OR #last_used < :at)";
  await table.write(
    usageUpdate(itemKey("usage", keyId), ["#last_used = :at"], [isLater], { at }),
    RETRY_POLICY.idempotent,
  );
}

const ROLLBACK: TableScan = {
  name: "rollback",
  repeats: true,
  eachItem: {
    async seen(table, keyId) {
      if (await getKey(table, keyId)) await copyLastUse(table, keyId);
    },
  },
};

/** Copies each key's last use to where release 0.1 reads it. `attempt` is any name for this rollback. */
export function prepareRollback(table: Table, attempt: string): Promise<boolean> {
  return runScan(table, ROLLBACK, attempt);
}
