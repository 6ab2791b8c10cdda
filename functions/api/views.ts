/**
 * Turns records into the API's replies. Only fields that the reply's schema names are copied, so a hash never leaks.
 */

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
} from "../rules/accounts/account.ts";
import type { AuditEvent } from "../rules/audit-events.ts";
import { type Key, statusOf } from "../rules/keys/key.ts";
import type { Allowance } from "../rules/limits/counters.ts";
import { type LimitUsage, tightest } from "../rules/limits/limit-sets.ts";
import { timestamp } from "../rules/time.ts";
import type { Trust } from "../rules/trusts/trust.ts";
import type { StoredAccount } from "../store/accounts/reads.ts";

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
  return shown(reply.key, {
    ...key,
    prepaid: Boolean(key.prepaid),
    status: statusOf(key, Date.now()),
    last_used_at: timeView(lastUsedAt),
  });
}

type AllowanceView = NonNullable<Reply<"verifyKey">["allowance"]>;

export function allowanceView({ limit, remaining, resetsAt }: Allowance): AllowanceView {
  return { limit, remaining, resets_at: timeView(resetsAt) };
}

function leftOf(limitUsages: LimitUsage[], label: string): AllowanceView | null {
  const least = tightest(limitUsages, Date.now(), label);
  return least ? allowanceView(least) : null;
}

/** What is left of the accounts' limits, or with the prefix "" of the key's own. */
export function remainingView(
  limitUsages: LimitUsage[],
  prefix: "" | "account_",
): Reply<"getAccountUsage">["remaining"] {
  const left = (label: string): AllowanceView | null => leftOf(limitUsages, prefix + label);
  return { rate_limit: left("rate_limit"), quota: left("quota"), credits: left("credits")?.remaining ?? null };
}

export function keyRemainingView(key: Key, limitUsages: LimitUsage[]): Reply<"keyInfo">["remaining"] {
  const [own, shared] = [remainingView(limitUsages, ""), remainingView(limitUsages, "account_")];
  return {
    rate_limit: own.rate_limit,
    quota: own.quota,
    account_rate_limit: shared.rate_limit,
    account_quota: shared.quota,
    limits: Object.fromEntries(
      Object.keys(key.limits ?? {}).map((name) => [name, leftOf(limitUsages, name) as AllowanceView]),
    ),
    credits: own.credits,
    account_credits: shared.credits,
  };
}

export const ROOT_ACCOUNT_VIEW: Reply<"getAccount"> = {
  id: ROOT,
  parent_id: null,
  name: ROOT,
  metadata: {},
  disabled: false,
  plan: null,
  limits: { ...NO_LIMITS_SET, max_sub_accounts: null },
  prepaid: false,
  max_active_keys_from: "default",
  active_keys: null,
  sub_accounts: null,
  created_at: null,
  updated_at: null,
};

export function accountView(
  account: StoredAccount,
  ancestors: Account[],
  activeKeys: number,
  plans: Plans,
): Reply<"getAccount"> {
  const limit = keyLimit([...ancestors, account], plans);
  return shown(reply.account, {
    ...account,
    prepaid: Boolean(account.prepaid),
    limits: { ...account.limits, max_active_keys: Number.isFinite(limit) ? limit : null },
    max_active_keys_from: limit < ownKeyLimit(account, plans) ? ("parent" as const) : keyLimitSource(account, plans),
    active_keys: activeKeys,
    sub_accounts: account.subAccounts,
  });
}

export function trustView(trust: Trust): Reply<"getTrust"> {
  return shown(reply.trust, trust);
}

export function eventView(event: AuditEvent): Reply<"listEvents">["data"][number] {
  return shown(reply.auditEvent, event);
}
