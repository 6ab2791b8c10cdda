/** Small pieces that show one value. */
import type { ComponentChildren, JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import { listedScopes, type Scope } from "../../../rules/keys/scope.ts";
import * as words from "../words.ts";
import { Icon } from "./icons.tsx";

const NEARLY_FULL = 0.9;
const FORMS = { day: words.day, moment: words.moment, fromNow: words.fromNow };

export type Tone = "neutral" | "good" | "info" | "warning" | "danger";

export function Badge({
  tone = "neutral",
  ...rest
}: {
  tone?: Tone;
  title?: string;
  children: ComponentChildren;
}): JSX.Element {
  return <span class={`badge ${tone}`} {...rest} />;
}

export function Time({ at, as }: { at: string; as: keyof typeof FORMS }): JSX.Element {
  return (
    <time dateTime={at} title={words.moment(at)}>
      {FORMS[as](at)}
    </time>
  );
}

export function Absent({ children = "—" }: { children?: string }): JSX.Element {
  return <span class="muted">{children}</span>;
}

export function Prefix({ of: prefix }: { of: string | null }): JSX.Element {
  return prefix ? <code class="clipped">{prefix}…</code> : <Absent />;
}

export function CodeList({ entries }: { entries: string[] }): JSX.Element {
  return (
    <span class="tagged">
      {entries.map((entry) => (
        <code key={entry} class="pill">
          {entry}
        </code>
      ))}
    </span>
  );
}

export function ScopeList({ scope }: { scope: Scope }): JSX.Element {
  const entries = listedScopes(scope);
  return entries.length > 0 ? <CodeList entries={entries} /> : <span>{words.scope(scope)}</span>;
}

/** A scope in the width of a table's cell. */
export function ScopeSummary({ scope }: { scope: Scope }): JSX.Element {
  const [first = words.scope(scope), ...others] = listedScopes(scope);
  return (
    <span class="tagged" title={words.scope(scope)}>
      <span class="clipped">{first}</span>
      {others.length > 0 && <span class="muted">+{others.length}</span>}
    </span>
  );
}

/** A picture of numbers that are written beside it. Every one fills as its limit is used, so full means none left. */
export function Meter({ used, of: limit }: { used: number; of: number }): JSX.Element {
  const share = limit === 0 ? 1 : Math.min(1, used / limit);
  return (
    <span class={`meter ${share >= NEARLY_FULL ? "low" : ""}`} aria-hidden="true">
      <span style={{ width: `${100 * share}%` }} />
    </span>
  );
}

export function Fact({ label, children }: { label: string; children: ComponentChildren }): JSX.Element {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{children}</dd>
    </div>
  );
}

export function Copyable({ label, text, hint }: { label: string; text: string; hint?: string }): JSX.Element {
  const code = useRef<HTMLElement>(null);
  const [outcome, setOutcome] = useState<"copied" | "selected">();
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setOutcome("copied");
    } catch {
      if (code.current) getSelection()?.selectAllChildren(code.current);
      setOutcome("selected");
    }
  }
  return (
    <div class="field">
      <span class="label">{label}</span>
      <div class="copyable">
        <code ref={code} translate={false}>
          {text}
        </code>
        <button type="button" class="button" onClick={copy} onBlur={() => setOutcome(undefined)}>
          <Icon name={outcome === "copied" ? "check" : "copy"} />
          {outcome === "copied" ? "Copied" : "Copy"}
          <span class="unseen"> {label}</span>
        </button>
      </div>
      {hint && <p class="hint">{hint}</p>}
      <p class={outcome === "selected" ? "hint" : "unseen"} role="status">
        {outcome === "copied" && "Copied to the clipboard."}
        {outcome === "selected" && "The browser blocked the clipboard. The text is selected: copy it yourself."}
      </p>
    </div>
  );
}
