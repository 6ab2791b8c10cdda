/** From the text of flags to the fields of a request. The service judges the values. */

import { isObject } from "../../functions/rules/json-values.ts";
import type { Environment } from "../../functions/rules/keys/environment.ts";
import type { KeySettings, Role } from "../../functions/rules/keys/key.ts";
import { isScopeText, restrictedTo, type Scope } from "../../functions/rules/keys/scope.ts";
import {
  type NamedLimit,
  type NamedLimits,
  QUOTA_PERIODS,
  type Quota,
  type QuotaPeriod,
  type RateLimit,
} from "../../functions/rules/limits/limits.ts";
import { parseJson } from "../../functions/runtime/text.ts";
import type { CreateKeyInput, UpdateKeyInput } from "../../provider/client/types.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { instantOf } from "./times.ts";

export interface KeyFlags {
  name?: string;
  scope?: string[];
  role?: Role;
  description?: string;
  group?: string;
  metadata?: string;
  allowedIp?: string[];
  rateLimit?: string;
  quota?: string;
  limit?: string[];
  prepaid?: boolean;
  expiresIn?: string;
  expiresAt?: string;
  declaredIn?: string;
  disable?: boolean;
  enable?: boolean;
  clear?: string[];
}

export interface NewKeyFlags extends KeyFlags {
  account?: string;
  managedBy?: string;
  environment?: Environment;
}

const NAMED_SCOPES = new Map<string, Scope>([
  ["full", { kind: "all" }],
  ["read-only", { kind: "read_only" }],
  ["none", restrictedTo([])],
]);

/** The units of a rate limit's window as people write them, each with the letter of a duration. */
const WINDOW_UNITS: [RegExp, string][] = [
  [/^(?:s|secs?|seconds?)$/, "s"],
  [/^(?:m|mins?|minutes?)$/, "m"],
  [/^(?:h|hrs?|hours?)$/, "h"],
  [/^(?:d|days?)$/, "d"],
];

export function ifGiven<T, R>(given: T | undefined, read: (given: T) => R): R | undefined {
  return given === undefined ? undefined : read(given);
}

/** Each value may itself be a list. */
export function listOf(values: string[]): string[] {
  return values.flatMap((value) => value.split(/[\s,;|]+/)).filter(Boolean);
}

export function scopeOf(values: string[], what = "--scope"): Scope {
  const words = [...new Set(listOf(values))];
  const named = words.map((word) => NAMED_SCOPES.get(word.toLowerCase().replace("_", "-"))).find(Boolean);
  if (named && words.length > 1) throw new UsageError(`${what} can't mix full, read-only or none with another scope.`);
  if (named) return named;
  if (words.length > 0 && words.every(isScopeText)) return restrictedTo(words);
  throw new UsageError(`${what} must be resource:action, such as catalog:read, or one of full, read-only and none.`);
}

function limitPer(text: string, what: string, example: string): [limit: number, per: string] {
  const [, limit, per] = /^(\d{1,15}) ?\/ ?(\d* ?[a-z]+|\w+)$/i.exec(text.trim()) ?? [];
  if (!limit || !per) throw new UsageError(`${what} must be a number, a slash and a time, such as ${example}.`);
  // Every other unit means the same in either case.
  if (/^\d* ?M$/.test(per)) {
    throw new UsageError(
      `${what} has the unit M, which could be minutes or months. Write ${limit}/${per.toLowerCase()} for minutes, or give a quota such as ${limit}/month.`,
    );
  }
  return [Number(limit), per.toLowerCase()];
}

/** Such as `1h` for `hour`, or `15m` for `15 minutes`. */
function windowOf(per: string): string | undefined {
  const [, count, word = ""] = /^(\d*) ?(.*)$/.exec(per) ?? [];
  const unit = WINDOW_UNITS.find(([spellings]) => spellings.test(word))?.[1];
  return unit && `${count || 1}${unit}`;
}

function isPeriod(per: string): per is QuotaPeriod {
  return QUOTA_PERIODS.includes(per as QuotaPeriod);
}

export function rateLimitOf(text: string, what = "--rate-limit"): RateLimit {
  const [limit, per] = limitPer(text, what, "100/1m");
  const window = windowOf(per);
  if (window) return { limit, window };
  throw new UsageError(
    `${what} needs a window of seconds, minutes, hours or days, such as 30/hour or 100/15m. A week or a month takes a quota, as in --quota 1000/month.`,
  );
}

export function quotaOf(text: string, what = "--quota"): Quota {
  const [limit, per] = limitPer(text, what, "1000/month");
  const period = per.replace(/s$/, "");
  if (isPeriod(period)) return { limit, period };
  throw new UsageError(
    `${what} needs the period day, week, month or total. Any other length of time takes a rate limit, as in --rate-limit 30/hour.`,
  );
}

function namedLimitOf(text: string): [name: string, limit: NamedLimit] {
  const [, name, rule, only] = /^([^=]+)=([^,]+)(,\s*only[-_]when[-_]named)?$/i.exec(text.trim()) ?? [];
  if (!name || !rule) {
    throw new UsageError(
      "--limit must be a name, = and a limit, such as burst=10/1s or exports=5/day,only-when-named.",
    );
  }
  const [, per] = limitPer(rule, "--limit", "10/1s");
  const limit = isPeriod(per) ? quotaOf(rule, "--limit") : rateLimitOf(rule, "--limit");
  return [name.trim(), only ? { ...limit, only_when_named: true } : limit];
}

function namedLimitsOf(texts: string[]): NamedLimits {
  const limits = Object.fromEntries(texts.map(namedLimitOf));
  if (Object.keys(limits).length < texts.length) throw new UsageError("--limit may give each name only once.");
  return limits;
}

export function objectOf(text: string, what = "--metadata"): Record<string, unknown> {
  const json = parseJson(text);
  if ("problem" in json) throw new UsageError(`${what} ${json.problem}.`);
  if (!isObject(json.value)) throw new UsageError(`${what} must be a JSON object.`);
  return json.value;
}

/** A value may itself hold `=`. */
export function metadataFilterOf(pairs: string[]): Record<string, string> {
  const entries = pairs.map((pair): [string, string] => {
    const at = pair.indexOf("=");
    if (at < 1) throw new UsageError("--metadata must be a name, = and a value, such as tier=gold.");
    return [pair.slice(0, at), pair.slice(at + 1)];
  });
  if (new Set(entries.map(([name]) => name)).size < entries.length) {
    throw new UsageError("--metadata may give each name only once, since a key has to match all of them.");
  }
  return Object.fromEntries(entries);
}

/** Null, which clears a setting, when `--clear` names it. */
export function orCleared<T>(flags: { clear?: string[] }, setting: string, value: T): T | null {
  if (!flags.clear?.includes(setting)) return value;
  if (value !== undefined) throw new UsageError(`--clear ${setting} can't be given together with a new value for it.`);
  return null;
}

export function disabledOf(flags: { disable?: boolean; enable?: boolean }): boolean | undefined {
  return flags.enable ? false : flags.disable;
}

function expiresAtOf(text: string): string {
  const instant = instantOf(text, "--expires-at");
  if (instant !== undefined) return instant;
  throw new UsageError("--expires-at must be a date such as 2030-01-31, or a time such as 2030-01-31T12:00:00Z.");
}

export function expiryOf(flags: KeyFlags): Pick<UpdateKeyInput, "expires_at" | "expires_in"> {
  const isCleared = orCleared(flags, "expiry", flags.expiresAt ?? flags.expiresIn) === null;
  return isCleared
    ? { expires_at: null }
    : { expires_at: ifGiven(flags.expiresAt, expiresAtOf), expires_in: flags.expiresIn };
}

export function keySettingsOf(flags: KeyFlags): UpdateKeyInput {
  return {
    name: flags.name,
    scope: ifGiven(flags.scope, scopeOf),
    disabled: disabledOf(flags),
    role: orCleared(flags, "role", flags.role),
    description: orCleared(flags, "description", flags.description),
    group: orCleared(flags, "group", flags.group),
    metadata: orCleared(flags, "metadata", ifGiven(flags.metadata, objectOf)),
    allowed_ips: orCleared(flags, "allowed-ip", ifGiven(flags.allowedIp, listOf)),
    rate_limit: orCleared(flags, "rate-limit", ifGiven(flags.rateLimit, rateLimitOf)),
    quota: orCleared(flags, "quota", ifGiven(flags.quota, quotaOf)),
    limits: orCleared(flags, "limits", ifGiven(flags.limit, namedLimitsOf)),
    prepaid: orCleared(flags, "prepaid", flags.prepaid),
    declared_in: orCleared(flags, "declared-in", flags.declaredIn),
    ...expiryOf(flags),
  } satisfies Record<Exclude<keyof KeySettings, "expires_at">, unknown>;
}

export function newKeyOf(flags: NewKeyFlags, name: string): CreateKeyInput {
  const { account: account_id, managedBy: managed_by, environment } = flags;
  if (flags.scope === undefined && flags.role === undefined) {
    throw new UsageError("Say what the key may do: give --scope, such as catalog:read or full, or give it a --role.");
  }
  return { ...keySettingsOf({ scope: ["none"], ...flags }), name, account_id, managed_by, environment };
}

export function isEmpty(fields: object): boolean {
  return Object.values(fields).every((value) => value === undefined);
}

export function someChange<T extends object>(fields: T): T {
  if (isEmpty(fields)) throw new UsageError("There is nothing to change. Add --help to see the flags.");
  return fields;
}
