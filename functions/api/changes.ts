/**
 * The steps that all changes share: recognising a repeated request, writing the audit event, and making sure that the
 * principal is still allowed when the change commits.
 */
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

/**
 * How long a top-up's idempotency key is kept. A payment provider may send the same event again for days, and a person
 * can resend it much later.
 */
const TOP_UP_KEPT_MS = durationMs("400d");
const OTHERS_KEPT_MS = durationMs("24h");

/**
 * Runs a change, and runs it again if another change got in first. Each retry authenticates the principal again, since the
 * other change may have revoked the principal's own key.
 */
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
  /**
   * The stored records that the decision relied on. If a newer release has stored a setting in one of them that this
   * release doesn't know, the change is refused.
   */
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
      actor: call.principal.actor,
      actor_name: call.principal.name,
      source_ip: call.logEntry.source_ip ?? null,
      request_id: call.logEntry.request_id,
      created_at: timestamp(Date.now()),
    },
    retentionMs: durationMs(call.settings.auditRetention),
    idempotency: idempotencyId === undefined ? undefined : { id: idempotencyId, made, keptMs },
    // A revoke doesn't depend on the principal's key being unchanged. It grants nothing, and revoking all of an account's
    // keys must be able to go on after the principal's own key has been revoked.
    principalUnchanged: action === "key.revoked" ? undefined : call.principalUnchanged,
    newKeysNote: call.principalKey && newKeysNote(call.principalKey),
  };
}

/**
 * The id under which a request's `Idempotency-Key` is stored. It includes the operation and the principal's account, so
 * the same key used elsewhere is a different request. `target` is the account that holds the key or trust, the account
 * being changed, or the parent of a new account.
 */
function idempotencyIdOf(call: Call, target: Lineage): string | undefined {
  if (call.idempotencyKey === undefined) return undefined;
  const { routeName, id, principal, idempotencyKey } = call;
  return hashToken(
    JSON.stringify([ownerOf(principal.lineage).uid, ownerOf(target).uid, routeName, id, idempotencyKey]),
  );
}

/**
 * Throws `already_done` if this request has been carried out before. Call it after reading the records that the change
 * relies on. If an identical request commits just before those reads, this one is then reported as a repeat, and not
 * refused for what that request did.
 */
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
