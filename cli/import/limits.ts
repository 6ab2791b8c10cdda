/** Other systems' limits, as a rate limit and a quota. One that has no equal fails its row. */

import type { Quota, QuotaPeriod, RateLimit } from "../../functions/keys/limits.ts";
import { isObject } from "../../functions/keys/objects.ts";
import { durationMs } from "../../functions/keys/time.ts";
import { UsageError } from "../exit.ts";
import { quotaOf, rateLimitOf } from "../flags.ts";
import { countOf, isBlank, type Row, unpacked } from "./row.ts";

const PERIODS = new Map<string, QuotaPeriod>([
  ["daily", "day"],
  ["monthly", "month"],
  [String(durationMs("1d")), "day"],
  [String(durationMs("30d")), "month"],
]);

/** Rounded up to a second, which can only make the limit stricter. */
function windowOf(ms: number): string {
  const unit = ["d", "h", "m"].find((one) => ms % durationMs(`1${one}`) === 0) ?? "s";
  return `${Math.ceil(ms / durationMs(`1${unit}`))}${unit}`;
}

function rateLimitIn(cell: unknown, name: string): RateLimit | undefined {
  const [given, ...more] = [unpacked(cell, name)].flat();
  if (more.length > 0) throw new UsageError(`${name} holds ${more.length + 1} limits, and a key can have one`);
  if (given === undefined) return undefined;
  if (!isObject(given)) return rateLimitOf(String(given), name);
  const limit = countOf(given.limit, `${name}.limit`);
  if (typeof given.window === "string") return { limit, window: given.window };
  return { limit, window: windowOf(countOf(given.duration, `${name}.duration`)) };
}

export function rateLimitOfRow(row: Row): RateLimit | undefined {
  const identity = row.json("identity");
  if (isObject(identity) && [identity.ratelimits ?? []].flat().length > 0) {
    throw new UsageError(
      "identity has rate limits that its keys share; use an account's, and --ignore-column identity",
    );
  }
  const whole = row.read("rateLimit", rateLimitIn);
  if (row.boolean("rateEnabled") === false) return whole;
  const [limit, ms] = [row.count("rateMax"), row.count("rateWindowMs")];
  if (limit === undefined && ms === undefined) return whole;
  if (whole) throw new UsageError("has two rate limits, and a key can have one");
  if (limit === undefined || ms === undefined) throw new UsageError("a rate limit needs both its size and its window");
  return { limit, window: windowOf(ms) };
}

function refilled(amount: unknown, interval: unknown): Quota {
  const period = PERIODS.get(String(interval).toLowerCase().replace(/\.0$/, ""));
  if (!period) throw new UsageError("the refill must be daily or monthly, as a quota is");
  return { limit: countOf(amount, "the refill's amount"), period };
}

/** Credits that refill become a quota of the refill's size, and those that don't a total of what remains. */
function creditsOf(row: Row): Quota | undefined {
  const credits = row.json("credits");
  if (credits !== undefined && !(isObject(credits) && "remaining" in credits)) {
    throw new UsageError("credits must be an object with remaining");
  }
  const refill = credits?.refill ?? row.json("refill");
  if (!isBlank(refill))
    return isObject(refill) ? refilled(refill.amount, refill.interval) : refilled(refill, undefined);
  const amount = row.count("refillAmount");
  if (amount) {
    // In Unkey's table, a refill_day means monthly and an empty one daily.
    const byDay = row.cells.has("refillday") && (row.count("refillDay") ? "monthly" : "daily");
    return refilled(amount, row.text("refillInterval") ?? byDay);
  }
  const limit = isBlank(credits?.remaining) ? row.count("remaining") : countOf(credits?.remaining, "credits.remaining");
  return limit === undefined ? undefined : { limit, period: "total" };
}

export function quotaOfRow(row: Row): Quota | undefined {
  const own = row.read("quota", (cell, name) => {
    const given = unpacked(cell, name);
    return isObject(given) ? (given as unknown as Quota) : quotaOf(String(given), name);
  });
  const credits = creditsOf(row);
  if (own && credits) throw new UsageError("has both a quota and credits, and a key can have one");
  return own ?? credits;
}
