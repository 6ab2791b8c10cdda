/** What a route's handler is given. */
import type { Checker } from "../check/checker.ts";
import type { Body, Query, Reply, RouteName } from "../contract/route-table.ts";
import { type Lineage, ROOT } from "../rules/accounts/account.ts";
import { forbidden, notFound } from "../rules/errors.ts";
import type { Key } from "../rules/keys/key.ts";
import { type Principal, reachable } from "../rules/privilege.ts";
import type { ServiceSettings } from "../rules/settings/settings.ts";
import type { LogEntry } from "../runtime/log.ts";
import { getAccount, getChain, type StoredAccount } from "../store/accounts/reads.ts";
import type { Table } from "../store/table/table.ts";
import type { ConditionCheck } from "../store/table/writes.ts";
import type { Cursors } from "./cursors.ts";
import type { JwtVerifier } from "./jwt.ts";
import type { PlanCache } from "./plan-cache.ts";

/** The objects that all requests to one instance share. */
export interface Service {
  table: Table;
  settings: ServiceSettings;
  plans: PlanCache;
  rootKeyHash: string;
  checker: Checker;
  jwts: JwtVerifier;
  cursors: Cursors;
}

export interface Authenticated {
  principal: Principal;
  /** The principal's own key, if it presented one. */
  principalKey?: Key | undefined;
  principalTokenId?: string | undefined;
  /**
   * A condition for the transaction of a change. It fails if the principal's key, or for a JWT its account's trusts,
   * changed after authentication. It is undefined for the root key, which isn't stored.
   */
  principalUnchanged?: ConditionCheck | undefined;
}

/** One authenticated request. Its `table` has the request's deadline. */
export interface Call extends Service, Authenticated {
  /** Checks the request's credential and role once more. */
  admitAgain(): Promise<Authenticated>;
  routeName: RouteName;
  /** The `{id}` of the path. */
  id: string;
  /** The `{token_id}` of the path. */
  tokenId: string;
  idempotencyKey: string | undefined;
  /** From `Keyward-Route`: the route for which a server verifies a key, or null if the server doesn't know it. */
  verifiedRoute: string | null | undefined;
  /** The request's log line, for a handler to add to. */
  logEntry: LogEntry;
}

export type Handler<N extends RouteName> = (call: Call, input: { body: Body<N>; query: Query<N> }) => Promise<Reply<N>>;

/** The accounts of a lineage as they stand now. */
export async function loadChain(call: Call, lineage: Lineage): Promise<StoredAccount[]> {
  const chain = await getChain(call.table, lineage);
  if (!chain) throw notFound("account");
  return chain;
}

/**
 * Adds its accounts to a key or trust. Throws "not found" if the principal doesn't cover it, or if one of its accounts has
 * been deleted, even though upkeep hasn't removed its item yet.
 */
export async function withChain<T extends { lineage: Lineage }>(
  call: Call,
  what: "key" | "trust",
  found: T | undefined,
): Promise<T & { chain: StoredAccount[] }> {
  const stored = reachable(call.principal, what, found);
  const chain = await getChain(call.table, stored.lineage);
  if (!chain) throw notFound(what);
  return { ...stored, chain };
}

/**
 * Loads the account with this id and the accounts above it, from the top down. With no id it loads the principal's own.
 * The chain is empty for `root`. Throws "not found" unless the principal covers the account.
 */
export async function loadNamedChain(call: Call, id: string | undefined): Promise<StoredAccount[]> {
  if (id === undefined) return loadChain(call, call.principal.lineage);
  if (id === ROOT) return loadChain(call, reachable(call.principal, "account", { lineage: [] }).lineage);
  const account = reachable(call.principal, "account", await getAccount(call.table, id));
  return [...(await loadChain(call, account.lineage.slice(0, -1))), account];
}

/** Loads the account that the request's path names, in order to change it. `root` can't be changed, and is refused. */
export async function loadBelowRoot(call: Call): Promise<{ account: StoredAccount; ancestors: StoredAccount[] }> {
  const ancestors = await loadNamedChain(call, call.id);
  const account = ancestors.pop();
  if (!account) throw forbidden("The account root can't be changed or deleted.");
  return { account, ancestors };
}
