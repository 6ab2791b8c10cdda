import type { JSX } from "preact";
import type { KeyWithRemaining } from "../api/types.ts";
import { Meter } from "../ui/values.tsx";
import * as words from "../words.ts";

interface AllowanceProps {
  label: string;
  rule: string | null;
  left: KeyWithRemaining["remaining"]["quota"];
}

function Allowance({ label, rule, left }: AllowanceProps): JSX.Element {
  const used = left ? left.limit - left.remaining : 0;
  return (
    <div class="card">
      <h3>{label}</h3>
      {left ? (
        <>
          <p>
            <strong class="figure">{words.number(used)}</strong> of {words.number(left.limit)} used ·{" "}
            {words.number(left.remaining)} left
          </p>
          <Meter used={used} of={left.limit} />
          <p class="hint">
            {rule}
            {left.resets_at && ` · resets ${words.fromNow(left.resets_at)}`}
          </p>
        </>
      ) : (
        <p class="muted">No limit</p>
      )}
    </div>
  );
}

export function Limits({ of: { rate_limit, quota, remaining } }: { of: KeyWithRemaining }): JSX.Element {
  const shared = remaining.account_rate_limit;
  return (
    <section>
      <div class="section-head">
        <h2>Limits</h2>
      </div>
      <div class="stack">
        <Allowance label="Rate limit" rule={rate_limit && words.rateLimit(rate_limit)} left={remaining.rate_limit} />
        <Allowance label="Quota" rule={quota && words.quota(quota)} left={remaining.quota} />
        {shared && <Allowance label="Account's rate limit" rule="Shared with its other keys" left={shared} />}
      </div>
    </section>
  );
}
