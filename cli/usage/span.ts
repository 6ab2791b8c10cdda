/** The span of `usage`: read from its flags, and written so that typing it back gives the same span. */
import { parseDuration, timestamp } from "../../functions/rules/time.ts";
import { type Span, STEP_MS, type Step, spanOf } from "../../functions/rules/usage-history.ts";
import type { UsageQuery, UsageStep } from "../../provider/client/index.ts";
import { instantOf, monthOf } from "../commands/times.ts";
import { UsageError } from "../terminal/exit-codes.ts";

export interface SpanFlags {
  from?: string;
  to?: string;
  month?: string;
}

/** A duration counts back from now. */
function timeOf(text: string | undefined, flag: string, now: number): string | undefined {
  if (text === undefined) return undefined;
  const ago = parseDuration(text);
  const time = ago === undefined ? instantOf(text, flag) : timestamp(now - ago);
  if (time !== undefined) return time;
  throw new UsageError(
    `${flag} must be a duration such as 15m or 30d, a date such as 2030-01-31, or 2030-01-31T12:00:00Z.`,
  );
}

export function askedSpan({ from, to, month }: SpanFlags, now: number): Record<"from" | "to", string | undefined> {
  if (month === undefined) return { from: timeOf(from, "--from", now), to: timeOf(to, "--to", now) };
  const { start, end } = monthOf(month, "--month");
  return { from: start.toISOString(), to: end.toISOString() };
}

/**
 * The span that the service gives this query, by its own rule and this machine's clock. Undefined if that clock is so
 * far from the service's that the rule refuses a query which the service took.
 */
export function spanOfQuery(query: UsageQuery): Span | undefined {
  try {
    return spanOf(query, Date.now());
  } catch {
    return undefined;
  }
}

/** The span of a reply that has at least one step. `step` counts only where there is no second one to measure by. */
export function spanOfSteps(steps: UsageStep[], step: Step = "day"): Span {
  const [from = 0, second] = steps.map(({ start }) => Date.parse(start));
  const measured = second === undefined ? step : second - from === STEP_MS.hour ? "hour" : "day";
  return { step: measured, from, to: from + steps.length * STEP_MS[measured] };
}

/** Like `--to`, the end is the first instant that is not counted. */
export function spanText({ step, from, to }: Span): string {
  const label = (time: number): string => timestamp(time).slice(0, step === "hour" ? 16 : 10);
  return `${label(from)} to ${label(to)} (excluded), UTC`;
}
