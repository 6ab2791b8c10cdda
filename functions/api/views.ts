/** Records as the API shows them. Only the fields that a reply's schema names leave, so a hash never does. */

import * as reply from "../contract/replies.ts";
import type { Reply } from "../contract/route-table.ts";
import {
  type Account,
  keyLimit,
  keyLimitSource,
  NO_LIMITS_SET,
  ownKeyLimit,
  type Plans,
  ROOT,
} from "../keys/account.ts";
import type { AuditEvent } from "../keys/audit.ts";
import { type Key, statusOf } from "../keys/key.ts";
import { timestamp } from "../keys/time.ts";
import type { Trust } from "../keys/trust.ts";
import type { StoredAccount } from "../store/account-reads.ts";

function shown<Shape extends object, View extends Record<keyof Shape, unknown>>(
  { shape }: { shape: Shape },
  view: View,
): Pick<View, keyof Shape> {
  const names = Object.keys(shape) as (keyof Shape)[];
  return Object.fromEntries(names.map((name) => [name, view[name]])) as Pick<View, keyof Shape>;
}

export function timeView(ms: number | null): string | null {
  return ms === null ? null : timestamp(ms);
}

export function keyView(key: Key, lastUsedAt: number | null): Reply<"getKey"> {
  return shown(reply.key, { ...key, status: statusOf(key, Date.now()), last_used_at: timeView(lastUsedAt) });
}

export const ROOT_ACCOUNT_VIEW: Reply<"getAccount"> = {
  id: ROOT,
  parent_id: null,
  name: ROOT,
  metadata: {},
  disabled: false,
  plan: null,
  limits: { ...NO_LIMITS_SET, max_sub_accounts: null },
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
  return shown(reply.account, {
    ...account,
    limits: { ...account.limits, max_active_keys: Number.isFinite(limit) ? limit : null },
    max_active_keys_from: limit < ownKeyLimit(account, plans) ? ("parent" as const) : keyLimitSource(account, plans),
    active_keys: liveKeys,
    sub_accounts: account.subAccounts,
  });
}

export function trustView(trust: Trust): Reply<"getTrust"> {
  return shown(reply.trust, trust);
}

export function eventView(event: AuditEvent): Reply<"listEvents">["data"][number] {
  return shown(reply.auditEvent, event);
}
