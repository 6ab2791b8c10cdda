/**
 * Which counter each named limit has. A key remembers this also for limits that it no longer has, so that removing and
 * restoring a limit, or renaming it, is no way to start its count again.
 */
import { isRateLimit, MOST_NAMED_LIMITS, type NamedLimit, type NamedLimits } from "./limits.ts";

/** From `burst/window` or `exports/period` to the number of its counter. The two kinds count in different ways. */
export type CounterNumbers = Record<string, number>;

/** So that the usage item doesn't grow with every name that was ever used. */
const MOST_REMEMBERED = MOST_NAMED_LIMITS;

const kindOf = (entry: string): string => entry.slice(entry.indexOf("/"));

export function entryFor(name: string, limit: NamedLimit): string {
  return `${name}/${isRateLimit(limit) ? "window" : "period"}`;
}

function entriesOf(limits: NamedLimits | null): string[] {
  return Object.entries(limits ?? {}).map(([name, limit]) => entryFor(name, limit));
}

/** A new name takes over the counter of a limit of its kind that the same edit removes, which is what a rename is. */
export function renumbered(
  known: CounterNumbers,
  before: NamedLimits | null,
  after: NamedLimits | null,
): CounterNumbers {
  const numbers = { ...known };
  const wanted = entriesOf(after);
  const removed = entriesOf(before).filter((entry) => !wanted.includes(entry));
  for (const entry of wanted.filter((one) => known[one] === undefined)) {
    const earlier = removed.find((one) => one in numbers && kindOf(one) === kindOf(entry));
    numbers[entry] = (earlier && numbers[earlier]) || Math.max(0, ...Object.values(numbers)) + 1;
    if (earlier) delete numbers[earlier];
  }
  // The highest number always stays, so no number is ever given out twice.
  const forgotten = Object.entries(numbers)
    .filter(([entry]) => !wanted.includes(entry))
    .sort(([, a], [, b]) => b - a)
    .slice(MOST_REMEMBERED);
  for (const [entry] of forgotten) delete numbers[entry];
  return numbers;
}

/**
 * The limits that an edit gave a new counter, which its audit event must say, since each may be an earlier limit under
 * another name or kind. A key's first named limits can't be.
 */
export function countedFromZero(before: CounterNumbers = {}, after: CounterNumbers = {}): string[] {
  const used = Object.values(before);
  const fresh = Object.entries(after).filter(([, number]) => used.length > 0 && !used.includes(number));
  return fresh.map(([entry]) => entry.slice(0, entry.indexOf("/")));
}
