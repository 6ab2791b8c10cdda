import { ACCOUNT_FIELDS, type Lineage, readLineage } from "./accounts/account.ts";
import { KEY_FIELDS } from "./keys/key.ts";
import type { Changes, Fields } from "./stored/field-declarations.ts";
import * as read from "./stored/field-readers.ts";
import { TRUST_FIELDS } from "./trusts/trust.ts";

export type AuditAction =
  | `key.${"created" | "imported" | "updated" | "rotated" | "token_ended" | "revoked" | "deleted"}`
  | `${"account" | "trust"}.${"created" | "updated" | "deleted"}`
  | `${"key" | "account"}.${"credits_changed" | "usage_reset"}`;

/** The actor of an event that no request caused. */
export const SERVICE_ACTOR = "keyward";

export interface AuditEvent {
  id: string;
  /** An `AuditAction`, or one that a later release added. */
  action: string;
  account_id: string;
  lineage: Lineage;
  key_id: string | null;
  trust_id: string | null;
  name: string;
  changes: Changes;
  actor: string;
  actor_name: string;
  source_ip: string | null;
  request_id: string;
  created_at: string;
}

export const readEvent: read.Reader<AuditEvent> = read.record({
  id: read.text,
  action: read.text,
  account_id: read.text,
  lineage: readLineage,
  key_id: read.nullable(read.text),
  trust_id: read.nullable(read.text),
  name: read.text,
  changes: read.optional(read.anyObject as read.Reader<Changes>, {}),
  actor: read.text,
  actor_name: read.text,
  source_ip: read.nullable(read.text),
  request_id: read.text,
  created_at: read.time,
});

/** The fields of whatever the action is done to. */
export function fieldsFor(action: AuditAction): Fields {
  if (action.startsWith("key.")) return KEY_FIELDS;
  return action.startsWith("trust.") ? TRUST_FIELDS : ACCOUNT_FIELDS;
}
