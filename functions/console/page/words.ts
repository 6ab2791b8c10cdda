/** The API's values as people read them. */

import type { Role } from "../../rules/keys/key.ts";
import { listedScopes, type Scope } from "../../rules/keys/scope.ts";
import { isRateLimit, type NamedLimit, type Quota, type RateLimit } from "../../rules/limits/limits.ts";
import type { Step } from "../../rules/usage-history.ts";

const LOCALE = "en-US";
const UNITS: Record<string, string> = { s: "second", m: "minute", h: "hour", d: "day" };
const SPANS = [
  ["year", 365 * 86_400_000],
  ["month", 30 * 86_400_000],
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
] as const;

const DAY = new Intl.DateTimeFormat(LOCALE, { dateStyle: "medium" });
const MOMENT = new Intl.DateTimeFormat(LOCALE, {
  year: "numeric",
  month: "short",
  day: "numeric",
  hour: "numeric",
  minute: "2-digit",
  timeZoneName: "short",
});
const RELATIVE = new Intl.RelativeTimeFormat(LOCALE);
const SHORT_NUMBER = new Intl.NumberFormat(LOCALE, { notation: "compact" });
const SHARE = new Intl.NumberFormat(LOCALE, { style: "percent", maximumFractionDigits: 1 });

/** The API counts days in UTC, so they are named in UTC. An hour is the same hour anywhere, so it is named locally. */
const STEP_TICKS: Record<Step, Intl.DateTimeFormat> = {
  hour: new Intl.DateTimeFormat(LOCALE, { timeStyle: "short" }),
  day: new Intl.DateTimeFormat(LOCALE, { month: "short", day: "numeric", timeZone: "UTC" }),
};

export const ZONE: string = MOMENT.resolvedOptions().timeZone;

export const ROLES: [Role, string][] = [
  ["verifier", "Verifier: checks keys"],
  ["viewer", "Viewer: sees keys and accounts"],
  ["admin", "Admin: changes keys and accounts"],
];

export const PERIODS: Record<Quota["period"], string> = {
  day: "per day",
  week: "per week",
  month: "per month",
  total: "in total",
};

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function number(count: number): string {
  return count.toLocaleString(LOCALE);
}

export function shortNumber(count: number): string {
  return SHORT_NUMBER.format(count);
}

/** A share that would round to none or to all says that it isn't quite. */
export function share(part: number): string {
  if (part > 0 && part < 0.001) return "under 0.1%";
  return part > 0.999 && part < 1 ? "over 99.9%" : SHARE.format(part);
}

export function counted(count: number, noun: string): string {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** "12 of 25 keys", or "12 keys" where there is no limit. */
export function countedOf(count: number, most: number | null, noun: string): string {
  return most === null ? counted(count, noun) : `${number(count)} of ${counted(most, noun)}`;
}

export function day(time: string): string {
  return DAY.format(new Date(time));
}

export function moment(time: string): string {
  return MOMENT.format(new Date(time));
}

/** A message from the API, with its times as the rest of the page shows them. */
export function withLocalTimes(message: string): string {
  return message.replace(/(?<= )\d{4}-\d\d-\d\dT\d\d:\d\d:[\d.]+Z/g, moment);
}

export function stepTick(start: string, step: Step): string {
  return STEP_TICKS[step].format(new Date(start));
}

export function stepName(start: string, step: Step): string {
  return step === "hour" ? moment(start) : `${stepTick(start, step)} (UTC)`;
}

export function fromNow(time: string): string {
  const ahead = Date.parse(time) - Date.now();
  // The margin lets a key made to last 7 days read as 7 days a moment later.
  const [unit, ms] = SPANS.find(([, span]) => Math.abs(ahead) >= span * 0.98) ?? [];
  if (!unit) return ahead > 5000 ? "in under a minute" : "just now";
  return RELATIVE.format(Math.round(ahead / ms), unit);
}

export function duration(text: string): string {
  return counted(Number.parseInt(text, 10), UNITS[text.slice(-1)] ?? "");
}

export function perWindow(window: string): string {
  return `per ${duration(window).replace(/^1 /, "")}`;
}

/** Shown beside limits, whose sizes are bare numbers. */
export const LIMITS_COUNT_COST = "Limits count cost. A request costs 1 unless your API sets another cost.";

export function rateLimit({ limit, window }: RateLimit): string {
  return `${number(limit)} ${perWindow(window)}`;
}

export function quota({ limit, period }: Quota): string {
  return `${number(limit)} ${PERIODS[period]}`;
}

export function namedLimit(limit: NamedLimit): string {
  return (
    (isRateLimit(limit) ? rateLimit(limit) : quota(limit)) + (limit.only_when_named ? ", where a route names it" : "")
  );
}

export function scope(granted: Scope): string {
  if (granted.kind !== "restricted") return granted.kind === "all" ? "Full access" : "Read-only";
  return listedScopes(granted).join(", ") || "No access";
}
