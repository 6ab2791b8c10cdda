/**
 * Who may see and do what. Every tenant and privilege rule of the management API is in this file.
 *
 * Two ideas run through it. A principal reaches only its own account and the accounts below it. And a principal can't give a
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
export interface Principal {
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

export const ROOT_PRINCIPAL: Principal = {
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
 * The principal that an API key stands for. A token that a rotation has replaced works only until `tokenEndsAt`, so its
 * principal expires then, even if the key itself never does.
 */
export function keyPrincipal(key: Key, tokenEndsAt: string | null): Principal {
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

export function trustPrincipal(trust: Trust, subject: string, expiresAt: string): Principal {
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

/** The tenant check: whether the record belongs to the principal's own account, or to an account below it. */
export function covers(principal: Principal, owned: { lineage: Lineage }): boolean {
  return principal.lineage.every(({ uid }, level) => owned.lineage[level]?.uid === uid);
}

/**
 * Returns the record if it exists and the principal covers it. Both failures give the same "not found", so a principal can't
 * learn what other tenants have.
 */
export function reachable<T extends { lineage: Lineage }>(
  principal: Principal,
  what: "key" | "account" | "trust",
  owned: T | undefined,
): T {
  if (owned === undefined || !covers(principal, owned)) throw notFound(what);
  return owned;
}

/** Upkeep works for all accounts at once, so how it fares could tell one tenant something of the others. */
export function assertMayReadUpkeep(principal: Principal): void {
  if (!covers(principal, { lineage: [] }))
    throw forbidden("Upkeep concerns the whole service, so only a credential of the account root may read its status.");
}

function isAbove(principal: Principal, owned: { lineage: Lineage }): boolean {
  return covers(principal, owned) && principal.lineage.length < owned.lineage.length;
}

function hasRole(principal: Principal, role: Role): boolean {
  return principal.role !== null && ROLES.indexOf(principal.role) >= ROLES.indexOf(role);
}

export function assertRole(principal: Principal, role: Role): void {
  if (hasRole(principal, role)) return;
  const held = principal.role === null ? "no role" : `the role ${principal.role}`;
  throw forbidden(`This needs the role ${role}, and the credential has ${held}.`);
}

export function assertInRootAccount(principal: Principal): void {
  if (principal.lineage.length > 0) throw forbidden("This needs an admin of the account root.");
}

function assertNotTestKey(principal: Principal): void {
  if (principal.environment !== "live") throw forbidden("A test key can only create and change test keys.");
}

/**
 * Says why a verifier may not see this key, or returns undefined if it may. A hidden key is reported as unknown, and
 * nothing is counted against its limits.
 */
export function whyHiddenFrom(principal: Principal, key: Key): string | undefined {
  if (!covers(principal, key)) return "other_account";
  return principal.environment === "test" && key.environment === "live" ? "test_verifier" : undefined;
}

/**
 * Decides whether a verify call may have a cost above 1. Such a call spends more of the key's limits than one request
 * by the key's holder would. So the principal must cover every key and account whose limit is charged, and may not charge
 * its own key, or the limits of a key that is managed from above.
 *
 * `limited` lists the key and its accounts, leaving out those that have no limit which counts this check.
 */
export function assertMayCharge(principal: Principal, key: Key, cost: number, limited: (Key | Account)[]): void {
  if (cost <= 1 || limited.length === 0) return;
  const refusal = (why: string): Refusal => forbidden(`A cost above 1 is refused, since ${why}.`);
  if (principal.actor === key.id) throw refusal("the key is this credential itself, and is under a limit");
  if (!limited.every((owner) => covers(principal, owner)))
    throw refusal("it would count against a limit or balance of an account above this credential's");
  if (limited.includes(key) && isManagedFromAbove(principal, key))
    throw refusal(`it would count against a limit or balance of a key that account ${key.managed_by} manages`);
}

function isManagedFromAbove(principal: Principal, key: Key): boolean {
  return key.managed_by !== key.account_id && !isAbove(principal, key);
}

/**
 * Chooses the account that manages a new key. By default that is the key's own account. A key in a sub-account is by
 * default managed by the principal's account instead, so a sub-account can't change a key that its parent made for it.
 */
export function managerOf(principal: Principal, lineage: Lineage, asked: string | undefined): string {
  const owner = ownerOf(lineage).id;
  const maker = ownerOf(principal.lineage).id;
  if (asked === undefined) return lineage.length > 1 ? maker : owner;
  if (asked !== owner && asked !== maker) throw forbidden("managed_by must be the key's account or this credential's.");
  return asked;
}

/** Why the principal may not change, rotate, revoke or delete a key that it can see, or undefined. */
export function obstacleToChanging(principal: Principal, key: Key): string | undefined {
  if (isManagedFromAbove(principal, key)) {
    return `The key is managed by account ${key.managed_by}, so its own account can't change it.`;
  }
  if (principal.environment === "test" && key.environment === "live") {
    return "A test key can only create and change test keys.";
  }
  return undefined;
}

export function assertMayChange(principal: Principal, key: Key): void {
  const obstacle = obstacleToChanging(principal, key);
  if (obstacle) throw forbidden(obstacle);
}

function assertHoldsScope(principal: Principal, scope: Scope, refusal: string): void {
  if (!fitsWithin(scope, principal.scope)) throw forbidden(refusal);
}

function assertHolds(principal: Principal, granted: { scope: Scope; role: Role | null }): void {
  const hint = principal.scope.kind === "read_only" ? " A read_only credential can only grant read_only." : "";
  assertHoldsScope(principal, granted.scope, `The scope would be wider than this credential's own.${hint}`);
  if (granted.role !== null) assertRole(principal, granted.role);
}

/**
 * Refuses a key that would have more rights than the principal has. `key` is the key as it would stand after a create, an
 * import, an edit, a rotation or being enabled.
 */
export function assertMayHandOut(principal: Principal, key: Key, now: number): void {
  assertMayChange(principal, key);
  assertHolds(principal, key);
  if (principal.maxKeyLifetime !== null && deadlineMs(key.expires_at) > now + durationMs(principal.maxKeyLifetime)) {
    throw forbidden(`The key must expire within ${principal.maxKeyLifetime}, the trust's max_key_lifetime.`);
  }
  if (key.role === null) return;
  if (!principal.mayGrantRoles) throw forbidden("The trust doesn't have allow_roles, so its keys can't have a role.");
  if (principal.kind === "key" && deadlineMs(key.expires_at) > deadlineMs(principal.expiresAt)) {
    throw forbidden(
      `A key with a role must expire by ${principal.expiresAt}, when the calling token does. Give expires_at.`,
    );
  }
  if (!addressesFitWithin(key.allowed_ips, principal.allowedIps)) {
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

export function assertMayEdit(principal: Principal, before: Key, edits: KeyEdits, now: number): void {
  assertMayChange(principal, before);
  // An edit that only disables the key grants nothing, so it is allowed even if the key has more rights than the
  // principal.
  if (edits.disabled === true && Object.keys(edits).length === 1) return;
  const after = { ...before, ...edits };
  for (const [setting, loosens] of principal.actor === before.id ? Object.entries(LOOSENS) : []) {
    if (loosens(before, after)) throw forbidden(`A key can't loosen its own ${setting}.`);
  }
  if (edits.scope === undefined) {
    const ways = "narrow it, revoke it, or set disabled alone";
    assertHoldsScope(
      principal,
      before.scope,
      `The key's scope is wider than this credential's own, so it can only ${ways}.`,
    );
  }
  // A key that edits itself is judged with the role that it has now. Otherwise it could drop its role in the same
  // request, and so escape the caps on expiry and addresses, which apply only to keys with a role.
  assertMayHandOut(principal, principal.actor === before.id ? { ...after, role: principal.role } : after, now);
}

/**
 * Decides whether the principal may change a key's credits or reset its usage. Either lets the key do more, as raising a
 * limit does, so the rules for an edit apply, and no key may do it for itself.
 */
export function assertMayReplenish(principal: Principal, key: Key, now: number): void {
  if (principal.actor === key.id) throw forbidden("A key can't change its own credits or reset its own usage.");
  assertMayEdit(principal, key, {}, now);
}

/**
 * Decides whether the principal may create or edit a trust. A trust never expires and works from any address. So a key
 * that expires or has `allowed_ips` may not write one, since it could use the trust to escape those restrictions.
 */
export function assertMayWriteTrust(principal: Principal, trust: Trust): void {
  assertNotTestKey(principal);
  if (!principal.mayGrantRoles) throw forbidden("Only a JWT whose trust has allow_roles can write a trust.");
  if (principal.kind === "key" && principal.expiresAt !== null) {
    throw forbidden("A trust is permanent, so a key that expires can't write one.");
  }
  if (principal.allowedIps !== null)
    throw forbidden("A trust works from any address, so a key with allowed_ips can't write one.");
  assertHolds(principal, trust);
  if (!isNoLonger(trust.max_key_lifetime, principal.maxKeyLifetime)) {
    throw forbidden(
      `max_key_lifetime must be at most ${principal.maxKeyLifetime}, that of this credential's own trust.`,
    );
  }
}

/**
 * Refuses an edit or delete of a trust that would give its JWTs more rights than the principal may grant. `after` is
 * undefined for a delete.
 *
 * Only one trust applies to a JWT. Once this trust stops applying, the JWT may match another of the account's trusts.
 * If that one gives more, the change amounts to a grant, so the principal must be allowed to write that other trust. If a
 * newer release stored either trust (`isKnown` is false), its rights can't be read for sure, and the worst is assumed.
 */
export function assertMayUncover(
  principal: Principal,
  before: Trust,
  after: Trust | undefined,
  all: Trust[],
  isKnown: (trust: Trust) => boolean,
): void {
  assertNotTestKey(principal);
  for (const other of uncoveredBy(before, after, all)) {
    const wider: Trust = isKnown(other)
      ? other
      : { ...other, role: "admin", scope: { kind: "all" }, max_key_lifetime: null, allow_roles: true };
    if (isKnown(before) && givesNoMore(wider, before)) continue;
    try {
      assertMayWriteTrust(principal, wider);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const cause = `This trust's tokens could then match the wider trust ${wider.id}, which this credential could not write.`;
      throw forbidden(`${cause} ${error.message}`);
    }
  }
}

/**
 * Only an admin of an account above may create or delete an account, or change its plan, limits, credits, usage or
 * `disabled`. So a customer can't raise their own limits or top up their own balance, even with an admin key.
 */
export function assertMayGovern(principal: Principal, account: { lineage: Lineage }): void {
  assertNotTestKey(principal);
  if (!isAbove(principal, account)) {
    throw forbidden(
      "Only an admin above an account can delete it, or change its plan, limits, credits, usage or disabled.",
    );
  }
}

/** An account's own admin may set these. Any other setting, also one that is added later, needs an admin above it. */
const DESCRIPTIVE_SETTINGS = ["name", "metadata"];

export function assertMayEditAccount(principal: Principal, account: Account, given: object): void {
  if (Object.keys(given).every((name) => DESCRIPTIVE_SETTINGS.includes(name))) assertNotTestKey(principal);
  else assertMayGovern(principal, account);
}

/**
 * Whether an edit of an account could give its existing keys and trusts a wider scope than the principal's own. That can
 * happen when the edit raises the account's scope ceiling, or enables the account. `before` and `after` are chains of
 * accounts that end in the edited one.
 */
export function couldWidenAccount(principal: Principal, before: Account[], after: Account[]): boolean {
  if (after.at(-1)?.disabled) return false;
  const ceiling = effectiveScope({ kind: "all" }, after);
  if (fitsWithin(ceiling, principal.scope)) return false;
  return before.at(-1)?.disabled === true || !fitsWithin(ceiling, effectiveScope({ kind: "all" }, before));
}

/**
 * Refuses an account's edit if it would leave this key or trust with a wider scope than the principal's own. Call it for
 * each key and trust in or below the account when `couldWidenAccount` is true.
 */
export function assertMayWiden(principal: Principal, held: { scope: Scope }, after: Account[]): void {
  const refusal = "This would put a key or trust into effect whose scope is wider than this credential's own.";
  assertHoldsScope(principal, effectiveScope(held.scope, after), refusal);
}
