/** How a limit is counted: what is left of it, and whether a request fits. */

import { durationMs } from "../time.ts";
import { isRateLimit, QUOTA_PERIODS, type Quota, type QuotaPeriod, type RateLimit } from "./limits.ts";

/** What has been spent since `start`, the time of the window's first request. */
export interface Counter {
  start: number;
  count: number;
}

export type Counters = Partial<Record<string, Counter>>;

/** One counter that a request adds to, and the most it may reach. */
export interface CounterLimit {
  /** The counter's name in its usage item, such as `rate`, `month` or `n2_day`. */
  name: string;
  /** The limit's name in replies, such as `account_quota` or `exports`. */
  label: string;
  limit: number;
  /** True for a rate limit. Its window closes by itself, so units that were counted by mistake soon come back. */
  isWindow: boolean;
  /** When a window that began at `start` ends. */
  endOf(start: number): number;
  /** The earliest start of a window that is still open at `now`. */
  openSince(now: number): number;
}

export interface Allowance {
  limit: number;
  remaining: number;
  /** When the count starts again; null for never, or while no window is open. */
  resetsAt: number | null;
}

const NEVER = Number.POSITIVE_INFINITY;
const DAY_MS = 86_400_000;

const dayOf = (time: number): number => new Date(time).setUTCHours(0, 0, 0, 0);
const mondayOf = (time: number): number => dayOf(time) - ((new Date(time).getUTCDay() + 6) % 7) * DAY_MS;
const monthOf = (time: number, later = 0): number =>
  Date.UTC(new Date(time).getUTCFullYear(), new Date(time).getUTCMonth() + later);

const PERIODS: Record<QuotaPeriod, Pick<CounterLimit, "endOf" | "openSince">> = {
  day: { openSince: dayOf, endOf: (start) => dayOf(start) + DAY_MS },
  week: { openSince: mondayOf, endOf: (start) => mondayOf(start) + 7 * DAY_MS },
  month: { openSince: monthOf, endOf: (start) => monthOf(start, 1) },
  total: { openSince: () => 0, endOf: () => NEVER },
};

/**
 * The names of the counters for a rate limit and a balance. A quota's counters are named after their periods, and a
 * named limit's have a prefix before the same names.
 */
export const WINDOW_COUNTER = "rate";
export const CREDITS_COUNTER = "credits";

/** A quota counts all four periods, so that changing its period doesn't forget what was spent. */
export function counterLimitsOf(label: string, rule: RateLimit | Quota | null, prefix = ""): CounterLimit[] {
  if (!rule) return [];
  if (isRateLimit(rule)) {
    const windowMs = durationMs(rule.window);
    return [
      {
        name: prefix + WINDOW_COUNTER,
        label,
        limit: rule.limit,
        isWindow: true,
        endOf: (start) => start + windowMs,
        openSince: (now) => now - windowMs + 1,
      },
    ];
  }
  return QUOTA_PERIODS.map((period) => ({
    name: prefix + period,
    label,
    limit: period === rule.period ? rule.limit : Number.POSITIVE_INFINITY,
    isWindow: false,
    ...PERIODS[period],
  }));
}

/**
 * A balance is counted as any other limit. Its counter holds what was spent less what was added, and may not pass 0. So
 * a balance of 30 is a count of -30.
 */
export function creditsLimit(label: string): CounterLimit {
  return { name: CREDITS_COUNTER, label, limit: 0, isWindow: false, ...PERIODS.total };
}

export function balanceIn(counters: Counters): number {
  return 0 - (counters[CREDITS_COUNTER]?.count ?? 0);
}

/**
 * A guess at the counters of a key that is seldom used: its windows have closed, its periods are still open or not yet
 * begun, and its balance has enough in it.
 */
export function likelyCounters(counterLimits: CounterLimit[], cost: number): Counters {
  const guessed = counterLimits.filter(({ name, isWindow }) => isWindow || name === CREDITS_COUNTER);
  return Object.fromEntries(guessed.map(({ name, isWindow }) => [name, { start: 0, count: isWindow ? 0 : -cost }]));
}

/** The limit's counter, or undefined if it has none or its window is over. */
export function openCounter(counterLimit: CounterLimit, counters: Counters, now: number): Counter | undefined {
  const counter = counters[counterLimit.name];
  return counter && now < counterLimit.endOf(counter.start) ? counter : undefined;
}

export function allowanceOf(counterLimit: CounterLimit, counters: Counters, now: number): Allowance {
  const counter = openCounter(counterLimit, counters, now);
  // A calendar period ends at a known time whether or not anything was spent in it.
  const start = counter?.start ?? (counterLimit.isWindow ? undefined : now);
  const end = start === undefined ? NEVER : counterLimit.endOf(start);
  const remaining = Math.max(0, counterLimit.limit - (counter?.count ?? 0));
  // A balance has no fixed size, so what is left of it is reported as its limit too.
  return { limit: Math.max(counterLimit.limit, remaining), remaining, resetsAt: Number.isFinite(end) ? end : null };
}

export interface OverLimit {
  code: "rate_limited" | "quota_exceeded";
  /** The limit's name in replies: its `label`. */
  limit: string;
  /** Seconds to wait. It is absent where that won't help: for a `total` quota, a balance, or a cost above the limit. */
  retryAfter?: number;
  allowance: Allowance;
}

/** Why a request of this cost doesn't fit under the limit, or undefined when it does. */
export function overLimit(
  counterLimit: CounterLimit,
  counters: Counters,
  cost: number,
  now: number,
): OverLimit | undefined {
  const allowance = allowanceOf(counterLimit, counters, now);
  // A limit of 0 refuses even a request that costs nothing. An empty balance lets such a request through.
  const isShut = counterLimit.limit === 0 && counterLimit.name !== CREDITS_COUNTER;
  if (!isShut && cost <= allowance.remaining) return undefined;
  const fitsAt = isShut || cost > counterLimit.limit ? NEVER : (allowance.resetsAt ?? counterLimit.endOf(now));
  const wait = Math.ceil((fitsAt - now) / 1000);
  return {
    code: counterLimit.isWindow ? "rate_limited" : "quota_exceeded",
    limit: counterLimit.label,
    ...(Number.isFinite(wait) && { retryAfter: Math.max(1, wait) }),
    allowance,
  };
}
