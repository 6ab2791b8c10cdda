import type { UsageStep } from "../api/types.ts";

export type Counts = Omit<UsageStep, "start">;

export function refusedIn({ refused }: Counts): number {
  return Object.values(refused).reduce((sum, count) => sum + count, 0);
}

export function requestsIn(counts: Counts): number {
  return counts.valid + refusedIn(counts);
}

export function sumOf(steps: Counts[]): Counts {
  const refused = new Map<string, number>();
  for (const [reason, count] of steps.flatMap((step) => Object.entries(step.refused))) {
    refused.set(reason, (refused.get(reason) ?? 0) + count);
  }
  return {
    valid: steps.reduce((sum, { valid }) => sum + valid, 0),
    cost: steps.reduce((sum, { cost }) => sum + cost, 0),
    refused: Object.fromEntries(refused),
  };
}

/** The commonest reason comes first. */
export function reasonsIn({ refused }: Counts): [reason: string, count: number][] {
  return Object.entries(refused).sort(([, a], [, b]) => b - a);
}
