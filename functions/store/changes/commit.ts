/** Commits a change in one transaction with its audit event and its idempotency record. */
import type { AuditEvent } from "../../rules/audit-events.ts";
import { eventWrites, isLogged } from "../audit/events.ts";
import { Conflict } from "../table/conflicts.ts";
import { Notes } from "../table/pending-transactions.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import { nameOf } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type ConditionCheck, targetOf, type Write } from "../table/writes.ts";
import { type Idempotency, idempotencyWrite } from "./idempotency.ts";

/** What is recorded with a change. */
export interface ChangeRecord {
  event: AuditEvent;
  retentionMs: number;
  idempotency?: Idempotency | undefined;
  /** A condition that the principal's key or trust hasn't changed since the request was authenticated. */
  principalUnchanged?: ConditionCheck | undefined;
  /**
   * Set when the principal is a key. It lets a request that revokes all of the account's keys wait for any key that this
   * change adds. See `newKeysNote`.
   */
  newKeysNote?: Write | undefined;
  /** For a change that takes several commits, and removes its notes itself after the last. */
  sharedNotes?: Notes;
}

/** A transaction may name an item only once, so where the principal changes itself the two conditions become one. */
function withCheck(writes: (Write | ConditionCheck)[], check: ConditionCheck): (Write | ConditionCheck)[] {
  const own = writes.find((write) => nameOf(targetOf(write)) === nameOf(check.check));
  if (!own) return [...writes, check];
  const condition = own.condition ? `(${own.condition}) AND (${check.condition})` : check.condition;
  return writes.map((write) =>
    write === own ? { ...own, condition, values: { ...own.values, ...check.values } } : write,
  );
}

/** Commits a change with its change record, or throws `Conflict`. */
export async function commit(
  table: Table,
  change: (Write | ConditionCheck)[],
  changeRecord: ChangeRecord,
): Promise<void> {
  const { event, retentionMs, idempotency, principalUnchanged, newKeysNote } = changeRecord;
  const all = [...change, ...eventWrites(event, retentionMs)];
  if (idempotency) all.push(idempotencyWrite(idempotency, Date.parse(event.created_at)));
  if (newKeysNote) all.push(newKeysNote);
  const notes = changeRecord.sharedNotes ?? new Notes();
  const writes = notes.addTo(principalUnchanged ? withCheck(all, principalUnchanged) : all);
  const outcome = await table.transact(writes, RETRY_POLICY.idempotent);
  // If the reply to a first attempt was lost, the retry can fail its conditions because that attempt succeeded. Only
  // this change writes its audit event, so finding the event shows that it did.
  if (!outcome.ok && !(outcome.inDoubt && (await isLogged(table, event))))
    throw new Conflict("Other changes kept getting in first.");
  if (!changeRecord.sharedNotes) await notes.remove(table);
}
