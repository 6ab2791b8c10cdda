/** A limit's size, and the time that it is counted over. An empty number is no limit. */
import type { JSX } from "preact";
import { QUOTA_PERIODS, type Quota, type RateLimit } from "../../../rules/limits/limits.ts";
import * as words from "../words.ts";
import type { Bound } from "./draft.ts";
import { Field, type Labelled, type Options, Select } from "./fields.tsx";

const WINDOWS = ["1s", "1m", "1h", "1d"];

export interface LimitDraft<Span extends string = string> {
  count: string;
  span: Span;
}

export function rateDraft(rate: RateLimit | null | undefined): LimitDraft {
  return { count: String(rate?.limit ?? ""), span: rate?.window ?? "1m" };
}

export function rateOf({ count, span }: LimitDraft): RateLimit | null {
  return count === "" ? null : { limit: Number(count), window: span };
}

export function quotaDraft(quota: Quota | null | undefined): LimitDraft<Quota["period"]> {
  return { count: String(quota?.limit ?? ""), span: quota?.period ?? "month" };
}

export function quotaOf({ count, span }: LimitDraft<Quota["period"]>): Quota | null {
  return count === "" ? null : { limit: Number(count), period: span };
}

export function LimitField<Span extends string>(
  props: Labelled & Bound<LimitDraft<Span>> & { spans: Options<Span>; required?: boolean },
): JSX.Element {
  const { label, spans, value, onChange } = props;
  return (
    <Field {...props}>
      {(control) => (
        <div class="pair">
          <input
            type="number"
            min={0}
            placeholder={props.required ? undefined : "No limit"}
            required={props.required}
            value={value.count}
            onInput={(event) => onChange({ ...value, count: event.currentTarget.value })}
            {...control}
          />
          <Select
            aria-label={`${label} period`}
            options={spans}
            value={value.span}
            onChange={(span) => onChange({ ...value, span })}
          />
        </div>
      )}
    </Field>
  );
}

/** `saved` keeps a window that was set elsewhere, such as 10s, among the choices. */
export function windowOptions(saved: string | undefined): Options<string> {
  return [...new Set([...WINDOWS, saved ?? "1m"])].map((window) => [window, words.perWindow(window)]);
}

export function RateField(props: Labelled & Bound<LimitDraft> & { saved: LimitDraft }): JSX.Element {
  return <LimitField {...props} spans={windowOptions(props.saved.span)} />;
}

export function QuotaField(props: Labelled & Bound<LimitDraft<Quota["period"]>>): JSX.Element {
  return <LimitField {...props} spans={QUOTA_PERIODS.map((period) => [period, words.PERIODS[period]])} />;
}
