/** The limits that can be set on a key or an account, and which of two is the looser. */
import * as read from "../stored/field-readers.ts";
import { durationMs } from "../time.ts";

/** In UTC. A week starts on Monday. */
export const QUOTA_PERIODS = ["day", "week", "month", "total"] as const;
export type QuotaPeriod = (typeof QUOTA_PERIODS)[number];

export interface RateLimit {
  limit: number;
  window: string;
}

export interface Quota {
  limit: number;
  period: QuotaPeriod;
}

/** With `only_when_named`, it counts only the checks whose route or verify call names it. */
export type NamedLimit = (RateLimit | Quota) & { only_when_named?: boolean };
export type NamedLimits = Record<string, NamedLimit>;

export const MOST_NAMED_LIMITS = 8;
/** A route may name limits that only some keys have, so it can name more than one key holds. */
export const MOST_LIMITS_ASKED = 32;
export const MOST_UNITS = 1e12;
/**
 * A refusal names its limit, so a user's limit can't have the name of a built-in one. `quota` and `credits` are
 * excluded by name, and the other built-in names have an underscore.
 */
export const LIMIT_NAME: RegExp = /^(?!(?:quota|credits)$)[a-z][a-z0-9-]{0,31}$/;
export const LIMIT_NAME_RULE =
  "must be up to 32 small letters, digits and '-', start with a letter, and not be quota or credits";

/** The stored format that brought named limits, weeks, an account's quota and credits. */
export const PAID_FORMAT = 2;

const readWeek = read.since(PAID_FORMAT, read.text);
const readAnyPeriod = read.oneOf(QUOTA_PERIODS);
const readPeriod: read.Reader<QuotaPeriod> = (value, ...rest) =>
  (value === "week" ? readWeek : readAnyPeriod)(value, ...rest) as QuotaPeriod;

const RATE_FIELDS = { limit: read.count, window: read.duration };
const QUOTA_FIELDS = { limit: read.count, period: readPeriod };
export const readRateLimit: read.Reader<RateLimit> = read.record(RATE_FIELDS);
export const readQuota: read.Reader<Quota> = read.record(QUOTA_FIELDS);

const only_when_named: read.Reader<boolean | undefined> = (value, ...rest) =>
  value === undefined ? value : read.flag(value, ...rest);
const readNamedRate = read.record({ ...RATE_FIELDS, only_when_named });
const readNamedQuota = read.record({ ...QUOTA_FIELDS, only_when_named });
export const readNamedLimits: read.OptionalReader<NamedLimits | null> = read.since(
  PAID_FORMAT,
  read.mapOf<NamedLimit>((value, ...rest) =>
    ("window" in Object(value) ? readNamedRate : readNamedQuota)(value, ...rest),
  ),
);

/** It is stored as null and never as false, which a release that doesn't know it would take for a restriction. */
export const readPrepaid: read.OptionalReader<boolean | null> = read.since(PAID_FORMAT, read.flag);

export function isRateLimit(limit: RateLimit | Quota): limit is RateLimit {
  return "window" in limit;
}

/** Whether `inner` allows no more requests a second than `outer`. */
export function isNoFaster(inner: RateLimit, outer: RateLimit): boolean {
  return inner.limit * durationMs(outer.window) <= outer.limit * durationMs(inner.window);
}

const MOST_DAYS = { day: 1, week: 7, month: 31, total: Number.POSITIVE_INFINITY };

/** Whether `inner` promises no more than `outer` can give in that time: 700 a week fits under 100 a day. */
export function isNoLarger(inner: Quota, outer: Quota): boolean {
  if (inner.limit <= outer.limit) return true;
  return inner.limit <= outer.limit * Math.ceil(MOST_DAYS[inner.period] / MOST_DAYS[outer.period]);
}

/** Whether an edit loosens a rate limit. A shorter window always does, since it would end the current window early. */
export function loosensRateLimit(before: RateLimit | null, after: RateLimit | null): boolean {
  if (before === null) return false;
  return after === null || after.limit > before.limit || durationMs(after.window) < durationMs(before.window);
}

/**
 * Whether an edit loosens a quota. A change of period does, unless the new period always contains the old one. A month
 * doesn't contain a week that began in the month before, so week to month counts as loosening.
 */
export function loosensQuota(before: Quota | null, after: Quota | null): boolean {
  if (before === null) return false;
  if (after === null || after.limit > before.limit) return true;
  return !(after.period === before.period || before.period === "day" || after.period === "total");
}

function loosensNamed(before: NamedLimit, after: NamedLimit | undefined): boolean {
  if (!after || (after.only_when_named && !before.only_when_named)) return true;
  if (isRateLimit(before)) return loosensRateLimit(before, isRateLimit(after) ? after : null);
  return loosensQuota(before, isRateLimit(after) ? null : after);
}

/** Routes ask for a limit by its name, so renaming one loosens it. */
export function loosensNamedLimits(before: NamedLimits | null, after: NamedLimits | null): boolean {
  const kept = new Map(Object.entries(after ?? {}));
  return Object.entries(before ?? {}).some(([name, limit]) => loosensNamed(limit, kept.get(name)));
}
