import { readLineage } from "../accounts/account.ts";
import { isObject, isScalar } from "../json-values.ts";
import { ROLES } from "../keys/key.ts";
import { fitsWithin, readScope } from "../keys/scope.ts";
import { type RecordOf, type SettingsOf, setting, stamp } from "../stored/field-declarations.ts";
import * as read from "../stored/field-readers.ts";
import { durationMs } from "../time.ts";
import { GITHUB_ISSUER, GITLAB_ISSUER, tenantProblem } from "./shared-issuers.ts";

export type Claims = Record<string, string[]>;

export const TRUST_FIELDS = {
  id: stamp(read.text),
  account_id: stamp(read.text),
  lineage: stamp(readLineage),
  name: setting(read.text),
  issuer: setting(read.text),
  audience: setting(read.text),
  claims: setting(read.mapOf(read.listOf(read.text))),
  role: setting(read.oneOf(ROLES)),
  scope: setting(readScope),
  max_key_lifetime: setting(read.nullable(read.duration)),
  allow_roles: setting(read.optional(read.flag, false)),
  created_by: stamp(read.text),
  created_at: stamp(read.time),
  updated_at: stamp(read.time),
};

export type Trust = RecordOf<typeof TRUST_FIELDS>;
export type TrustSettings = SettingsOf<typeof TRUST_FIELDS>;

export { GITHUB_ISSUER, GITLAB_ISSUER };
export const MAX_TRUSTS_PER_ACCOUNT = 100;

function isGitHubOrGitLab(issuer: string): boolean {
  return issuer === GITHUB_ISSUER || issuer === GITLAB_ISSUER;
}

/** Claims that say nothing of who holds the token. */
const ENVELOPE_CLAIMS = ["iss", "aud", "exp", "nbf", "iat"];

/**
 * Why no trust may have these claims, or undefined. Every release refuses the same claims, so the Pulumi provider can
 * apply this without knowing whether the trust exists. `tenantProblem` is stricter: a new trust must pass it, but a
 * stored one need not.
 */
export function claimsProblem(issuer: string, claims: Claims): string | undefined {
  const names = Object.keys(claims);
  const envelope = names.find((name) => ENVELOPE_CLAIMS.includes(name));
  if (envelope) return `may not name ${envelope}, which is checked for every token and says nothing of its holder`;
  return isGitHubOrGitLab(issuer) ? tenantProblem(issuer, claims) : undefined;
}

/** A claim may hold one value or, as `groups` does, a list. Numbers and booleans compare as their text. */
function valuesOf(claim: unknown): string[] {
  return [claim].flat().filter(isScalar).map(String);
}

export function admits(trust: Trust, payload: Record<string, unknown>): boolean {
  return (
    payload.iss === trust.issuer &&
    !Array.isArray(payload.sub) &&
    valuesOf(payload.aud).includes(trust.audience) &&
    Object.entries(trust.claims).every(([name, allowed]) => valuesOf(payload[name]).some((v) => allowed.includes(v)))
  );
}

/** Whether the trust names a claim that this token has only as an object, or inside one, as Kubernetes has `kubernetes.io`. */
export function namesNestedClaim(trust: Trust, payload: Record<string, unknown>): boolean {
  const isNested = (name: string): boolean =>
    valuesOf(payload[name]).length === 0 &&
    Object.entries(payload).some(([outer, claim]) =>
      [claim].flat().some((inner) => isObject(inner) && (name.includes(outer) || Object.hasOwn(inner, name))),
    );
  return payload.iss === trust.issuer && Object.keys(trust.claims).some(isNested);
}

/** Exactly one trust applies: the one that names the most claims, and among equals the oldest. Rights never add up. */
export function precedence(a: Trust, b: Trust): number {
  return Object.keys(b.claims).length - Object.keys(a.claims).length || (a.id < b.id ? -1 : 1);
}

/** The claims that GitHub and GitLab never give as a list. */
const SINGLE_VALUED_WHEN_HOSTED = new Set(
  `repository repository_id repository_owner repository_owner_id ref ref_type ref_path ref_protected event_name environment
   workflow_ref job_workflow_ref project_id project_path namespace_id namespace_path pipeline_source`.split(/\s+/),
);

/**
 * Most claims may be lists, as `groups` and `aud` are, and then one token can match trusts that name different values.
 * So only a claim that is known to have one value keeps two trusts apart.
 */
function canBothAdmit(a: Trust, b: Trust): boolean {
  const isSingle = (name: string): boolean =>
    name === "sub" || (isGitHubOrGitLab(a.issuer) && SINGLE_VALUED_WHEN_HOSTED.has(name));
  const agree = ([name, values]: [string, string[]]): boolean =>
    !isSingle(name) || (b.claims[name]?.some((value) => values.includes(value)) ?? true);
  return a.issuer === b.issuer && Object.entries(a.claims).every(agree);
}

function admitsAllOf(wide: Trust, narrow: Trust): boolean {
  const keeps = ([name, values]: [string, string[]]): boolean =>
    Object.hasOwn(narrow.claims, name) && (narrow.claims[name] as string[]).every((value) => values.includes(value));
  return wide.issuer === narrow.issuer && wide.audience === narrow.audience && Object.entries(wide.claims).every(keeps);
}

/** Null is for ever. */
export function isNoLonger(lifetime: string | null, most: string | null): boolean {
  return most === null || (lifetime !== null && durationMs(lifetime) <= durationMs(most));
}

export function givesNoMore(trust: Trust, than: Trust): boolean {
  return (
    fitsWithin(trust.scope, than.scope) &&
    ROLES.indexOf(trust.role) <= ROLES.indexOf(than.role) &&
    isNoLonger(trust.max_key_lifetime, than.max_key_lifetime) &&
    (than.allow_roles || !trust.allow_roles)
  );
}

/** Whether an edit admits a token that the trust didn't, or gives more to those that it did. */
export function widens(before: Trust, after: Trust): boolean {
  return !admitsAllOf(before, after) || !givesNoMore(after, before);
}

/** The trusts that some token could fall through to once `before` is edited or, with no `after`, deleted. */
export function uncoveredBy(before: Trust, after: Trust | undefined, all: Trust[]): Trust[] {
  const wasCovered = (other: Trust): boolean =>
    other.id !== before.id && precedence(before, other) < 0 && canBothAdmit(before, other);
  const staysCovered = (other: Trust): boolean => !!after && admitsAllOf(after, before) && precedence(after, other) < 0;
  return all.filter((other) => wasCovered(other) && !staysCovered(other));
}
