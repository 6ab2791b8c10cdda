/**
 * Which counter each named limit has. A key remembers this also for limits that it no longer has, so that removing and
 * restoring a limit, or renaming it, is no way to start its count again.
 */
import type { Changes } from "../stored/field-declarations.ts";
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

/**
 * Gives each named limit a counter number after an edit. If the edit removes one limit and adds one of the same kind,
 * that is taken for a rename, and the counter carries over. With more than one of either, new names get new counters,
 * since any pairing would be a guess.
 */
export function renumbered(
  known: CounterNumbers,
  before: NamedLimits | null,
  after: NamedLimits | null,
): CounterNumbers {
  const numbers = { ...known };
  const wanted = entriesOf(after);
  const removed = entriesOf(before).filter((entry) => !wanted.includes(entry));
  const added = wanted.filter((entry) => known[entry] === undefined);
  for (const entry of added) {
    const alike = (all: string[]): string[] => all.filter((one) => kindOf(one) === kindOf(entry));
    const earlier = alike(added).length === 1 && alike(removed).length === 1 ? alike(removed)[0] : undefined;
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

const nameOf = (entry: string): string => entry.slice(0, entry.indexOf("/"));

/**
 * What an edit's audit event says about named limits' counters: which limits got a new counter, and which took over
 * another name's. Either could let a used-up limit start again. Nothing is listed for a key's first named limits, which
 * had no count to lose.
 */
export function counterChanges(before: CounterNumbers = {}, after: CounterNumbers = {}): Changes {
  const owners = new Map(Object.entries(before).map(([entry, number]) => [number, nameOf(entry)]));
  const changes: Changes = {};
  const moved = owners.size === 0 ? [] : Object.entries(after).filter(([entry, number]) => before[entry] !== number);
  const fresh = moved.filter(([, number]) => !owners.has(number)).map(([entry]) => nameOf(entry));
  const renamed = moved.filter(([, number]) => owners.has(number));
  if (fresh.length > 0) changes.counted_from_zero = { from: null, to: fresh };
  if (renamed.length > 0) {
    changes.count_moved = {
      from: renamed.map(([, number]) => owners.get(number)),
      to: renamed.map(([entry]) => nameOf(entry)),
    };
  }
  return changes;
}
