/** Checks over time, drawn in text that fits a terminal of 80 columns. */

import type { Step } from "../../functions/rules/usage-history.ts";
import { chunksOf } from "../../functions/runtime/batches.ts";
import type { UsageStep } from "../../provider/client/index.ts";
import { type Counted, reasonsText, refusedIn, totalOf } from "./counts.ts";
import { spanOfSteps, spanText } from "./span.ts";

const WIDEST_PLOT = 64;
const WIDEST_BAR = 4;
const PASSED_HEIGHT = 6;
const REFUSED_HEIGHT = 2;
/** From an empty cell to a full one, in eighths. */
const BLOCKS = " ▁▂▃▄▅▆▇█";

interface Layout {
  labelWidth: number;
  barWidth: number;
}

/** Each plot has its own scale, or a few refusals would vanish beside the checks that passed. */
function plot(values: number[], height: number, { labelWidth, barWidth }: Layout): string[] {
  const most = Math.max(...values);
  if (most === 0) return [];
  // Rounded up, so that a single check still shows.
  const eighths = values.map((value) => Math.ceil((value / most) * height * 8));
  const bar = (block: string): string => (barWidth > 2 ? `${block.repeat(barWidth - 1)} ` : block.repeat(barWidth));
  const rows = Array.from({ length: height }, (_, row) => {
    const below = (height - 1 - row) * 8;
    const bars = eighths.map((all) => bar(BLOCKS.charAt(Math.min(8, Math.max(0, all - below)))));
    const axis = row === 0 ? `${most} ┤` : "│";
    return `${axis.padStart(labelWidth + 2)}${bars.join("")}`.trimEnd();
  });
  return [...rows, `${"0".padStart(labelWidth)} └${"─".repeat(values.length * barWidth)}`];
}

function caption(steps: UsageStep[], stepsInABar: number, step: Step | undefined): string {
  const span = spanOfSteps(steps, step);
  return `${spanText(span)}, a bar for each ${stepsInABar === 1 ? span.step : `${stepsInABar} ${span.step}s`}`;
}

export function chartOf(steps: UsageStep[], step?: Step): string[] {
  const stepsInABar = Math.ceil(steps.length / WIDEST_PLOT);
  const bars: Counted[] = chunksOf(steps, stepsInABar).map(totalOf);
  const [passed, refused] = [bars.map((bar) => bar.valid), bars.map(refusedIn)];
  const layout = {
    labelWidth: String(Math.max(...passed, ...refused)).length,
    barWidth: Math.min(WIDEST_BAR, Math.floor(WIDEST_PLOT / bars.length)),
  };
  const total = totalOf(steps);
  return [
    caption(steps, stepsInABar, step),
    "",
    `Passed: ${total.valid}, at a cost of ${total.cost}`,
    ...plot(passed, PASSED_HEIGHT, layout),
    "",
    refusedIn(total) === 0 ? "Refused: 0" : `Refused: ${refusedIn(total)} (${reasonsText(total)})`,
    ...plot(refused, REFUSED_HEIGHT, layout),
  ];
}
