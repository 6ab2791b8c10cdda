/** Made-up requests: many by day and few by night, and the same at every start. */
import { type Counts, plus, STEP_MS, startOf } from "../../../functions/rules/usage-history.ts";
import { groupsOf } from "../../../functions/runtime/batches.ts";
import type { Hour } from "../past.ts";

export const DAY = 24;
/** As far back as a chart by the hour looks. */
const HOURLY_HOURS = 25;

export interface Traffic {
  /** About how many requests the busiest hour has. */
  peak: number;
  /** When the requests began and ended, in hours ago. Default: a month ago, and now. */
  from?: number;
  until?: number;
  /** A rate limit, for each hour. */
  mostEachHour?: number;
  /** A balance or a quota. Once it is spent, every request is refused. */
  mostInAll?: number;
  /** From this many hours ago, every request is refused for this reason. */
  refusedSince?: [hoursAgo: number, reason: string];
  /** Other refusals, by how many hours ago they were. */
  mishaps?: Record<number, Counts>;
}

function demand(peak: number, hoursAgo: number): number {
  const timeOfDay = 0.62 + 0.32 * Math.cos(((hoursAgo - 5) * 2 * Math.PI) / DAY) + 0.06 * Math.sin(hoursAgo * 2.3);
  const trend = 1 - hoursAgo / (100 * DAY) - 0.12 * (1 - Math.cos((hoursAgo * 2 * Math.PI) / (7 * DAY)));
  return Math.ceil(peak * timeOfDay * Math.max(trend, 0.3));
}

/** Every hour of the traffic, oldest first. */
export function hoursOf(traffic: Traffic): Hour[] {
  const { peak, from = 30 * DAY, until = 0, mostEachHour = Number.POSITIVE_INFINITY, refusedSince, mishaps } = traffic;
  let left = traffic.mostInAll ?? Number.POSITIVE_INFINITY;
  return Array.from({ length: from - until + 1 }, (_, index): Hour => {
    const hoursAgo = from - index;
    const asked = demand(peak, hoursAgo);
    if (refusedSince && hoursAgo <= refusedSince[0]) return { hoursAgo, counts: { [refusedSince[1]]: asked } };
    const valid = Math.min(asked, mostEachHour, left);
    left -= valid;
    const reason = left === 0 ? "quota_exceeded" : "rate_limited";
    return { hoursAgo, counts: plus({ valid, [reason]: asked - valid }, mishaps?.[hoursAgo] ?? {}) };
  });
}

/** The start of the hour's day, in UTC. */
export function dayOf({ hoursAgo }: Hour, now: number): number {
  return startOf("day", now - hoursAgo * STEP_MS.hour);
}

/** Puts each earlier day's requests into its first hour. Each hour is a transaction, and a month of them is slow. */
export function condensed(hours: Hour[], now: number): Hour[] {
  const stepOf = (hour: Hour): string => String(hour.hoursAgo <= HOURLY_HOURS ? hour.hoursAgo : dayOf(hour, now));
  return groupsOf(hours, stepOf).map((same) => ({
    hoursAgo: (same[0] as Hour).hoursAgo,
    counts: same.reduce<Counts>((sum, { counts }) => plus(sum, counts), {}),
  }));
}
