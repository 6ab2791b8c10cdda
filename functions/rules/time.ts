const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 } as const;
const LONGEST_MS = 36_500 * UNIT_MS.d;

export const DURATION_RULE =
  "must be a whole number with a unit, such as 30s, 15m, 24h or 90d, up to 36500d (m is minutes, so write a month as 30d)";

/** Milliseconds, or undefined when the text is not a duration. */
export function parseDuration(text: string): number | undefined {
  const match = /^(\d{1,10})([smhd])$/.exec(text);
  if (!match) return undefined;
  const ms = Number(match[1]) * UNIT_MS[match[2] as keyof typeof UNIT_MS];
  return ms <= LONGEST_MS ? ms : undefined;
}

/** Milliseconds of a duration that has been validated. */
export function durationMs(text: string): number {
  const ms = parseDuration(text);
  if (ms === undefined) throw new TypeError(`A duration ${DURATION_RULE}.`);
  return ms;
}

/** Every stored or returned time has this one form, so times also sort as text. */
export function timestamp(ms: number): string {
  return new Date(ms).toISOString();
}

/** Milliseconds of a deadline, where null means never. */
export function deadlineMs(time: string | null): number {
  return time === null ? Number.POSITIVE_INFINITY : Date.parse(time);
}

export function hasPassed(time: string | null, now: number): boolean {
  return deadlineMs(time) <= now;
}

export function earliest(a: string | null, b: string | null): string | null {
  return deadlineMs(a) <= deadlineMs(b) ? a : b;
}

/** Whether less than `ms` has gone by. If the clock has been set back since, nobody can tell, so the answer is no. */
export function isRecent(since: number, ms: number, now: number): boolean {
  return now >= since && now - since < ms;
}
