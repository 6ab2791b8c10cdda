import { type AuditEvent, Keyward } from "../../provider/client/index.ts";
import { timeText, upTo } from "../terminal/format-values.ts";
import { type Columns, type OutputFlags, printList } from "../terminal/output.ts";

interface EventFlags extends OutputFlags {
  account?: string;
  key?: string;
  actor?: string;
  action?: string;
  limit: number;
}

/** An edit is given by the names of its fields, and a top-up or a delete by what it did to the balance. */
function changesText({ action, changes }: AuditEvent): string | null {
  if (action.endsWith(".updated")) return Object.keys(changes).join(",");
  const { credits, idempotency_key } = changes;
  const parts = [
    credits && `credits ${credits.from ?? 0} to ${credits.to ?? 0}`,
    idempotency_key && `idempotency key ${idempotency_key.to}`,
  ];
  return parts.filter(Boolean).join(", ") || null;
}

const COLUMNS: Columns<AuditEvent> = {
  TIME: (event) => timeText(event.created_at),
  ACTION: (event) => event.action,
  ID: (event) => event.key_id ?? event.trust_id ?? event.account_id,
  NAME: (event) => event.name,
  BY: (event) => event.actor_name || event.actor,
  FROM: (event) => event.source_ip,
  CHANGED: changesText,
};

export async function events(flags: EventFlags): Promise<void> {
  const { account: account_id, key: key_id, actor, action } = flags;
  const entries = new Keyward().events.list({ account_id, key_id, actor, action });
  printList(await upTo(flags.limit, entries), COLUMNS, flags, "No events.");
}
