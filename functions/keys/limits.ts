import * as read from "./readers.ts";
import { durationMs } from "./time.ts";

export const QUOTA_PERIODS = ["day", "month", "total"] as const;
export type QuotaPeriod = (typeof QUOTA_PERIODS)[number];

export interface RateLimit {
  limit: number;
  window: string;
}

export interface Quota {
  limit: number;
  period: QuotaPeriod;
}

export const readRateLimit: read.Reader<RateLimit> = read.record({ limit: read.count, window: read.duration });
export const readQuota: read.Reader<Quota> = read.record({ limit: read.count, period: read.oneOf(QUOTA_PERIODS) });

export type CounterName = "rate" | QuotaPeriod;

/** What has been spent since `start`, the time of the window's first request. */
export interface Counter {
  start: number;
  count: number;
}

export type Counters = Partial<Record<CounterName, Counter>>;

/** One counter that a request adds to, and the most it may reach. */
export interface Meter {
  name: CounterName;
  limit: number;
  /** When a window that began at `start` ends. */
  endOf(start: number): number;
}

export interface Allowance {
  limit: number;
  remaining: number;
  /** When the count starts again; null for never, or while no window is open. */
  resetsAt: number | null;
}

const PERIOD_END: Record<QuotaPeriod, (start: number) => number> = {
  day: (start) => new Date(start).setUTCHours(24, 0, 0, 0),
  month: (start) => Date.UTC(new Date(start).getUTCFullYear(), new Date(start).getUTCMonth() + 1),
  total: () => Number.POSITIVE_INFINITY,
};

/** A key with a quota counts all three periods, so that changing the period doesn't forget what was spent. */
export function metersFor(rateLimit: RateLimit | null, quota: Quota | null): Meter[] {
  const meters: Meter[] = [];
  if (quota) {
    for (const name of QUOTA_PERIODS) {
      const limit = name === quota.period ? quota.limit : Number.POSITIVE_INFINITY;
      meters.push({ name, limit, endOf: PERIOD_END[name] });
    }
  }
  if (rateLimit) {
    const windowMs = durationMs(rateLimit.window);
    meters.push({ name: "rate", limit: rateLimit.limit, endOf: (start) => start + windowMs });
  }
  return meters;
}

/** The meter's counter, unless its window is over. */
export function openCounter(meter: Meter, counters: Counters, now: number): Counter | undefined {
  const counter = counters[meter.name];
  return counter && now < meter.endOf(counter.start) ? counter : undefined;
}

export function allowanceOf(meter: Meter, counters: Counters, now: number): Allowance {
  const counter = openCounter(meter, counters, now);
  // A calendar period ends at a known time whether or not anything was spent in it.
  const start = counter?.start ?? (meter.name === "rate" ? undefined : now);
  const end = start === undefined ? Number.POSITIVE_INFINITY : meter.endOf(start);
  return {
    limit: meter.limit,
    remaining: Math.max(0, meter.limit - (counter?.count ?? 0)),
    resetsAt: Number.isFinite(end) ? end : null,
  };
}

export interface OverLimit {
  code: "rate_limited" | "quota_exceeded";
  /** Seconds to wait; absent for a `total` quota, which waiting never restores. */
  retryAfter?: number;
  allowance: Allowance;
}

/** Why a request of this cost doesn't fit under the meter, or undefined when it does. */
export function overLimit(meter: Meter, counters: Counters, cost: number, now: number): OverLimit | undefined {
  const allowance = allowanceOf(meter, counters, now);
  if (meter.limit > 0 && cost <= allowance.remaining) return undefined;
  const wait = Math.ceil(((allowance.resetsAt ?? meter.endOf(now)) - now) / 1000);
  return {
    code: meter.name === "rate" ? "rate_limited" : "quota_exceeded",
    ...(Number.isFinite(wait) && { retryAfter: Math.max(1, wait) }),
    allowance,
  };
}

/** Whether `inner` allows no more requests a second than `outer`. */
export function isNoFaster(inner: RateLimit, outer: RateLimit): boolean {
  return inner.limit * durationMs(outer.window) <= outer.limit * durationMs(inner.window);
}

/** A shorter window would end the current one early, so it loosens whatever the limit. */
export function loosensRateLimit(before: RateLimit | null, after: RateLimit | null): boolean {
  if (before === null) return false;
  return after === null || after.limit > before.limit || durationMs(after.window) < durationMs(before.window);
}

export function loosensQuota(before: Quota | null, after: Quota | null): boolean {
  if (before === null) return false;
  if (after === null || after.limit > before.limit) return true;
  return QUOTA_PERIODS.indexOf(after.period) < QUOTA_PERIODS.indexOf(before.period);
}
