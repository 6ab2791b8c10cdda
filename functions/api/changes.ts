/** What every change goes through: it is recognised if repeated, audited, and made only by a caller who still may. */
import { v7 as uuidV7 } from "uuid";
import { type Lineage, ownerOf } from "../rules/accounts/account.ts";
import { type AuditAction, fieldsFor } from "../rules/audit-events.ts";
import { type Made, Refusal } from "../rules/errors.ts";
import { hashToken } from "../rules/keys/token.ts";
import { type Changes, changesBetween } from "../rules/stored/field-declarations.ts";
import { durationMs, timestamp } from "../rules/time.ts";
import type { ChangeRecord } from "../store/changes/commit.ts";
import { awaitMade, findRepeat } from "../store/changes/idempotency.ts";
import { newKeysNote } from "../store/changes/partition-locks.ts";
import { assertKnown, type Decoded } from "../store/records.ts";
import { retryOnConflict } from "../store/table/conflicts.ts";
import type { Call } from "./call.ts";

/** A payment provider may send the same event again for days, and a person can resend it much later. */
const TOP_UP_KEPT_MS = durationMs("400d");
const OTHERS_KEPT_MS = durationMs("24h");

/** Reads, judges and commits until nothing gets in between. What got in between may have been the caller's own end. */
export function retryingChange<T>(call: Call, change: (call: Call) => Promise<T>): Promise<T> {
  return retryOnConflict(async (isRepeat) => change(isRepeat ? { ...call, ...(await call.admitAgain()) } : call));
}

interface Subject {
  id: string;
  name: string;
  lineage: Lineage;
}

interface Change {
  /** Left out for a create. */
  before?: Subject;
  /** Left out for a delete. */
  after?: Subject;
  /** The stored records that the change was judged on. It is refused if a newer release has added to one. */
  judgedOn: Decoded[];
  /** What to audit beside the fields that differ. */
  also?: Changes;
}

/** The audit event for a change and its conditions, to commit with it. */
export function changeRecordFor(
  call: Call,
  action: AuditAction,
  { before, after, judgedOn, also }: Change,
): ChangeRecord {
  judgedOn.forEach(assertKnown);
  const { id, name, lineage } = (after ?? before) as Subject;
  const key_id = action.startsWith("key.") ? id : null;
  const trust_id = action.startsWith("trust.") ? id : null;
  const made: Made = key_id ? { key_id } : trust_id ? { trust_id } : { account_id: id };
  const idempotencyId = idempotencyIdOf(call, action === "account.created" ? lineage.slice(0, -1) : lineage);
  const keptMs = action.endsWith(".credits_changed") ? TOP_UP_KEPT_MS : OTHERS_KEPT_MS;
  call.logEntry.key_id = key_id ?? undefined;
  return {
    event: {
      id: uuidV7(),
      action,
      account_id: ownerOf(lineage).id,
      lineage,
      key_id,
      trust_id,
      name,
      changes: { ...changesBetween(fieldsFor(action), before, after), ...also },
      actor: call.caller.actor,
      actor_name: call.caller.name,
      source_ip: call.logEntry.source_ip ?? null,
      request_id: call.logEntry.request_id,
      created_at: timestamp(Date.now()),
    },
    retentionMs: durationMs(call.settings.auditRetention),
    idempotency: idempotencyId === undefined ? undefined : { id: idempotencyId, made, keptMs },
    // A revoke gives nothing away, and a sweep must be able to go on after it has revoked its own caller.
    callerUnchanged: action === "key.revoked" ? undefined : call.callerUnchanged,
    newKeysNote: call.callerKey && newKeysNote(call.callerKey),
  };
}

/**
 * An idempotency key counts only for the same operation, sent from the same account. `target` is the account that the
 * key or trust is in, that is changed, or that the new account is below.
 */
function idempotencyIdOf(call: Call, target: Lineage): string | undefined {
  if (call.idempotencyKey === undefined) return undefined;
  const { routeName, id, caller, idempotencyKey } = call;
  return hashToken(JSON.stringify([ownerOf(caller.lineage).uid, ownerOf(target).uid, routeName, id, idempotencyKey]));
}

/** Call this after reading what the change is judged on, so that a twin that has just won is reported as a repeat. */
export async function assertNotRepeat(call: Call, target: Lineage): Promise<void> {
  const id = idempotencyIdOf(call, target);
  const made = id === undefined ? undefined : await findRepeat(call.table, id, Date.now());
  if (!made) return;
  await awaitMade(call.table, made, target);
  const hint = ["createKey", "rotateKey"].includes(call.routeName)
    ? ' A token is shown only once: if that reply was lost, rotate the key with overlap "0s".'
    : "";
  throw new Refusal("already_done", `A request with this Idempotency-Key has already been carried out.${hint}`, {
    made,
  });
}
