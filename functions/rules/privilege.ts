/** Who may see and do what. Every tenant and privilege rule of the management API is in this file. */
import { type Account, effectiveScope, type Lineage, ownerOf, ROOT } from "./accounts/account.ts";
import { forbidden, notFound, Refusal } from "./errors.ts";
import { addressesFitWithin } from "./keys/allowed-ips.ts";
import type { Environment } from "./keys/environment.ts";
import { type Key, type KeyEdits, type KeySettings, ROLES, type Role } from "./keys/key.ts";
import { fitsWithin, type Scope } from "./keys/scope.ts";
import { loosensNamedLimits, loosensQuota, loosensRateLimit } from "./limits/limits.ts";
import { deadlineMs, durationMs, earliest } from "./time.ts";
import { givesNoMore, isNoLonger, type Trust, uncoveredBy } from "./trusts/trust.ts";

/** What a credential holds, whichever kind it is. */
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

/** A token in its overlap is short-lived even when its key is not. */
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

/** The tenant check: a role covers its own account and those below. */
export function covers(caller: Caller, owned: { lineage: Lineage }): boolean {
  return caller.lineage.every(({ uid }, level) => owned.lineage[level]?.uid === uid);
}

/** The thing, if it exists and the caller covers it. */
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

/** Why a verifier must be told that a key is unknown, and spend nothing of it, or undefined. */
export function whyHiddenFrom(caller: Caller, key: Key): string | undefined {
  if (!covers(caller, key)) return "other_account";
  return caller.environment === "test" && key.environment === "live" ? "test_verifier" : undefined;
}

/**
 * A verify that counts more than 1 spends what no request of the key's holder did. So the caller must be one whom the
 * limits belong to. `limited` are those of the key and its accounts that have a limit which would count the check.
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

/** Who manages a new key: by default its own account, or, in a sub-account, whoever above made it. */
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

/** Nobody hands out more than they hold: judges the key that a create, import, edit, rotation or enable results in. */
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
/** A caller has a role, so `assertMayHandOut` caps these also where it edits itself. A disabled key can't call at all. */
type CappedAnyway = "scope" | "role" | "expires_at" | "allowed_ips" | "disabled";

/** Whether an edit loosens a limit, for every other setting of a key. A new one is a type error until it is judged. */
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
  const loosens = Object.entries(LOOSENS).map(([setting, judge]) => [setting, judge(before, after)] as const);
  return [...Object.entries(widens), ...loosens].flatMap(([setting, isWider]) => (isWider ? setting : []));
}

export function assertMayEdit(caller: Caller, before: Key, edits: KeyEdits, now: number): void {
  assertMayChange(caller, before);
  // Only disabling, like revoking, hands out nothing.
  if (edits.disabled === true && Object.keys(edits).length === 1) return;
  const after = { ...before, ...edits };
  for (const [setting, loosens] of caller.actor === before.id ? Object.entries(LOOSENS) : []) {
    if (loosens(before, after)) throw forbidden(`A key can't loosen its own ${setting}.`);
  }
  if (edits.scope === undefined) {
    const ways = "narrow it, revoke it, or set disabled alone";
    assertHoldsScope(caller, before.scope, `The key's scope is wider than the caller's own, so it can only ${ways}.`);
  }
  // The caller's role is judged as it stands, so that dropping it in the same request doesn't lift the caps.
  assertMayHandOut(caller, caller.actor === before.id ? { ...after, role: caller.role } : after, now);
}

/** Changing a key's credits or resetting its usage gives it more, as raising a limit does, so the same rules hold. */
export function assertMayReplenish(caller: Caller, key: Key, now: number): void {
  if (caller.actor === key.id) throw forbidden("A key can't change its own credits or reset its own usage.");
  assertMayEdit(caller, key, {}, now);
}

/** A trust never expires and works from anywhere, so only a credential that is as lasting may write one. */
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
 * For editing a trust or, with no `after`, deleting it. Its tokens may then fall through to another of the account's
 * trusts. If that one gives more, the change is a grant, and the caller must be able to write that trust itself.
 * Where a newer release stored one of the two (`isKnown` is false), the worst is assumed of it.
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

/** For creating or deleting an account, and for its plan, limits, credits, usage and `disabled`. */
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
 * Whether changing an account could give its existing keys and trusts more than the caller holds, by lifting its
 * ceiling or enabling it. Both arguments are chains that end in the account.
 */
export function couldWidenAccount(caller: Caller, before: Account[], after: Account[]): boolean {
  if (after.at(-1)?.disabled) return false;
  const ceiling = effectiveScope({ kind: "all" }, after);
  if (fitsWithin(ceiling, caller.scope)) return false;
  return before.at(-1)?.disabled === true || !fitsWithin(ceiling, effectiveScope({ kind: "all" }, before));
}

/** Judges one key or trust of an account for which `couldWidenAccount` holds. */
export function assertMayWiden(caller: Caller, held: { scope: Scope }, after: Account[]): void {
  const refusal = "This would put a key or trust into effect whose scope is wider than the caller's own.";
  assertHoldsScope(caller, effectiveScope(held.scope, after), refusal);
}
