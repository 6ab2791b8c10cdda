/** Other systems' limits, as Keyward's. One that has no equal fails its row. */

import { isObject } from "../../functions/rules/json-values.ts";
import type { NamedLimits, Quota, QuotaPeriod, RateLimit } from "../../functions/rules/limits/limits.ts";
import { durationMs } from "../../functions/rules/time.ts";
import { quotaOf, rateLimitOf } from "../commands/flags-to-fields.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import type { Row } from "./row.ts";
import { booleanOf, countOf, isBlank, isEmptyCell, unpacked } from "./values.ts";

const PERIODS = new Map<string, QuotaPeriod>([
  ["daily", "day"],
  ["weekly", "week"],
  ["monthly", "month"],
  [String(durationMs("1d")), "day"],
  [String(durationMs("7d")), "week"],
  [String(durationMs("30d")), "month"],
]);

/** Such as 60, 1800, 3600 and 86400, which are usual windows in seconds and odd ones in milliseconds. */
function looksLikeSeconds(window: number): boolean {
  return window < 1000 || (window % 3600 === 0 && window % 10_000 !== 0) || (window % 600 === 0 && window % 1000 !== 0);
}

/** Rounded up to a second, which can only make the limit stricter. */
function windowOf(row: Row, ms: number): string {
  if (!row.layout.source.hasWindowsInMs && looksLikeSeconds(ms)) {
    throw new UsageError(
      "its rate limit's window may be seconds or milliseconds. Give the limit with a unit, such as 100/60s, in a column rate_limit",
    );
  }
  const unit = ["d", "h", "m"].find((one) => ms % durationMs(`1${one}`) === 0) ?? "s";
  return `${Math.ceil(ms / durationMs(`1${unit}`))}${unit}`;
}

function rateLimitIn(row: Row, given: unknown, name: string): RateLimit {
  if (!isObject(given)) return rateLimitOf(String(given), name);
  const limit = countOf(given.limit, `${name}.limit`);
  if (typeof given.window === "string") return { limit, window: given.window };
  return { limit, window: windowOf(row, countOf(given.duration, `${name}.duration`)) };
}

/** Unkey counts a limit without `autoApply` only where a check names it. */
function isOnlyWhenNamed(given: unknown, name: string): boolean {
  const flag = isObject(given) ? (given.autoApply ?? given.auto_apply) : undefined;
  const isAutomatic = isBlank(flag) || booleanOf(flag);
  if (isAutomatic === undefined) throw new UsageError(`${name}.autoApply must be true or false`);
  return !isAutomatic;
}

function namedLimitsIn(row: Row, entries: unknown[], column: string): NamedLimits {
  const named = entries.map((given) => {
    const own = isObject(given) ? given.name : undefined;
    if (typeof own !== "string") throw new UsageError(`${column} holds several limits, so each needs a name`);
    const name = own.toLowerCase().replace(/[\s_.:]+/g, "-");
    if (name !== own) row.warn(`a limit in ${column} is renamed, to small letters with - between words`);
    if (!isOnlyWhenNamed(given, column)) return [name, rateLimitIn(row, given, column)];
    row.warn(`a limit in ${column} has no autoApply, so it counts only where a route or a verify call names it`);
    return [name, { ...rateLimitIn(row, given, column), only_when_named: true }];
  });
  const limits = Object.fromEntries(named);
  if (Object.keys(limits).length < named.length) throw new UsageError(`${column} holds two limits of one name`);
  return limits;
}

interface RateLimits {
  rate_limit?: RateLimit | undefined;
  limits?: unknown;
}

/** A key's only limit is its `rate_limit`, if that counts every request. Otherwise each goes by its name. */
function listedLimits(row: Row, cell: unknown, name: string): RateLimits {
  const given = unpacked(cell, name);
  const entries = isEmptyCell(given) ? [] : [given].flat();
  const always = entries.filter((entry) => !isOnlyWhenNamed(entry, name));
  const only = always.length === 1 ? always[0] : undefined;
  const others = entries.filter((entry) => entry !== only);
  return {
    rate_limit: only === undefined ? undefined : rateLimitIn(row, only, name),
    limits: others.length > 0 ? namedLimitsIn(row, others, name) : undefined,
  };
}

export function rateLimitsOfRow(row: Row): RateLimits {
  const identity = row.json("identity");
  if (isObject(identity) && [identity.ratelimits ?? []].flat().length > 0) {
    throw new UsageError(
      "identity has rate limits that its keys share; use an account's, and --ignore-column identity",
    );
  }
  if (row.boolean("rateEnabled") === false) row.drop("rateLimit", "rateMax", "rateWindowMs");
  const listed = row.read("rateLimit", (cell, name) => listedLimits(row, cell, name)) ?? {};
  const own = row.json("limits");
  if (own && listed.limits) throw new UsageError("has named limits in two columns; leave one out with --ignore-column");
  const limits = isEmptyCell(own) ? listed.limits : own;
  const [limit, ms] = [row.count("rateMax"), row.count("rateWindowMs")];
  if (limit === undefined && ms === undefined) return { rate_limit: listed.rate_limit, limits };
  if (listed.rate_limit) throw new UsageError("has rate limits in two columns; leave one out with --ignore-column");
  if (limit === undefined || ms === undefined) throw new UsageError("a rate limit needs both its size and its window");
  return { rate_limit: { limit, window: windowOf(row, ms) }, limits };
}

function refillOf(row: Row, given: unknown): [amount: unknown, interval: unknown] | undefined {
  if (!isBlank(given)) return isObject(given) ? [given.amount, given.interval] : [given, undefined];
  const amount = row.count("refillAmount");
  if (amount === 0 && !row.layout.speaksOf("remaining", "credits", "quota")) {
    throw new UsageError(
      "its refill is 0, which may mean no limit or no requests. Empty it if it means no limit, and otherwise give remaining as 0",
    );
  }
  // In Unkey's table, a refill_day means monthly and an empty one daily.
  const byDay = row.layout.speaksOf("refillDay") && (row.count("refillDay") ? "monthly" : "daily");
  return amount ? [amount, row.text("refillInterval") ?? byDay] : undefined;
}

/** Credits that refill become a quota of the refill's size, and those that don't a total of what remains. */
function creditsOf(row: Row): Quota | undefined {
  const credits = row.json("credits");
  if (credits !== undefined && !(isObject(credits) && "remaining" in credits)) {
    throw new UsageError(
      "credits must be an object with remaining. For a plain number, use --column remaining=credits",
    );
  }
  const left = isBlank(credits?.remaining) ? row.count("remaining") : countOf(credits?.remaining, "credits.remaining");
  const refill = refillOf(row, credits?.refill ?? row.json("refill"));
  if (!refill) return left === undefined ? undefined : { limit: left, period: "total" };
  if (left === undefined && (credits || row.layout.speaksOf("remaining"))) {
    row.warn("it has a refill but no remaining, so its requests weren't counted. It gets no quota");
    row.drop("refill", "refillAmount", "refillInterval", "refillDay");
    return undefined;
  }
  const period = PERIODS.get(String(refill[1]).toLowerCase().replace(/\.0$/, ""));
  if (!period) throw new UsageError("the refill must be daily, weekly or monthly, as a quota is");
  row.warn("its refill becomes a quota of that size, which starts full, and again with each UTC day, week or month");
  row.drop("remaining");
  return { limit: countOf(refill[0], "the refill's amount"), period };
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
