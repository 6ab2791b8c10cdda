/** A change, its audit event and the memory of its request are one transaction. */
import type { AuditEvent } from "../keys/audit.ts";
import { eventWrites, isLogged } from "./audit.ts";
import { type Idempotency, idempotencyWrite } from "./idempotency.ts";
import type { Write } from "./items.ts";
import { PATIENCE } from "./retries.ts";
import { Stale } from "./settling.ts";
import type { Table } from "./table.ts";

/** What is recorded with a change. */
export interface Receipt {
  event: AuditEvent;
  retentionMs: number;
  idempotency?: Idempotency | undefined;
}

/** Commits a change with its receipt, or throws `Stale`. */
export async function commit(table: Table, change: Write[], receipt: Receipt): Promise<void> {
  const { event, retentionMs, idempotency } = receipt;
  const writes = [...change, ...eventWrites(event, retentionMs)];
  if (idempotency) writes.push(idempotencyWrite(idempotency, Date.parse(event.created_at)));
  const outcome = await table.transact(writes, PATIENCE.guarded);
  if (outcome.ok) return;
  // A repeat can fail against its own first attempt. The audit event, which only this change writes, tells.
  if (outcome.inDoubt && (await isLogged(table, event))) return;
  throw new Stale("Other changes kept getting in first.");
}
