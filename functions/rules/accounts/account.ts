import { forbidden, invalidField } from "../errors.ts";
import { intersect, isUnderCeiling, readScope, type Scope } from "../keys/scope.ts";
import { isNoFaster, isNoLarger, PAID_FORMAT, readPrepaid, readQuota, readRateLimit } from "../limits/limits.ts";
import { defaultsOf, type RecordOf, readerFor, type SettingsOf, setting, stamp } from "../stored/field-declarations.ts";
import * as read from "../stored/field-readers.ts";

/** An id can be used again after a delete; a uid never is. Ownership therefore goes by uid. */
export interface AccountRef {
  id: string;
  uid: string;
}

/** The accounts from just below `root` down to an owner. Empty for `root` itself. */
export type Lineage = AccountRef[];

export const readLineage: read.Reader<Lineage> = read.listOf(read.record({ id: read.text, uid: read.text }));

export const LIMIT_FIELDS = {
  /** Null leaves it to the plan, or to the default. */
  max_active_keys: setting(read.nullable(read.count)),
  scope: setting(read.nullable(readScope)),
  rate_limit: setting(read.nullable(readRateLimit)),
  quota: setting(read.since(PAID_FORMAT, readQuota)),
  max_sub_accounts: setting(read.optional(read.count, 0)),
};

export type AccountLimits = RecordOf<typeof LIMIT_FIELDS>;
export const NO_LIMITS_SET: AccountLimits = defaultsOf(LIMIT_FIELDS);

export const ACCOUNT_FIELDS = {
  id: stamp(read.text),
  uid: stamp(read.text),
  parent_id: stamp(read.text),
  lineage: stamp(readLineage),
  name: setting(read.text),
  metadata: setting(read.optional(read.anyObject, {})),
  disabled: setting(read.optional(read.flag, false)),
  plan: setting(read.nullable(read.text)),
  limits: setting(read.optional(readerFor(LIMIT_FIELDS), NO_LIMITS_SET)),
  prepaid: setting(readPrepaid),
  created_at: stamp(read.time),
  updated_at: stamp(read.time),
};

export type Account = RecordOf<typeof ACCOUNT_FIELDS>;
export type AccountSettings = SettingsOf<typeof ACCOUNT_FIELDS>;

/** Each plan's `max_active_keys`; null is unlimited. */
export type Plans = Record<string, number | null>;

export const ROOT = "root";
export const DEFAULT_MAX_ACTIVE_KEYS = 25;
const LEVELS_BELOW_ROOT = 2;

export function ownerOf(lineage: Lineage): AccountRef {
  return lineage.at(-1) ?? { id: ROOT, uid: ROOT };
}

/**
 * The lineage of a chain's last account. A chain is a lineage with each account loaded in full, from just below `root`
 * downward.
 */
export function lineageOf(chain: Account[]): Lineage {
  return chain.at(-1)?.lineage ?? [];
}

export function keyLimitSource(account: Account, plans: Plans): "limits" | "plan" | "default" {
  if (account.limits.max_active_keys !== null) return "limits";
  return account.plan !== null && Object.hasOwn(plans, account.plan) ? "plan" : "default";
}

export function ownKeyLimit(account: Account, plans: Plans): number {
  const source = keyLimitSource(account, plans);
  if (source === "default") return DEFAULT_MAX_ACTIVE_KEYS;
  const limit = source === "plan" ? plans[account.plan as string] : account.limits.max_active_keys;
  return limit ?? Number.POSITIVE_INFINITY;
}

/** A key counts against every account above it too, so the tightest of the chain is what its last account can have. */
export function keyLimit(chain: Account[], plans: Plans): number {
  return Math.min(...chain.map((account) => ownKeyLimit(account, plans)));
}

export function ceilingsOf(chain: Account[]): Scope[] {
  return chain.flatMap((account) => account.limits.scope ?? []);
}

/** What is left of a scope under every ceiling of the chain. */
export function effectiveScope(scope: Scope, chain: Account[]): Scope {
  return ceilingsOf(chain).reduce(intersect, scope);
}

export function assertUnderCeilings(scope: Scope, chain: Account[]): void {
  const binding = chain.find(({ limits }) => limits.scope !== null && !isUnderCeiling(scope, limits.scope));
  if (binding) throw forbidden(`The scope goes beyond the scope ceiling of account ${binding.id}.`);
}

export function assertPlanIsOffered(plan: string | null, plans: Plans): void {
  if (plan !== null && !Object.hasOwn(plans, plan))
    throw invalidField("plan", `must be one of: ${Object.keys(plans).join(", ")}`);
}

/**
 * Refuses limits that go beyond those of the accounts above. Only the limits that the request set are judged, so an
 * account can still be renamed or disabled after its parent's limits were lowered below its own. That is safe, since
 * every check applies the parent's limits too.
 */
export function assertLimitsWithinParent(
  account: Account,
  set: Partial<AccountLimits> & { plan?: string | null | undefined },
  ancestors: Account[],
  plans: Plans,
): void {
  if (set.max_sub_accounts && account.lineage.length >= LEVELS_BELOW_ROOT) {
    throw forbidden("A sub-account can't have sub-accounts of its own, so its max_sub_accounts must be 0.");
  }
  const most = keyLimit(ancestors, plans);
  if ((set.plan != null || set.max_active_keys != null) && ownKeyLimit(account, plans) > most) {
    throw forbidden(`max_active_keys can't go beyond the parent account's ${most}.`);
  }
  if (set.scope) assertUnderCeilings(set.scope, ancestors);
  for (const { id, limits } of ancestors) {
    if (set.rate_limit && limits.rate_limit && !isNoFaster(set.rate_limit, limits.rate_limit)) {
      throw forbidden(`rate_limit can't go beyond that of account ${id}.`);
    }
    if (set.quota && limits.quota && !isNoLarger(set.quota, limits.quota)) {
      throw forbidden(`quota can't go beyond that of account ${id}.`);
    }
  }
}
