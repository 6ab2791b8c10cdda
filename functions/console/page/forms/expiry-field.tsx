import type { JSX } from "preact";
import { durationMs } from "../../../rules/time.ts";
import { session } from "../session/session.ts";
import * as words from "../words.ts";
import type { Bound } from "./draft.ts";
import { Field, type Options, SelectField } from "./fields.tsx";

const LIFETIMES = ["1d", "7d", "30d", "90d", "365d"];
const USUAL_LIFETIME = "90d";

export interface ExpiryDraft {
  /** `never`, `date`, or a duration. */
  choice: string;
  /** A wall-clock time in this machine's zone, to the minute. */
  local: string;
}

function lifetimes(): string[] {
  const most = session().me.max_key_lifetime;
  return most === null ? LIFETIMES : [...LIFETIMES.filter((one) => durationMs(one) < durationMs(most)), most];
}

export function savedExpiry(expiresAt: string | null): ExpiryDraft {
  if (expiresAt === null) return { choice: "never", local: "" };
  const time = new Date(expiresAt);
  const wallClock = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return { choice: "date", local: wallClock.toISOString().replace(/:[\d.]+Z$/, "") };
}

/** The longest that the person's trust allows, where it sets a limit. */
export function newExpiry(otherwise: "never" | "usual"): ExpiryDraft {
  return { choice: session().me.max_key_lifetime ?? (otherwise === "never" ? "never" : USUAL_LIFETIME), local: "" };
}

/**
 * The request's expiry, which is nothing when it is as `saved`. The control drops seconds, and can't tell apart the
 * two hours that share a name when clocks go back, so sending an untouched value would move the instant.
 */
export function expiryOf(
  { choice, local }: ExpiryDraft,
  saved?: ExpiryDraft,
): { expires_at?: string | null; expires_in?: string } {
  if (choice === saved?.choice && (choice !== "date" || local === saved.local)) return {};
  if (choice === "never") return { expires_at: null };
  return choice === "date" ? { expires_at: new Date(local).toISOString() } : { expires_in: choice };
}

export function ExpiryField({ value, onChange }: Bound<ExpiryDraft>): JSX.Element {
  const mayBeNever = session().me.max_key_lifetime === null || value.choice === "never";
  const options: Options<string> = [
    ...(mayBeNever ? [["never", "Never"] as [string, string]] : []),
    ...lifetimes().map((one): [string, string] => [one, `In ${words.duration(one)}`]),
    ["date", "On a date"],
  ];
  return (
    <div class="columns">
      <SelectField
        label="Expires"
        options={options}
        value={value.choice}
        onChange={(choice) => onChange({ ...value, choice })}
      />
      {value.choice === "date" && (
        <Field label="Expiry date" name="expires_at" hint={`Time zone: ${words.ZONE}`}>
          {(control) => (
            <input
              type="datetime-local"
              required
              max="9999-12-31T23:59"
              value={value.local}
              onInput={(event) => onChange({ ...value, local: event.currentTarget.value })}
              {...control}
            />
          )}
        </Field>
      )}
    </div>
  );
}
