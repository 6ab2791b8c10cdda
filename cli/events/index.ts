import { ROOT } from "../../functions/rules/accounts/account.ts";
import { SERVICE_ACTOR } from "../../functions/rules/audit-events.ts";
import { UUID } from "../../functions/rules/search.ts";
import { hasCode } from "../../provider/client/errors.ts";
import { type AuditEvent, Keyward } from "../../provider/client/index.ts";
import { accountShown } from "../accounts/own.ts";
import { ifGiven } from "../commands/flags-to-fields.ts";
import { keyNamed, withKey } from "../keys/by-name.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { timeText, upTo } from "../terminal/format-values.ts";
import { type Columns, note, type OutputFlags, printList } from "../terminal/output.ts";

interface EventFlags extends OutputFlags {
  account?: string;
  key?: string;
  actor?: string;
  action?: string;
  limit: number;
}

/** Credits are taken away only down to 0, so the amount is what the balance moved by, and not what was asked for. */
function amountText({ credits }: AuditEvent["changes"]): string | undefined {
  const amount = credits && Number(credits.to ?? 0) - Number(credits.from ?? 0);
  if (amount === undefined) return undefined;
  return amount < 0 ? `took away ${-amount}` : `added ${amount}`;
}

/** An edit is given by the names of its fields, and a top-up or a delete by what it did to the balance. */
function changesText({ action, changes }: AuditEvent): string | null {
  const nameOf = (field: string): string =>
    field === "disabled" && changes.disabled?.to === false ? "enabled" : field;
  if (action.endsWith(".updated")) return Object.keys(changes).map(nameOf).join(",");
  const { credits, idempotency_key } = changes;
  const parts = [
    action.endsWith(".credits_changed") && amountText(changes),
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

/** The table shows an actor's name. A name that is no key's would match nothing, and look like a clean record. */
async function actorOf(client: Keyward, text: string): Promise<string> {
  const id = text.toLowerCase();
  if (id === ROOT || id === SERVICE_ACTOR || UUID.test(id.replace(/^trust:/, ""))) return id;
  try {
    return (await keyNamed(client, { text, isExact: true })).id;
  } catch (error) {
    if (!hasCode(error, "key_not_found")) throw error;
    throw new UsageError(
      "--actor matches no key. Give root, a key, or trust: and a trust's id, and never a name that a JWT gave.",
    );
  }
}

/** A deleted key has events too, and an id that has none gives an empty list rather than an error. */
async function eventsOfKey(
  client: Keyward,
  text: string,
  account: string | undefined,
  list: (key_id: string) => Promise<AuditEvent[]>,
): Promise<AuditEvent[]> {
  const listUnlessUnknown = async (id: string): Promise<AuditEvent[]> => {
    const found = await list(id);
    if (found.length === 0) await client.keys.get(id);
    return found;
  };
  try {
    return (await withKey(client, { text, isExact: false, account }, listUnlessUnknown)).result;
  } catch (error) {
    if (UUID.test(text) && hasCode(error, "key_not_found")) return [];
    throw error;
  }
}

export async function events(flags: EventFlags): Promise<void> {
  const { account: account_id, key, action } = flags;
  const client = new Keyward();
  const actor = await ifGiven(flags.actor, (text) => actorOf(client, text));
  const list = (key_id?: string): Promise<AuditEvent[]> =>
    upTo(flags.limit, client.events.list({ account_id, key_id, actor, action }));
  printList(
    await (key === undefined ? list() : eventsOfKey(client, key, account_id, list)),
    COLUMNS,
    flags,
    "No events.",
  );
  if (key !== undefined) return;
  const account = await accountShown(client, account_id);
  note(`These events cover only ${account}. For another account's, add --account ID, or --key for one key's.`);
}
