/** Which controls to show. The service judges every call again. */

import type { Key as RuleKey } from "../../../rules/keys/key.ts";
import { intersect, type Scope } from "../../../rules/keys/scope.ts";
import { obstacleToChanging, type Principal, ROOT_PRINCIPAL } from "../../../rules/privilege.ts";
import type { Account, Key, Trust } from "../api/types.ts";
import { session } from "./session.ts";

export function isAdmin(): boolean {
  return session().me.role === "admin";
}

/** Whatever the API shows is in the principal's account or below it. */
export function isOwnAccount(id: string): boolean {
  return id === session().me.account_id;
}

export function isOwnKey({ id }: Key): boolean {
  return id === session().me.actor;
}

export function isOwnTrust({ id }: Trust): boolean {
  return `trust:${id}` === session().me.actor;
}

/** A key as the service's rules take it, in a tree whose top is the principal's account. */
export function forRules(key: Key): RuleKey {
  const lineage = isOwnAccount(key.account_id) ? [] : [{ id: key.account_id, uid: key.account_id }];
  return { ...key, lineage, info: null, disabled: key.status === "disabled" };
}

/** Why even an admin can't change the key, or undefined. */
export function obstacleTo(key: Key): string | undefined {
  const principal: Principal = { ...ROOT_PRINCIPAL, environment: session().me.environment };
  return obstacleToChanging(principal, forRules(key));
}

export function mayChangeKey(key: Key): boolean {
  return isAdmin() && !obstacleTo(key);
}

export function mayChangeAccounts(): boolean {
  return isAdmin() && session().me.environment === "live";
}

export function mayWriteTrusts(): boolean {
  return mayChangeAccounts() && session().me.allow_roles;
}

export function hasSubAccounts({ limits, sub_accounts }: Account): boolean {
  return limits.max_sub_accounts !== 0 || sub_accounts !== 0;
}

/** The widest scope that the principal can give a key in the account. */
export function widestScopeIn({ limits }: Account): Scope {
  return intersect(session().me.scope, limits.scope ?? { kind: "all" });
}
