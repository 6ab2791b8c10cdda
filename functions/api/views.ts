/** Records as the API shows them. A key's fields are named one by one, so that its hashes never leave. */

import type { Reply } from "../contract/route-table.ts";
import { type Account, keyLimit, keyLimitSource, ownKeyLimit, type Plans, ROOT } from "../keys/account.ts";
import type { AuditEvent } from "../keys/audit.ts";
import { type Key, statusOf } from "../keys/key.ts";
import { timestamp } from "../keys/time.ts";
import type { Trust } from "../keys/trust.ts";
import type { StoredAccount } from "../store/account-reads.ts";

export function keyView(key: Key, lastUsedAt: number | null): Reply<"getKey"> {
  return {
    id: key.id,
    account_id: key.account_id,
    name: key.name,
    description: key.description,
    group: key.group,
    metadata: key.metadata,
    key_prefix: key.key_prefix,
    environment: key.environment,
    scope: key.scope,
    role: key.role,
    status: statusOf(key, Date.now()),
    allowed_ips: key.allowed_ips,
    rate_limit: key.rate_limit,
    quota: key.quota,
    created_by: key.created_by,
    managed_by: key.managed_by,
    declared_in: key.declared_in,
    expires_at: key.expires_at,
    last_used_at: lastUsedAt === null ? null : timestamp(lastUsedAt),
    rotated_at: key.rotated_at,
    revoked_at: key.revoked_at,
    created_at: key.created_at,
    updated_at: key.updated_at,
  };
}

export const ROOT_ACCOUNT_VIEW: Reply<"getAccount"> = {
  id: ROOT,
  parent_id: null,
  name: ROOT,
  metadata: {},
  disabled: false,
  plan: null,
  limits: { max_active_keys: null, scope: null, rate_limit: null, max_sub_accounts: null },
  max_active_keys_from: "default",
  active_keys: null,
  sub_accounts: null,
  created_at: null,
  updated_at: null,
};

export function accountView(
  account: StoredAccount,
  ancestors: Account[],
  liveKeys: number,
  plans: Plans,
): Reply<"getAccount"> {
  const limit = keyLimit([...ancestors, account], plans);
  return {
    id: account.id,
    parent_id: account.parent_id,
    name: account.name,
    metadata: account.metadata,
    disabled: account.disabled,
    plan: account.plan,
    limits: { ...account.limits, max_active_keys: Number.isFinite(limit) ? limit : null },
    max_active_keys_from: limit < ownKeyLimit(account, plans) ? "parent" : keyLimitSource(account, plans),
    active_keys: liveKeys,
    sub_accounts: account.subAccounts,
    created_at: account.created_at,
    updated_at: account.updated_at,
  };
}

export function trustView({ lineage: _lineage, ...trust }: Trust): Reply<"getTrust"> {
  return trust;
}

export function eventView({ lineage: _lineage, ...event }: AuditEvent): Reply<"listEvents">["data"][number] {
  return event;
}
