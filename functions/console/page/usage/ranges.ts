/** The spans that a chart can show. The chosen one is in the address, so that it can be linked to. */

import { timestamp } from "../../../rules/time.ts";
import { STEP_MS, type Step, startOf } from "../../../rules/usage-history.ts";
import { address, navigate } from "../router.tsx";
import { useShared } from "../state.ts";

export interface Range {
  name: "24h" | "7d" | "30d";
  label: string;
  step: Step;
  steps: number;
  /** How many steps lie between two labels on the time axis. */
  labelEvery: number;
}

export const DAY: Range = { name: "24h", label: "24 hours", step: "hour", steps: 24, labelEvery: 6 };
export const WEEK: Range = { name: "7d", label: "7 days", step: "day", steps: 7, labelEvery: 1 };
export const MONTH: Range = { name: "30d", label: "30 days", step: "day", steps: 30, labelEvery: 6 };
export const RANGES: Range[] = [DAY, WEEK, MONTH];

export function useRange(usual: Range): Range {
  const chosen = useShared(address).searchParams.get("range");
  return RANGES.find(({ name }) => name === chosen) ?? usual;
}

export function chooseRange({ name }: Range): void {
  navigate(`${address.get().pathname}?range=${name}`, { replace: true });
}

/** The last of the range's steps is the one under way. */
export function spanOf({ step, steps }: Range): { from: string; step: Step } {
  return { from: timestamp(startOf(step, Date.now()) - (steps - 1) * STEP_MS[step]), step };
}
