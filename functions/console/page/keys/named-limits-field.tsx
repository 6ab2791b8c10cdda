/** A key's limits by name, each over a window or a calendar period. */
import type { JSX } from "preact";
import {
  isRateLimit,
  MOST_NAMED_LIMITS,
  type NamedLimit,
  type NamedLimits,
  QUOTA_PERIODS,
} from "../../../rules/limits/limits.ts";
import type { Bound } from "../forms/draft.ts";
import { type Options, TextField, TickField } from "../forms/fields.tsx";
import { type LimitDraft, LimitField, windowOptions } from "../forms/limit-fields.tsx";
import { RemoveButton } from "../forms/remove-button.tsx";

export interface NamedLimitDraft {
  id: string;
  name: string;
  size: LimitDraft;
  isOnlyWhenNamed: boolean;
  savedWindow?: string | undefined;
}

/** Worded apart from the windows, since a window of a day opens with its first request and a period at midnight. */
const PERIODS: Options<string> = QUOTA_PERIODS.map((period) => [
  period,
  period === "total" ? "in total" : `each UTC ${period}`,
]);

function blankLimit(): NamedLimitDraft {
  return { id: crypto.randomUUID(), name: "", size: { count: "", span: "1s" }, isOnlyWhenNamed: false };
}

export function namedLimitsDraft(limits: NamedLimits | null | undefined): NamedLimitDraft[] {
  return Object.entries(limits ?? {}).map(([name, limit]) => ({
    ...blankLimit(),
    name,
    size: { count: String(limit.limit), span: isRateLimit(limit) ? limit.window : limit.period },
    isOnlyWhenNamed: limit.only_when_named === true,
    savedWindow: isRateLimit(limit) ? limit.window : undefined,
  }));
}

function limitOf({ size: { count, span }, isOnlyWhenNamed }: NamedLimitDraft): NamedLimit {
  const period = QUOTA_PERIODS.find((one) => one === span);
  const limit = period ? { limit: Number(count), period } : { limit: Number(count), window: span };
  return isOnlyWhenNamed ? { ...limit, only_when_named: true } : limit;
}

export function namedLimitsOf(drafts: NamedLimitDraft[]): NamedLimits | null {
  const limits = Object.fromEntries(drafts.map((draft) => [draft.name.trim(), limitOf(draft)]));
  if (Object.keys(limits).length < drafts.length) throw new Error("Two limits have the same name. Give each its own.");
  return drafts.length > 0 ? limits : null;
}

export function NamedLimitsField({ value: limits, onChange }: Bound<NamedLimitDraft[]>): JSX.Element {
  const edit = (limit: NamedLimitDraft, change: Partial<NamedLimitDraft>): void =>
    onChange(limits.map((one) => (one.id === limit.id ? { ...one, ...change } : one)));
  return (
    <fieldset class="field">
      <legend>More limits</legend>
      {limits.map((limit, place) => (
        <div key={limit.id} class="named-limit">
          <div class="claim">
            <TextField
              label={`Limit ${place + 1}`}
              name={`limits.${limit.name.trim()}`}
              placeholder="exports"
              isCode
              required
              value={limit.name}
              onChange={(name) => edit(limit, { name })}
            />
            <LimitField
              label={`Size of limit ${place + 1}`}
              required
              spans={[...windowOptions(limit.savedWindow), ...PERIODS]}
              value={limit.size}
              onChange={(size) => edit(limit, { size })}
            />
            <RemoveButton
              label={`Remove limit ${place + 1}`}
              onClick={() => onChange(limits.filter((one) => one !== limit))}
            />
          </div>
          <TickField
            label={`Count limit ${place + 1} only on routes that ask for it`}
            value={limit.isOnlyWhenNamed}
            onChange={(isOnlyWhenNamed) => edit(limit, { isOnlyWhenNamed })}
          />
        </div>
      ))}
      {limits.length < MOST_NAMED_LIMITS && (
        <button type="button" class="plain" onClick={() => onChange([...limits, blankLimit()])}>
          Add a limit
        </button>
      )}
    </fieldset>
  );
}
