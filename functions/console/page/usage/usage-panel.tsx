/** A key's or an account's requests over a range: the totals, the chart, and what stands in when there is none. */
import type { JSX } from "preact";
import type { UsageStep } from "../api/types.ts";
import { useLoad } from "../api/use-load.ts";
import { api, session } from "../session/session.ts";
import { Segments } from "../ui/segments.tsx";
import { Empty, Failure, Loading } from "../ui/states.tsx";
import * as words from "../words.ts";
import { Chart } from "./chart.tsx";
import { type Counts, reasonsIn, refusedIn, requestsIn, sumOf } from "./counts.ts";
import { chooseRange, MONTH, RANGES, type Range, spanOf } from "./ranges.ts";
import { reasonLabel, reasonMeaning } from "./reasons.ts";

interface UsageProps {
  of: { key_id: string } | { account_id: string };
  range: Range;
  /** What to say when there were no requests. */
  advice: string;
}

export function hasHistory(): boolean {
  return session().settings.usage_history;
}

function Totals({ of: total }: { of: Counts }): JSX.Element {
  const refused = refusedIn(total);
  return (
    <dl class="totals">
      <div>
        <dt class="legend passed">Passed</dt>
        <dd>
          <strong class="figure">{words.number(total.valid)}</strong>
        </dd>
      </div>
      <div>
        <dt class="legend refused">Refused</dt>
        <dd>
          <strong class="figure">{words.number(refused)}</strong>
          {refused > 0 && <span class="hint"> {words.share(refused / requestsIn(total))}</span>}
        </dd>
      </div>
      {total.cost !== total.valid && (
        <div title="What the passed requests spent of their limits. A check can cost more or less than 1.">
          <dt>Cost</dt>
          <dd>
            <strong class="figure">{words.number(total.cost)}</strong>
          </dd>
        </div>
      )}
      {refused > 0 && (
        <div class="causes">
          <dt>Why refused</dt>
          <dd class="tagged">
            {reasonsIn(total).map(([reason, count]) => (
              <span key={reason} class="pill small" title={reasonMeaning(reason)}>
                {reasonLabel(reason)} <strong>{words.number(count)}</strong>
              </span>
            ))}
          </dd>
        </div>
      )}
    </dl>
  );
}

function History({ of, range, advice }: UsageProps): JSX.Element {
  const { value, error } = useLoad(JSON.stringify([of, range.name]), () =>
    api("getUsage", { query: { ...of, ...spanOf(range) } }),
  );
  if (error) return <Failure what="the usage" error={error} />;
  if (!value) return <Loading what="usage" />;
  const steps = value.data as UsageStep[];
  const total = sumOf(steps);
  if (requestsIn(total) === 0) {
    return (
      <Empty icon="chart" title={`No requests in the last ${range.label}`} advice={advice}>
        {range !== MONTH && (
          <button type="button" class="button" onClick={() => chooseRange(MONTH)}>
            Show {MONTH.label}
          </button>
        )}
      </Empty>
    );
  }
  return (
    <div class="card usage">
      <Totals of={total} />
      <Chart steps={steps} range={range} />
    </div>
  );
}

export function UsagePanel(props: UsageProps): JSX.Element {
  return (
    <section aria-label="Requests">
      <div class="section-head">
        <h2>Requests</h2>
        {hasHistory() && (
          <Segments
            label="Range"
            options={RANGES.map((range) => [range, range.label])}
            value={props.range}
            onChange={chooseRange}
          />
        )}
      </div>
      {hasHistory() ? (
        <History {...props} />
      ) : (
        <Empty
          icon="chart"
          title="Usage history is off"
          advice="Requests and refusals aren't being counted. Whoever runs Keyward can turn on its usageHistory setting."
        />
      )}
    </section>
  );
}
