/** A change, its audit event and the memory of its request are one transaction. */
import type { AuditEvent } from "../../rules/audit-events.ts";
import { eventWrites, isLogged } from "../audit/events.ts";
import { Conflict } from "../table/conflicts.ts";
import { Notes } from "../table/pending-transactions.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import { nameOf } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type Check, targetOf, type Write } from "../table/writes.ts";
import { type Idempotency, idempotencyWrite } from "./idempotency.ts";

/** What is recorded with a change. */
export interface ChangeRecord {
  event: AuditEvent;
  retentionMs: number;
  idempotency?: Idempotency | undefined;
  /** Holds while the caller's key or trust is as it was when the request was let in. */
  callerUnchanged?: Check | undefined;
  /** From `newKeysNote`, if the caller is a key that a sweep of its account could be revoking. */
  newKeysNote?: Write | undefined;
  /** For a change that takes several commits, and removes its notes itself after the last. */
  sharedNotes?: Notes;
}

/** A transaction may name an item only once, so where the caller changes itself the two conditions become one. */
function withCheck(writes: (Write | Check)[], check: Check): (Write | Check)[] {
  const own = writes.find((write) => nameOf(targetOf(write)) === nameOf(check.check));
  if (!own) return [...writes, check];
  const condition = own.condition ? `(${own.condition}) AND (${check.condition})` : check.condition;
  return writes.map((write) =>
    write === own ? { ...own, condition, values: { ...own.values, ...check.values } } : write,
  );
}

/** Commits a change with its receipt, or throws `Conflict`. */
export async function commit(table: Table, change: (Write | Check)[], changeRecord: ChangeRecord): Promise<void> {
  const { event, retentionMs, idempotency, callerUnchanged, newKeysNote } = changeRecord;
  const all = [...change, ...eventWrites(event, retentionMs)];
  if (idempotency) all.push(idempotencyWrite(idempotency, Date.parse(event.created_at)));
  if (newKeysNote) all.push(newKeysNote);
  const notes = changeRecord.sharedNotes ?? new Notes();
  const writes = notes.addTo(callerUnchanged ? withCheck(all, callerUnchanged) : all);
  const outcome = await table.transact(writes, RETRY_POLICY.guarded);
  // A repeat can fail against its own first attempt. The audit event, which only this change writes, tells.
  if (!outcome.ok && !(outcome.inDoubt && (await isLogged(table, event))))
    throw new Conflict("Other changes kept getting in first.");
  if (!changeRecord.sharedNotes) await notes.remove(table);
}
