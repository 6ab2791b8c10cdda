import type { JSX } from "preact";
import type { Key, KeyWithRemaining } from "../api/types.ts";
import { replenishActions } from "../forms/replenish.tsx";
import { isOwnKey, mayChangeKey } from "../session/rights.ts";
import { ActionButtons } from "../ui/actions.tsx";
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

function Balance({
  label,
  hint,
  credits,
}: {
  label: string;
  hint: string;
  credits: number | null;
}): JSX.Element | null {
  if (credits === null) return null;
  return (
    <div class="card">
      <h3>{label}</h3>
      <p>
        <strong class="figure">{words.number(credits)}</strong> left
      </p>
      <p class="hint">{hint}</p>
    </div>
  );
}

export function hasLimits({ rate_limit, quota, limits }: Key): boolean {
  return Boolean(rate_limit ?? quota ?? limits);
}

const SHARED = "Shared with its other keys";

export function Limits({ of: key }: { of: KeyWithRemaining }): JSX.Element {
  const { id, name, rate_limit, quota, limits, prepaid, remaining } = key;
  const mayReplenish = mayChangeKey(key) && !isOwnKey(key) && key.status !== "revoked";
  const actions = mayReplenish
    ? replenishActions({ kind: "Key", id, name }, { credits: prepaid, limits: hasLimits(key) })
    : [];
  return (
    <section>
      <div class="section-head">
        <h2>Limits</h2>
        <span class="tagged">
          <ActionButtons actions={actions} />
        </span>
      </div>
      <div class="stack">
        <Balance label="Credits" hint="Each request spends its cost" credits={remaining.credits} />
        <Allowance label="Rate limit" rule={rate_limit && words.rateLimit(rate_limit)} left={remaining.rate_limit} />
        <Allowance label="Quota" rule={quota && words.quota(quota)} left={remaining.quota} />
        {Object.entries(limits ?? {}).map(([label, limit]) => (
          <Allowance key={label} label={label} rule={words.namedLimit(limit)} left={remaining.limits[label] ?? null} />
        ))}
        {remaining.account_rate_limit && (
          <Allowance label="Account's rate limit" rule={SHARED} left={remaining.account_rate_limit} />
        )}
        {remaining.account_quota && <Allowance label="Account's quota" rule={SHARED} left={remaining.account_quota} />}
        <Balance label="Account's credits" hint={SHARED} credits={remaining.account_credits} />
        <p class="hint">{words.LIMITS_COUNT_COST}</p>
      </div>
    </section>
  );
}
