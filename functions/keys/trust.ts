import { readLineage } from "./account.ts";
import { type RecordOf, type SettingsOf, setting, stamp } from "./declare.ts";
import { ROLES } from "./key.ts";
import * as read from "./readers.ts";
import { readScope } from "./scope.ts";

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

export const GITHUB_ISSUER = "https://token.actions.githubusercontent.com";
export const GITLAB_ISSUER = "https://gitlab.com";
export const MAX_TRUSTS_PER_ACCOUNT = 100;

/** These sign tokens for anyone, and a stranger can register a name that was given up. Only an id pins the caller. */
const PINNING_CLAIMS = new Map([
  [GITHUB_ISSUER, ["repository_id", "repository_owner_id"]],
  [GITLAB_ISSUER, ["project_id", "namespace_id"]],
]);

/** Claims that say nothing of who holds the token. */
const ENVELOPE_CLAIMS = ["iss", "aud", "exp", "nbf", "iat"];

/** Why these claims are unsafe for the issuer, or undefined. */
export function claimsProblem(issuer: string, claims: Claims): string | undefined {
  const names = Object.keys(claims);
  const envelope = names.find((name) => ENVELOPE_CLAIMS.includes(name));
  if (envelope) return `may not name ${envelope}, which is checked for every token and says nothing of its holder`;
  const pinning = PINNING_CLAIMS.get(issuer);
  if (pinning && !pinning.some((name) => names.includes(name))) {
    return `must include ${pinning.join(" or ")}: this issuer signs tokens for every repository it hosts, and names can change hands`;
  }
  return undefined;
}

/** A claim may hold one value or, as `groups` does, a list. Numbers and booleans compare as their text. */
function valuesOf(claim: unknown): string[] {
  return [claim]
    .flat()
    .filter((value) => ["string", "number", "boolean"].includes(typeof value))
    .map(String);
}

function admits(trust: Trust, payload: Record<string, unknown>): boolean {
  return (
    payload.iss === trust.issuer &&
    valuesOf(payload.aud).includes(trust.audience) &&
    Object.entries(trust.claims).every(([name, allowed]) => valuesOf(payload[name]).some((v) => allowed.includes(v)))
  );
}

/** Exactly one trust applies: the one that names the most claims, and among equals the oldest. Rights never add up. */
export function matchTrust(trusts: Trust[], payload: Record<string, unknown>): Trust | undefined {
  const claimCount = (trust: Trust): number => Object.keys(trust.claims).length;
  return trusts
    .filter((trust) => admits(trust, payload))
    .sort((a, b) => claimCount(b) - claimCount(a) || (a.id < b.id ? -1 : 1))[0];
}
