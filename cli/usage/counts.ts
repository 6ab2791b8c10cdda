import { plus } from "../../functions/rules/usage-history.ts";
import type { UsageStep } from "../../provider/client/index.ts";

/** What a step of time, a key and an account each have. */
export type Counted = Omit<UsageStep, "start">;

export function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

export function refusedIn({ refused }: Counted): number {
  return sum(Object.values(refused));
}

export function totalOf(rows: Counted[]): Counted {
  return {
    valid: sum(rows.map((row) => row.valid)),
    cost: sum(rows.map((row) => row.cost)),
    refused: rows.reduce((total, row) => plus(total, row.refused), {}),
  };
}

/** Such as `rate_limited 12, revoked 3`, the most common first. */
export function reasonsText({ refused }: Counted): string {
  return Object.entries(refused)
    .sort(([reasonA, a], [reasonB, b]) => b - a || reasonA.localeCompare(reasonB))
    .map(([reason, count]) => `${reason} ${count}`)
    .join(", ");
}
