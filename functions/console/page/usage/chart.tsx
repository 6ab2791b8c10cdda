/** Passed and refused requests as stacked bars. They are plain elements, so they fit any width with no measuring. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { UsageStep } from "../api/types.ts";
import * as words from "../words.ts";
import { reasonsIn, refusedIn, requestsIn } from "./counts.ts";
import type { Range } from "./ranges.ts";
import { reasonLabel } from "./reasons.ts";

const MOST_GRID_LINES = 4;

interface ChartProps {
  steps: UsageStep[];
  range: Range;
}

/** Round numbers from the top of the chart down to 0. */
function scaleFor(most: number): number[] {
  const least = Math.max(1, most / MOST_GRID_LINES);
  const magnitude = 10 ** Math.floor(Math.log10(least));
  const gap = ([1, 2, 5].find((times) => times * magnitude >= least) ?? 10) * magnitude;
  const lines = Math.ceil(most / gap);
  return Array.from({ length: lines + 1 }, (_, line) => (lines - line) * gap);
}

function Tip({ steps, range, place }: ChartProps & { place: number }): JSX.Element | null {
  const step = steps[place];
  if (!step) return null;
  const isRight = place < steps.length / 2;
  const barsPassed = isRight ? place + 1 : steps.length - place;
  const line = (label: string, count: number, mark = ""): JSX.Element => (
    <p key={label}>
      <span class={mark ? `legend ${mark}` : "muted cause"}>{label}</span>
      {words.number(count)}
    </p>
  );
  return (
    <div class={isRight ? "tip right" : "tip"} style={{ "--beside": `${(100 * barsPassed) / steps.length}%` }}>
      <strong>{words.stepName(step.start, range.step)}</strong>
      {line("Passed", step.valid, "passed")}
      {line("Refused", refusedIn(step), "refused")}
      {reasonsIn(step).map(([reason, count]) => line(reasonLabel(reason), count))}
    </div>
  );
}

function Bars({ steps, range }: ChartProps): JSX.Element {
  const [pointedAt, setPointedAt] = useState<number>();
  const scale = scaleFor(Math.max(...steps.map(requestsIn)));
  const part = (kind: string, count: number): JSX.Element | false =>
    count > 0 && <span class={kind} style={{ height: `${(100 * count) / (scale[0] as number)}%` }} />;
  return (
    <div class={range.labelEvery === 1 ? "chart crowded" : "chart"} aria-hidden="true">
      <div class="chart-scale">
        {scale.map((value) => (
          <span key={value}>{words.shortNumber(value)}</span>
        ))}
      </div>
      {/* A finger leaves as soon as it lifts, so only a mouse takes the tip away. */}
      <div class="chart-bars" onPointerLeave={({ pointerType }) => pointerType === "touch" || setPointedAt(undefined)}>
        {steps.map((step, place) => (
          <div
            key={step.start}
            class={place === pointedAt ? "bar pointed" : "bar"}
            onPointerEnter={() => setPointedAt(place)}
          >
            {part("refused", refusedIn(step))}
            {part("passed", step.valid)}
            {place % range.labelEvery === Math.floor(range.labelEvery / 2) && (
              <time dateTime={step.start}>{words.stepTick(step.start, range.step)}</time>
            )}
          </div>
        ))}
        {pointedAt !== undefined && <Tip steps={steps} range={range} place={pointedAt} />}
      </div>
    </div>
  );
}

function Figures({ steps, range }: ChartProps): JSX.Element {
  return (
    <table class="figures">
      <caption class="unseen">Requests in the last {range.label}</caption>
      <thead>
        <tr>
          <th scope="col">{words.capitalised(range.step)}</th>
          <th scope="col">Passed</th>
          <th scope="col">Refused</th>
          <th scope="col">Why</th>
        </tr>
      </thead>
      <tbody>
        {steps.map((step) => (
          <tr key={step.start}>
            <th scope="row">{words.stepName(step.start, range.step)}</th>
            <td>{words.number(step.valid)}</td>
            <td>{words.number(refusedIn(step))}</td>
            <td>
              {reasonsIn(step)
                .map(([reason, count]) => `${reasonLabel(reason)}: ${words.number(count)}`)
                .join(", ")}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** A screen reader always gets the table. Anyone else can ask for it, since the bars' figures need a pointer. */
export function Chart({ steps, range }: ChartProps): JSX.Element {
  const [isTable, setTable] = useState(false);
  return (
    <>
      {!isTable && <Bars steps={steps} range={range} />}
      <div class={isTable ? undefined : "unseen"}>
        <Figures steps={steps} range={range} />
      </div>
      <div class="chart-foot">
        <p class="hint">
          {range.step === "hour" ? `Time zone: ${words.ZONE}.` : "Days are in UTC."} Figures can lag by a few minutes.
        </p>
        <button type="button" class="plain small" onClick={() => setTable(!isTable)}>
          {isTable ? "Show chart" : "Show table"}
        </button>
      </div>
    </>
  );
}
