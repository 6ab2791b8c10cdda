/** What usage history counts, and the spans in which it is read. */
import { invalidField } from "./errors.ts";
import { PROBLEM_CODES } from "./refusals.ts";

export const STEPS = ["hour", "day"] as const;
export type Step = (typeof STEPS)[number];

const DAY_MS = 86_400_000;
export const STEP_MS: Record<Step, number> = { hour: 3_600_000, day: DAY_MS };
export const KEPT_DAYS: Record<Step, number> = { hour: 35, day: 400 };
export const REFUSALS_KEPT = 20;
const LONGEST_BY_HOUR_UNASKED_MS = 2 * DAY_MS;

/** `valid` and `cost` for the checks that passed, and a count for each reason for which some were refused. */
export type Counts = Record<string, number>;

/** Every name that `Counts` can have. */
export const COUNT_NAMES: string[] = [
  "valid",
  "cost",
  ...PROBLEM_CODES,
  "wrong_environment",
  "forbidden",
  "insufficient_scope",
  "ip_not_allowed",
  "rate_limited",
];

/** Adds `more` to `counts`, or with a `sign` of -1 takes it away. A count that is not above 0 is dropped. */
export function plus(counts: Counts, more: Counts, sign: 1 | -1 = 1): Counts {
  const sum = { ...counts };
  for (const [name, count] of Object.entries(more)) sum[name] = (sum[name] ?? 0) + sign * count;
  return Object.fromEntries(Object.entries(sum).filter(([, count]) => count > 0));
}

export function checksIn({ cost: _cost, ...checks }: Counts): number {
  return Object.values(checks).reduce((sum, count) => sum + count, 0);
}

export function startOf(step: Step, time: number): number {
  return Math.floor(time / STEP_MS[step]) * STEP_MS[step];
}

/** Whole steps, from `from` up to but not including `to`. */
export interface Span {
  step: Step;
  from: number;
  to: number;
}

export function startsIn({ step, from, to }: Span): number[] {
  return Array.from({ length: Math.max(0, (to - from) / STEP_MS[step]) }, (_, index) => from + index * STEP_MS[step]);
}

/** The steps that a request touches. Those that are no longer kept are left out, so that they don't read as unused. */
export function spanOf(
  asked: { from?: string | undefined; to?: string | undefined; step?: Step | undefined },
  now: number,
): Span {
  const to = asked.to === undefined ? now + 1 : Date.parse(asked.to);
  const from = asked.from === undefined ? to - DAY_MS : Date.parse(asked.from);
  if (from > to)
    throw invalidField("from", `may not be after ${asked.to === undefined ? "now, unless to is given" : "to"}`);
  const isRecent = from >= now - KEPT_DAYS.hour * DAY_MS;
  const step = asked.step ?? (isRecent && to - from <= LONGEST_BY_HOUR_UNASKED_MS ? "hour" : "day");
  const keptMs = KEPT_DAYS[step] * DAY_MS;
  // One step of slack, for a caller that counts back from its own clock.
  if (to - from > keptMs + STEP_MS[step]) {
    const way = step === "hour" ? "; shorten the span, or use step day" : "";
    throw invalidField("from", `may be at most ${KEPT_DAYS[step]} days before to with step ${step}${way}`);
  }
  return { step, from: startOf(step, Math.max(from, now - keptMs)), to: startOf(step, to - 1) + STEP_MS[step] };
}
