/**
 * Who may see and do what. Every tenant and privilege rule of the management API is in this file.
 *
 * Two ideas run through it. A caller reaches only its own account and the accounts below it. And a caller can't give a
 * key or a trust more rights than it has itself.
 */
import { type Account, effectiveScope, type Lineage, ownerOf, ROOT } from "./accounts/account.ts";
import { forbidden, notFound, Refusal } from "./errors.ts";
import { addressesFitWithin } from "./keys/allowed-ips.ts";
import type { Environment } from "./keys/environment.ts";
import { type Key, type KeyEdits, type KeySettings, ROLES, type Role } from "./keys/key.ts";
import { fitsWithin, type Scope } from "./keys/scope.ts";
import { loosensNamedLimits, loosensQuota, loosensRateLimit } from "./limits/limits.ts";
import { deadlineMs, durationMs, earliest } from "./time.ts";
import { givesNoMore, isNoLonger, type Trust, uncoveredBy } from "./trusts/trust.ts";

/** The identity and rights of whoever sent a request: the root key, an API key, or a JWT that matched a trust. */
export interface Caller {
  kind: "root" | "key" | "jwt";
  /** `root`, the key's id, or `trust:` and the trust's id. */
  actor: string;
  /** The key's name, or the JWT's subject. */
  name: string;
  lineage: Lineage;
  role: Role | null;
  scope: Scope;
  environment: Environment;
  allowedIps: string[] | null;
  /** When the credential itself stops working. */
  expiresAt: string | null;
  maxKeyLifetime: string | null;
  mayGrantRoles: boolean;
}

export const ROOT_CALLER: Caller = {
  kind: "root",
  actor: ROOT,
  name: ROOT,
  lineage: [],
  role: "admin",
  scope: { kind: "all" },
  environment: "live",
  allowedIps: null,
  expiresAt: null,
  maxKeyLifetime: null,
  mayGrantRoles: true,
};

/**
 * The caller that an API key stands for. A token that a rotation has replaced works only until `tokenEndsAt`, so its
 * caller expires then, even if the key itself never does.
 */
export function keyCaller(key: Key, tokenEndsAt: string | null): Caller {
  return {
    kind: "key",
    actor: key.id,
    name: key.name,
    lineage: key.lineage,
    role: key.role,
    scope: key.scope,
    environment: key.environment,
    allowedIps: key.allowed_ips,
    expiresAt: earliest(key.expires_at, tokenEndsAt),
    maxKeyLifetime: null,
    mayGrantRoles: true,
  };
}

export function trustCaller(trust: Trust, subject: string, expiresAt: string): Caller {
  return {
    kind: "jwt",
    actor: `trust:${trust.id}`,
    name: subject,
    lineage: trust.lineage,
    role: trust.role,
    scope: trust.scope,
    environment: "live",
    allowedIps: null,
    expiresAt,
    maxKeyLifetime: trust.max_key_lifetime,
    mayGrantRoles: trust.allow_roles,
  };
}

/** The tenant check: whether the record belongs to the caller's own account, or to an account below it. */
export function covers(caller: Caller, owned: { lineage: Lineage }): boolean {
  return caller.lineage.every(({ uid }, level) => owned.lineage[level]?.uid === uid);
}

/**
 * Returns the record if it exists and the caller covers it. Both failures give the same "not found", so a caller can't
 * learn what other tenants have.
 */
export function reachable<T extends { lineage: Lineage }>(
  caller: Caller,
  what: "key" | "account" | "trust",
  owned: T | undefined,
): T {
  if (owned === undefined || !covers(caller, owned)) throw notFound(what);
  return owned;
}

function isAbove(caller: Caller, owned: { lineage: Lineage }): boolean {
  return covers(caller, owned) && caller.lineage.length < owned.lineage.length;
}

function hasRole(caller: Caller, role: Role): boolean {
  return caller.role !== null && ROLES.indexOf(caller.role) >= ROLES.indexOf(role);
}

export function assertRole(caller: Caller, role: Role): void {
  if (hasRole(caller, role)) return;
  const held = caller.role === null ? "no role" : `the role ${caller.role}`;
  throw forbidden(`This needs the role ${role}, and the credential has ${held}.`);
}

export function assertInRootAccount(caller: Caller): void {
  if (caller.lineage.length > 0) throw forbidden("This needs an admin of the account root.");
}

function assertLiveCaller(caller: Caller): void {
  if (caller.environment !== "live") throw forbidden("A test key can only create and change test keys.");
}

/**
 * Says why a verifier may not see this key, or returns undefined if it may. A hidden key is reported as unknown, and
 * nothing is counted against its limits.
 */
export function whyHiddenFrom(caller: Caller, key: Key): string | undefined {
  if (!covers(caller, key)) return "other_account";
  return caller.environment === "test" && key.environment === "live" ? "test_verifier" : undefined;
}

/**
 * Decides whether a verify call may have a cost above 1. Such a call spends more of the key's limits than one request
 * by the key's holder would. So the caller must cover every key and account whose limit is charged, and may not charge
 * its own key, or the limits of a key that is managed from above.
 *
 * `limited` lists the key and its accounts, leaving out those that have no limit which counts this check.
 */
export function assertMayCharge(caller: Caller, key: Key, cost: number, limited: (Key | Account)[]): void {
  if (cost <= 1 || limited.length === 0) return;
  const refusal = (why: string): Refusal => forbidden(`A cost above 1 is refused, since ${why}.`);
  if (caller.actor === key.id) throw refusal("the key is the caller's own, and is under a limit");
  if (!limited.every((owner) => covers(caller, owner)))
    throw refusal("it would count against a limit or balance of an account above the caller's");
  if (limited.includes(key) && isManagedFromAbove(caller, key))
    throw refusal(`it would count against a limit or balance of a key that account ${key.managed_by} manages`);
}

function isManagedFromAbove(caller: Caller, key: Key): boolean {
  return key.managed_by !== key.account_id && !isAbove(caller, key);
}

/**
 * Chooses the account that manages a new key. By default that is the key's own account. A key in a sub-account is by
 * default managed by the caller's account instead, so a sub-account can't change a key that its parent made for it.
 */
export function managerOf(caller: Caller, lineage: Lineage, asked: string | undefined): string {
  const owner = ownerOf(lineage).id;
  const maker = ownerOf(caller.lineage).id;
  if (asked === undefined) return lineage.length > 1 ? maker : owner;
  if (asked !== owner && asked !== maker) throw forbidden("managed_by must be the key's account or the caller's.");
  return asked;
}

/** Why the caller may not change, rotate, revoke or delete a key that it can see, or undefined. */
export function obstacleToChanging(caller: Caller, key: Key): string | undefined {
  if (isManagedFromAbove(caller, key)) {
    return `The key is managed by account ${key.managed_by}, so its own account can't change it.`;
  }
  if (caller.environment === "test" && key.environment === "live") {
    return "A test key can only create and change test keys.";
  }
  return undefined;
}

export function assertMayChange(caller: Caller, key: Key): void {
  const obstacle = obstacleToChanging(caller, key);
  if (obstacle) throw forbidden(obstacle);
}

function assertHoldsScope(caller: Caller, scope: Scope, refusal: string): void {
  if (!fitsWithin(scope, caller.scope)) throw forbidden(refusal);
}

function assertHolds(caller: Caller, granted: { scope: Scope; role: Role | null }): void {
  const hint = caller.scope.kind === "read_only" ? " A read_only caller can only grant read_only." : "";
  assertHoldsScope(caller, granted.scope, `The scope would be wider than the caller's own.${hint}`);
  if (granted.role !== null) assertRole(caller, granted.role);
}

/**
 * Refuses a key that would have more rights than the caller has. `key` is the key as it would stand after a create, an
 * import, an edit, a rotation or being enabled.
 */
export function assertMayHandOut(caller: Caller, key: Key, now: number): void {
  assertMayChange(caller, key);
  assertHolds(caller, key);
  if (caller.maxKeyLifetime !== null && deadlineMs(key.expires_at) > now + durationMs(caller.maxKeyLifetime)) {
    throw forbidden(`The key must expire within ${caller.maxKeyLifetime}, the trust's max_key_lifetime.`);
  }
  if (key.role === null) return;
  if (!caller.mayGrantRoles) throw forbidden("The trust doesn't have allow_roles, so its keys can't have a role.");
  if (caller.kind === "key" && deadlineMs(key.expires_at) > deadlineMs(caller.expiresAt)) {
    throw forbidden(
      `A key with a role must expire by ${caller.expiresAt}, when the calling token does. Give expires_at.`,
    );
  }
  if (!addressesFitWithin(key.allowed_ips, caller.allowedIps)) {
    throw forbidden("A key with a role must have allowed_ips within the calling key's own.");
  }
}

type Descriptive = "name" | "description" | "group" | "metadata" | "declared_in";
/**
 * The settings that need no entry in `LOOSENS`. A key that edits itself has a role, so `assertMayHandOut` already keeps
 * its scope, role, expiry and addresses within what it has now. It can't enable itself, since a disabled key can't
 * call.
 */
type CappedAnyway = "scope" | "role" | "expires_at" | "allowed_ips" | "disabled";

/**
 * For each remaining setting of a key, a test of whether an edit loosens it. Adding a setting to keys is a type error
 * until it is listed here or in one of the two types above, so that none can be forgotten.
 */
const LOOSENS: Record<Exclude<keyof KeySettings, Descriptive | CappedAnyway>, (before: Key, after: Key) => boolean> = {
  rate_limit: (before, after) => loosensRateLimit(before.rate_limit, after.rate_limit),
  quota: (before, after) => loosensQuota(before.quota, after.quota),
  limits: (before, after) => loosensNamedLimits(before.limits, after.limits),
  prepaid: (before, after) => Boolean(before.prepaid) && !after.prepaid,
};

/** The settings in which an edit lets a key do more, or for longer. */
export function widenedBy(before: Key, after: Key): string[] {
  const widens = {
    scope: !fitsWithin(after.scope, before.scope),
    role: ROLES.indexOf(after.role as Role) > ROLES.indexOf(before.role as Role),
    expires_at: deadlineMs(after.expires_at) > deadlineMs(before.expires_at),
    allowed_ips: !addressesFitWithin(after.allowed_ips, before.allowed_ips),
    disabled: before.disabled && !after.disabled,
  } satisfies Record<CappedAnyway, boolean>;
  const loosens = Object.entries(LOOSENS).map(([setting, isLooser]) => [setting, isLooser(before, after)] as const);
  return [...Object.entries(widens), ...loosens].flatMap(([setting, isWider]) => (isWider ? setting : []));
}

export function assertMayEdit(caller: Caller, before: Key, edits: KeyEdits, now: number): void {
  assertMayChange(caller, before);
  // An edit that only disables the key grants nothing, so it is allowed even if the key has more rights than the
  // caller.
  if (edits.disabled === true && Object.keys(edits).length === 1) return;
  const after = { ...before, ...edits };
  for (const [setting, loosens] of caller.actor === before.id ? Object.entries(LOOSENS) : []) {
    if (loosens(before, after)) throw forbidden(`A key can't loosen its own ${setting}.`);
  }
  if (edits.scope === undefined) {
    const ways = "narrow it, revoke it, or set disabled alone";
    assertHoldsScope(caller, before.scope, `The key's scope is wider than the caller's own, so it can only ${ways}.`);
  }
  // A key that edits itself is judged with the role that it has now. Otherwise it could drop its role in the same
  // request, and so escape the caps on expiry and addresses, which apply only to keys with a role.
  assertMayHandOut(caller, caller.actor === before.id ? { ...after, role: caller.role } : after, now);
}

/**
 * Decides whether the caller may change a key's credits or reset its usage. Either lets the key do more, as raising a
 * limit does, so the rules for an edit apply, and no key may do it for itself.
 */
export function assertMayReplenish(caller: Caller, key: Key, now: number): void {
  if (caller.actor === key.id) throw forbidden("A key can't change its own credits or reset its own usage.");
  assertMayEdit(caller, key, {}, now);
}

/**
 * Decides whether the caller may create or edit a trust. A trust never expires and works from any address. So a key
 * that expires or has `allowed_ips` may not write one, since it could use the trust to escape those restrictions.
 */
export function assertMayWriteTrust(caller: Caller, trust: Trust): void {
  assertLiveCaller(caller);
  if (!caller.mayGrantRoles) throw forbidden("Only a JWT whose trust has allow_roles can write a trust.");
  if (caller.kind === "key" && caller.expiresAt !== null) {
    throw forbidden("A trust is permanent, so a key that expires can't write one.");
  }
  if (caller.allowedIps !== null)
    throw forbidden("A trust works from any address, so a key with allowed_ips can't write one.");
  assertHolds(caller, trust);
  if (!isNoLonger(trust.max_key_lifetime, caller.maxKeyLifetime)) {
    throw forbidden(`max_key_lifetime must be at most ${caller.maxKeyLifetime}, that of the caller's own trust.`);
  }
}

/**
 * Refuses an edit or delete of a trust that would give its JWTs more rights than the caller may grant. `after` is
 * undefined for a delete.
 *
 * Only one trust applies to a JWT. Once this trust stops applying, the JWT may match another of the account's trusts.
 * If that one gives more, the change amounts to a grant, so the caller must be allowed to write that other trust. If a
 * newer release stored either trust (`isKnown` is false), its rights can't be read for sure, and the worst is assumed.
 */
export function assertMayUncover(
  caller: Caller,
  before: Trust,
  after: Trust | undefined,
  all: Trust[],
  isKnown: (trust: Trust) => boolean,
): void {
  assertLiveCaller(caller);
  for (const other of uncoveredBy(before, after, all)) {
    const wider: Trust = isKnown(other)
      ? other
      : { ...other, role: "admin", scope: { kind: "all" }, max_key_lifetime: null, allow_roles: true };
    if (isKnown(before) && givesNoMore(wider, before)) continue;
    try {
      assertMayWriteTrust(caller, wider);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const cause = `This trust's tokens could then match the wider trust ${wider.id}, which the caller could not write.`;
      throw forbidden(`${cause} ${error.message}`);
    }
  }
}

/**
 * Only an admin of an account above may create or delete an account, or change its plan, limits, credits, usage or
 * `disabled`. So a customer can't raise their own limits or top up their own balance, even with an admin key.
 */
export function assertMayGovern(caller: Caller, account: { lineage: Lineage }): void {
  assertLiveCaller(caller);
  if (!isAbove(caller, account)) {
    throw forbidden(
      "Only an admin above an account can delete it, or change its plan, limits, credits, usage or disabled.",
    );
  }
}

/** An account's own admin may set these. Any other setting, also one that is added later, needs an admin above it. */
const DESCRIPTIVE_SETTINGS = ["name", "metadata"];

export function assertMayEditAccount(caller: Caller, account: Account, given: object): void {
  if (Object.keys(given).every((name) => DESCRIPTIVE_SETTINGS.includes(name))) assertLiveCaller(caller);
  else assertMayGovern(caller, account);
}

/**
 * Whether an edit of an account could give its existing keys and trusts a wider scope than the caller's own. That can
 * happen when the edit raises the account's scope ceiling, or enables the account. `before` and `after` are chains of
 * accounts that end in the edited one.
 */
export function couldWidenAccount(caller: Caller, before: Account[], after: Account[]): boolean {
  if (after.at(-1)?.disabled) return false;
  const ceiling = effectiveScope({ kind: "all" }, after);
  if (fitsWithin(ceiling, caller.scope)) return false;
  return before.at(-1)?.disabled === true || !fitsWithin(ceiling, effectiveScope({ kind: "all" }, before));
}

/**
 * Refuses an account's edit if it would leave this key or trust with a wider scope than the caller's own. Call it for
 * each key and trust in or below the account when `couldWidenAccount` is true.
 */
export function assertMayWiden(caller: Caller, held: { scope: Scope }, after: Account[]): void {
  const refusal = "This would put a key or trust into effect whose scope is wider than the caller's own.";
  assertHoldsScope(caller, effectiveScope(held.scope, after), refusal);
}
