/**
 * Which limits apply to a key. A limit set is the limits of one key or one account. Their counters share a usage item,
 * so they are charged in one write.
 */
import type { Account } from "../accounts/account.ts";
import type { Environment } from "../keys/environment.ts";
import type { Key } from "../keys/key.ts";
import {
  type Allowance,
  allowanceOf,
  type CounterLimit,
  type Counters,
  counterLimitsOf,
  creditsLimit,
  type OverLimit,
  overLimit,
  WINDOW_COUNTER,
} from "./counters.ts";
import { type NamedLimit, QUOTA_PERIODS } from "./limits.ts";
import { entryFor } from "./named-limit-counters.ts";

export interface LimitSet {
  /** The id of the usage item: a key's id, or a `sharedUsageId`. */
  id: string;
  counterLimits: CounterLimit[];
}

/** A limit set with its counters as they were last seen. */
export interface LimitUsage extends LimitSet {
  seen: Counters;
}

/** Test keys count against counters of their own, so that they never use up what an account's live keys share. */
export function sharedUsageId(accountUid: string, environment: Environment): string {
  return environment === "live" ? accountUid : `${accountUid}#${environment}`;
}

function prefixOf({ info }: Key, name: string, limit: NamedLimit): string {
  const number = info?.counters?.[entryFor(name, limit)];
  if (!Number.isSafeInteger(number)) throw new Error(`A stored key is damaged: its limit ${name} has no counter.`);
  return `n${number}_`;
}

/** The key's own limits. One with `only_when_named` is included only if it is in `named`, or if `named` is "all". */
export function keyLimitSet(key: Key, named: readonly string[] | "all" = []): LimitSet {
  const counterLimits = [...counterLimitsOf("quota", key.quota), ...counterLimitsOf("rate_limit", key.rate_limit)];
  for (const [name, limit] of Object.entries(key.limits ?? {})) {
    if (limit.only_when_named && named !== "all" && !named.includes(name)) continue;
    counterLimits.push(...counterLimitsOf(name, limit, prefixOf(key, name, limit)));
  }
  if (key.prepaid) counterLimits.push(creditsLimit("credits"));
  return { id: key.id, counterLimits };
}

export function accountLimitSet({ uid, limits, prepaid }: Account, environment: Environment): LimitSet {
  const counterLimits = [
    ...counterLimitsOf("account_quota", limits.quota),
    ...counterLimitsOf("account_rate_limit", limits.rate_limit),
  ];
  if (prepaid && environment === "live") counterLimits.push(creditsLimit("account_credits"));
  return { id: sharedUsageId(uid, environment), counterLimits };
}

/**
 * The limit sets that apply to a key: its own, and then each account's from the nearest up. Empty sets are left out.
 */
export function limitSetsOver(key: Key, chain: Account[], named?: readonly string[] | "all"): LimitSet[] {
  const shared = chain.map((account) => accountLimitSet(account, key.environment)).reverse();
  return [keyLimitSet(key, named), ...shared].filter(({ counterLimits }) => counterLimits.length > 0);
}

/** Of the key and its accounts, those that have a limit which counts the check. */
export function limitedAmong(key: Key, chain: Account[], named?: readonly string[]): (Key | Account)[] {
  const accounts = chain.filter((account) => accountLimitSet(account, key.environment).counterLimits.length > 0);
  return keyLimitSet(key, named).counterLimits.length > 0 ? [key, ...accounts] : accounts;
}

/** The name of every counter that a key or account may have, but for its balance. Limits that were removed count too. */
export function counterNamesOf(key?: Key): string[] {
  const named = Object.entries(key?.info?.counters ?? {}).flatMap(([entry, number]) =>
    (entry.endsWith("/window") ? [WINDOW_COUNTER] : QUOTA_PERIODS).map((name) => `n${number}_${name}`),
  );
  return [WINDOW_COUNTER, ...QUOTA_PERIODS, ...named];
}

/** Of the limits that would refuse this cost, the one with the longest wait. Undefined if the request fits them all. */
export function longestWait(limitUsages: LimitUsage[], cost: number, now: number): OverLimit | undefined {
  const wait = (over: OverLimit): number => over.retryAfter ?? Number.MAX_VALUE;
  return limitUsages
    .flatMap(({ counterLimits, seen }) =>
      counterLimits.flatMap((counterLimit) => overLimit(counterLimit, seen, cost, now) ?? []),
    )
    .sort((a, b) => wait(b) - wait(a))[0];
}

/** What is left of the limit with the least left. With a `label`, only limits of that name are considered. */
export function tightest(limitUsages: LimitUsage[], now: number, label?: string): Allowance | undefined {
  const isWanted = (counterLimit: CounterLimit): boolean =>
    Number.isFinite(counterLimit.limit) && (label ?? counterLimit.label) === counterLimit.label;
  return limitUsages
    .flatMap(({ counterLimits, seen }) =>
      counterLimits.filter(isWanted).map((counterLimit) => allowanceOf(counterLimit, seen, now)),
    )
    .sort((a, b) => a.remaining - b.remaining)[0];
}
