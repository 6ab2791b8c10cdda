/** Records the balances that go with a deleted account's keys. */
import { v7 as uuidV7 } from "uuid";
import { ownerOf, ROOT } from "../../rules/accounts/account.ts";
import { type AuditEvent, SERVICE_ACTOR } from "../../rules/audit-events.ts";
import type { Key } from "../../rules/keys/key.ts";
import type { Changes } from "../../rules/stored/field-declarations.ts";
import { timestamp } from "../../rules/time.ts";
import { eventWrites } from "../audit/events.ts";
import { idempotencyWrite } from "../changes/idempotency.ts";
import { lostBalanceIn } from "../counters/admin-changes.ts";
import { itemKey } from "../layout.ts";
import { awaitUnlocked } from "../table/pending-transactions.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { getSameAccount } from "./reads.ts";

/** What the audit events of one run of upkeep need to know. */
export interface UpkeepRun {
  requestId: string;
  auditRetentionMs: number;
}

/** The deleted account's own log can't be read any more, so its parent's is used, or root's if the parent has gone too. */
async function logAbove(table: Table, { lineage }: Key): Promise<string> {
  const parent = ownerOf(lineage.slice(0, -1));
  return parent.uid !== ROOT && (await getSameAccount(table, parent)) ? parent.uid : ROOT;
}

async function record(table: Table, key: Key, changes: Changes, run: UpkeepRun): Promise<void> {
  const [{ id: key_id, account_id, lineage, name }, now] = [key, Date.now()];
  const event: AuditEvent = {
    id: uuidV7(),
    action: "key.deleted",
    account_id,
    lineage,
    key_id,
    trust_id: null,
    name,
    changes,
    actor: SERVICE_ACTOR,
    actor_name: SERVICE_ACTOR,
    source_ip: null,
    request_id: run.requestId,
    created_at: timestamp(now),
  };
  const logs = [itemKey("audit", await logAbove(table, key), event.id), itemKey("keyAudit", key_id, event.id)];
  // This write makes the transaction fail if an earlier run recorded the event, and was cut short before it removed the
  // key.
  const once = idempotencyWrite({ id: `purge:${key_id}`, made: { key_id }, keptMs: run.auditRetentionMs }, now);
  await table.transact([...eventWrites(event, run.auditRetentionMs, logs), once], RETRY_POLICY.idempotent);
}

/**
 * Call before the keys are removed. The events can't share the removal's transaction: IAM may judge each write by all
 * of a transaction's items, and upkeep would then need the right to write tokens.
 */
export async function recordLostCredits(table: Table, keys: Key[], run: UpkeepRun): Promise<void> {
  const usageOf = ({ id }: Key): ItemKey => itemKey("usage", id);
  // A top-up that was let in just before the account's delete may still be on its way to the balance.
  await awaitUnlocked(table, keys.filter(({ prepaid }) => prepaid).map(usageOf));
  const usages = await table.getMany(keys.map(usageOf));
  for (const [index, key] of keys.entries()) {
    const changes = lostBalanceIn(usages[index], key.id, false).audited;
    if (changes) await record(table, key, changes, run);
  }
}
