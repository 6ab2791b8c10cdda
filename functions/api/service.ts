/** What a route's handler is given. */
import { v7 as uuidV7 } from "uuid";
import type { Checker } from "../check/checker.ts";
import type { Body, Query, Reply, RouteName } from "../contract/route-table.ts";
import { type Lineage, ownerOf, ROOT } from "../keys/account.ts";
import { type AuditAction, fieldsFor } from "../keys/audit.ts";
import { changesBetween } from "../keys/declare.ts";
import { type Made, notFound, Refusal } from "../keys/errors.ts";
import type { Key } from "../keys/key.ts";
import { type Caller, reachable } from "../keys/privilege.ts";
import type { ServiceSettings } from "../keys/settings.ts";
import { durationMs, timestamp } from "../keys/time.ts";
import { hashToken } from "../keys/token.ts";
import type { LogEntry } from "../runtime/log.ts";
import { getAccount, getChain, type StoredAccount } from "../store/account-reads.ts";
import type { Receipt } from "../store/commit.ts";
import { findRepeat } from "../store/idempotency.ts";
import type { Table } from "../store/table.ts";
import type { Cursors } from "./cursors.ts";
import type { JwtVerifier } from "./jwt.ts";

/** What lasts as long as the instance. */
export interface Service {
  table: Table;
  settings: ServiceSettings;
  rootKeyHash: string;
  checker: Checker;
  jwts: JwtVerifier;
  cursors: Cursors;
}

/** One authenticated request. */
export interface Call extends Service {
  routeName: RouteName;
  caller: Caller;
  /** The caller's own key, if it presented one. */
  callerKey: Key | undefined;
  /** The `{id}` of the path. */
  id: string;
  idempotencyKey: string | undefined;
  /** The request's log line, for a handler to add to. */
  trace: LogEntry;
}

export type Handler<N extends RouteName> = (call: Call, input: { body: Body<N>; query: Query<N> }) => Promise<Reply<N>>;

/** The accounts of a lineage as they stand now. */
export async function loadChain(call: Call, lineage: Lineage): Promise<StoredAccount[]> {
  const chain = await getChain(call.table, lineage);
  if (!chain) throw notFound("account");
  return chain;
}

/** The chain that ends in an account that the caller covers: the one it names, or its own. Empty for `root`. */
export async function loadNamedChain(call: Call, id: string | undefined): Promise<StoredAccount[]> {
  if (id === undefined) return loadChain(call, call.caller.lineage);
  if (id === ROOT) return loadChain(call, reachable(call.caller, "account", { lineage: [] }).lineage);
  const account = reachable(call.caller, "account", await getAccount(call.table, id));
  return [...(await loadChain(call, account.lineage.slice(0, -1))), account];
}

interface Subject {
  id: string;
  name: string;
  lineage: Lineage;
}

/** The audit event for a change, to commit with it. `before` is undefined for a create, and `after` for a delete. */
export function receiptFor(
  call: Call,
  action: AuditAction,
  before: Subject | undefined,
  after: Subject | undefined,
): Receipt {
  const { id, name, lineage } = (after ?? before) as Subject;
  const key_id = action.startsWith("key.") ? id : null;
  const trust_id = action.startsWith("trust.") ? id : null;
  const idempotencyId = idempotencyIdOf(call, lineage);
  const made: Made = { ...(key_id && { key_id }), ...(trust_id && { trust_id }) };
  call.trace.key_id = key_id ?? undefined;
  return {
    event: {
      id: uuidV7(),
      action,
      account_id: ownerOf(lineage).id,
      lineage,
      key_id,
      trust_id,
      name,
      changes: changesBetween(fieldsFor(action), before, after),
      actor: call.caller.actor,
      actor_name: call.caller.name,
      source_ip: call.trace.source_ip ?? null,
      request_id: call.trace.request_id,
      created_at: timestamp(Date.now()),
    },
    retentionMs: durationMs(call.settings.auditRetention),
    idempotency: idempotencyId === undefined ? undefined : { id: idempotencyId, made },
  };
}

/** An idempotency key counts only for the same operation on the same thing, sent from the same account. */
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
  const hint = made.key_id
    ? ' A token is shown only once: if that reply was lost, rotate the key with overlap "0s".'
    : "";
  throw new Refusal("already_done", `A request with this Idempotency-Key has already been carried out.${hint}`, {
    made,
  });
}
