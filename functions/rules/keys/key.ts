import { readLineage } from "../accounts/account.ts";
import { invalidField, Refusal } from "../errors.ts";
import { isScalar } from "../json-values.ts";
import { readNamedLimits, readPrepaid, readQuota, readRateLimit } from "../limits/limits.ts";
import { type CounterNumbers, renumbered } from "../limits/named-limit-counters.ts";
import { fact, type RecordOf, readerFor, type SettingsOf, setting, stamp } from "../stored/field-declarations.ts";
import * as read from "../stored/field-readers.ts";
import { deadlineMs, earliest, hasPassed, timestamp } from "../time.ts";
import { ENVIRONMENTS } from "./environment.ts";
import { readScope } from "./scope.ts";

/** From least to most. */
export const ROLES = ["verifier", "viewer", "admin"] as const;
export type Role = (typeof ROLES)[number];

export const KEY_STATUSES = ["active", "disabled", "expired", "revoked"] as const;
export type KeyStatus = (typeof KEY_STATUSES)[number];

/** How a token is recognised. The token itself is never kept. */
export type TokenHash = { algorithm: "sha256"; value: string } | { algorithm: "bcrypt"; value: string; prefix: string };

/**
 * Everything that a check needs to know of a key. A new field that restricts is read with `read.since`, and one that
 * doesn't goes under `info`: docs/contributing/architecture.md says why.
 */
export const KEY_FIELDS = {
  id: stamp(read.text),
  account_id: stamp(read.text),
  lineage: stamp(readLineage),
  name: setting(read.text),
  description: setting(read.nullable(read.text)),
  group: setting(read.nullable(read.text)),
  metadata: setting(read.optional(read.anyObject, {})),
  key_prefix: fact(read.text),
  environment: fact(read.oneOf(ENVIRONMENTS)),
  scope: setting(readScope),
  role: setting(read.nullable(read.oneOf(ROLES))),
  disabled: setting(read.optional(read.flag, false)),
  allowed_ips: setting(read.nullable(read.listOf(read.text))),
  rate_limit: setting(read.nullable(readRateLimit)),
  quota: setting(read.nullable(readQuota)),
  limits: setting(readNamedLimits),
  prepaid: setting(readPrepaid),
  created_by: stamp(read.text),
  managed_by: fact(read.text),
  declared_in: setting(read.nullable(read.text)),
  expires_at: setting(read.nullable(read.time)),
  rotated_at: stamp(read.nullable(read.time)),
  revoked_at: fact(read.nullable(read.time)),
  created_at: stamp(read.time),
  updated_at: stamp(read.time),
  info: stamp(read.nullable<{ counters?: CounterNumbers }>(read.anyObject)),
};

export type Key = RecordOf<typeof KEY_FIELDS>;
export type KeySettings = SettingsOf<typeof KEY_FIELDS>;
export type KeyEdits = Partial<KeySettings>;

export interface Token {
  hash: TokenHash;
  /** The end of the overlap for a token that has been replaced; null for the current one. */
  ends_at: string | null;
  /**
   * Details of a token that has been replaced. The current token needs none, since the key's own fields describe it.
   * Release 0.1 didn't record them.
   */
  info?: { prefix?: string; issued_at?: string; last_used?: number | null; ended_at?: string };
}

export interface KeyWithTokens extends Key {
  /** Oldest first, so the current token is last. */
  tokens: Token[];
}

const readHash = read.variants<TokenHash>("algorithm", {
  sha256: read.record({ algorithm: read.oneOf(["sha256"]), value: read.text }),
  bcrypt: read.record({ algorithm: read.oneOf(["bcrypt"]), value: read.text, prefix: read.text }),
});

export const readKey: read.Reader<Key> = readerFor(KEY_FIELDS);
export const readKeyWithTokens: read.Reader<KeyWithTokens> = readerFor({
  ...KEY_FIELDS,
  tokens: stamp(read.listOf(read.record<Omit<Token, "info">>({ hash: readHash, ends_at: read.nullable(read.time) }))),
});

export const MAX_EARLIER_TOKENS = 10;
/**
 * The `ends_at` of a token that was ended at once. It is in 1970, so that a slow clock can't make the token work again.
 */
export const ENDED: string = timestamp(0);

export function statusOf(key: Key, now: number): KeyStatus {
  if (key.revoked_at !== null) return "revoked";
  if (hasPassed(key.expires_at, now)) return "expired";
  return key.disabled ? "disabled" : "active";
}

/** Whether the key counts against `max_active_keys`. A disabled key does, since it can be enabled at any time. */
export function countsAsActive(key: Key, now: number): boolean {
  return key.revoked_at === null && !hasPassed(key.expires_at, now);
}

/** When the current token was issued. */
export function issuedAt(key: Pick<Key, "rotated_at" | "created_at">): string {
  return key.rotated_at ?? key.created_at;
}

/** A token's displayed prefix. It is null if release 0.1 replaced the token, or if an import gave no prefix. */
export function prefixOf(key: Key, token: Pick<Token, "ends_at" | "info">): string | null {
  return (token.ends_at === null ? key.key_prefix : token.info?.prefix) || null;
}

/** The key's tokens that work, or would once the key is enabled. The current token is first. */
export function workingTokens(key: KeyWithTokens, now: number): Token[] {
  return countsAsActive(key, now)
    ? key.tokens.filter(({ ends_at }) => !hasPassed(lastingEnd(ends_at, key), now)).reverse()
    : [];
}

/** When a token that has been replaced really ends, or did. Null for the current one. */
export function endOf({ ends_at, info }: Token): string | null {
  return ends_at === ENDED ? (info?.ended_at ?? ends_at) : ends_at;
}

export function endedAtOnce(token: Token, now: number): Token {
  const ended_at = earliest(endOf(token), timestamp(now)) as string;
  return { ...token, ends_at: ENDED, info: { ...token.info, ended_at } };
}

/**
 * The end to judge a token by. If it had passed when the key was last written, this returns `ENDED`, so that setting a
 * clock back can't revive the token.
 */
export function lastingEnd(endsAt: string | null, key: Pick<Key, "updated_at">): string | null {
  return hasPassed(endsAt, Date.parse(key.updated_at)) ? ENDED : endsAt;
}

export function endToken(key: KeyWithTokens, token: Token, now: number): KeyWithTokens {
  if (token.ends_at === null)
    throw invalidField("token_id", "is the current token, which ends only by rotating or revoking the key");
  const tokens = tokensKeptEnded(key).map((one) => (one.hash === token.hash ? endedAtOnce(one, now) : one));
  return { ...key, tokens, updated_at: timestamp(now) };
}

export function assertNotRevoked(key: Key): void {
  if (key.revoked_at !== null) throw new Refusal("api_key_revoked", "The key is revoked, which is final.");
}

/** A token that has been replaced never outlives the expiry that it had, whatever expiry its key gets later. */
function endedBy(expiry: string | null, token: Token): Token {
  return token.ends_at === null ? token : { ...token, ends_at: earliest(token.ends_at, expiry) };
}

/**
 * Sets the end of each token that had ended by the key's last write to `ENDED`. Call it before changing a key: a slow
 * clock could move `updated_at` back, and `lastingEnd` would then no longer see that the token had ended.
 */
function tokensKeptEnded(key: KeyWithTokens): Token[] {
  const writtenAt = Date.parse(key.updated_at);
  return key.tokens.map((token) => (hasPassed(token.ends_at, writtenAt) ? endedAtOnce(token, writtenAt) : token));
}

/** The key with these settings, and with a counter for each of its named limits. */
export function withEdits<K extends Key>(key: K, edits: KeyEdits): K {
  if (edits.limits === undefined || (edits.limits ?? key.limits) === null) return { ...key, ...edits };
  const counters = renumbered(key.info?.counters ?? {}, key.limits, edits.limits);
  return { ...key, ...edits, info: { ...key.info, counters } };
}

export function editKey(key: KeyWithTokens, edits: KeyEdits, now: number): KeyWithTokens {
  assertNotRevoked(key);
  const tokens = tokensKeptEnded(key).map((token) => endedBy(key.expires_at, token));
  const edited = { ...withEdits(key, edits), tokens, updated_at: timestamp(now) };
  if (!countsAsActive(key, now) && countsAsActive(edited, now)) {
    throw invalidField("expires_at", "can't be changed once the key has expired; rotate it with a new expiry");
  }
  return edited;
}

export interface Rotation {
  hash: TokenHash;
  key_prefix: string;
  overlapMs: number;
  /** Ends every other token now, whatever its overlap. */
  endEarlier?: boolean;
  /**
   * The key's last use. On a first rotation it is kept as the old token's last use, which may not have been recorded
   * separately.
   */
  lastUsedAt?: number | null;
  /** Undefined keeps the key's expiry. */
  expires_at: string | null | undefined;
}

export function rotateKey(key: KeyWithTokens, rotation: Rotation, now: number): KeyWithTokens {
  assertNotRevoked(key);
  const expires_at = rotation.expires_at === undefined ? key.expires_at : rotation.expires_at;
  if (hasPassed(expires_at, now)) throw invalidField("expires_in", "is needed to rotate a key that has expired");

  const overlapEnd = timestamp(now + rotation.overlapMs);
  const info = {
    prefix: key.key_prefix,
    issued_at: issuedAt(key),
    last_used: key.rotated_at === null ? rotation.lastUsedAt : null,
  };
  const earlier = (rotation.endEarlier ? [] : tokensKeptEnded(key))
    .map((token) =>
      endedBy(
        key.expires_at,
        token.ends_at ? token : { ...token, ends_at: overlapEnd, info: { ...token.info, ...info } },
      ),
    )
    .filter((token) => !hasPassed(token.ends_at, now))
    .slice(-MAX_EARLIER_TOKENS);
  return {
    ...key,
    tokens: [...earlier, { hash: rotation.hash, ends_at: null }],
    key_prefix: rotation.key_prefix,
    expires_at,
    rotated_at: timestamp(now),
    updated_at: timestamp(now),
  };
}

export function revokeKey<K extends Key>(key: K, now: number): K {
  return { ...key, revoked_at: timestamp(now), updated_at: timestamp(now) };
}

export interface KeyFilter {
  status?: KeyStatus | undefined;
  group?: string | undefined;
  /** Each must be the text of a top-level string, number or boolean. */
  metadata?: Record<string, string> | undefined;
  olderThanMs?: number | undefined;
  unusedForMs?: number | undefined;
  expiresWithinMs?: number | undefined;
}

/** Age is the age of the secret, so rotating makes a key young. A key never used has been idle since it was made. */
export function matchesFilter(key: Key, lastUsedAt: number | null, filter: KeyFilter, now: number): boolean {
  const { status, group, metadata = {}, olderThanMs, unusedForMs, expiresWithinMs } = filter;
  return (
    (status === undefined || statusOf(key, now) === status) &&
    (group === undefined || key.group === group) &&
    Object.entries(metadata).every(
      ([name, text]) => isScalar(key.metadata[name]) && String(key.metadata[name]) === text,
    ) &&
    (olderThanMs === undefined || Date.parse(issuedAt(key)) <= now - olderThanMs) &&
    (unusedForMs === undefined || (lastUsedAt ?? Date.parse(key.created_at)) <= now - unusedForMs) &&
    (expiresWithinMs === undefined || (countsAsActive(key, now) && deadlineMs(key.expires_at) <= now + expiresWithinMs))
  );
}
