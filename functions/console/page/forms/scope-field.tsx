/** Full access, read-only, or a matrix of resources and actions. */
import type { JSX } from "preact";
import { useId, useState } from "preact/hooks";
import {
  isRequirement,
  isUnderCeiling,
  listedScopes,
  restrictedTo,
  SCOPE_NAME_RULE,
  type Scope,
} from "../../../rules/keys/scope.ts";
import { session } from "../session/session.ts";
import type { Bound } from "./draft.ts";

const KINDS: [Scope["kind"], label: string, hint: string][] = [
  ["all", "Full access", "Any action on any resource"],
  ["read_only", "Read-only", "Read every resource"],
  ["restricted", "Restricted", "Only what you choose"],
];
/** Offered for each resource where there is no catalog, and the order of the columns either way. */
const USUAL_ACTIONS = ["read", "create", "update", "delete", "write", "admin"];

/** The ticks outlive a change of kind, so trying another loses nothing. */
export interface ScopeDraft {
  kind: Scope["kind"];
  ticked: string[];
}

export function scopeDraft(scope: Scope): ScopeDraft {
  return { kind: scope.kind, ticked: listedScopes(scope) };
}

export function scopeOf({ kind, ticked }: ScopeDraft): Scope {
  return kind === "restricted" ? restrictedTo(ticked) : { kind };
}

function resourceOf(text: string): string {
  return text.split(":")[0] as string;
}

function actionOf(text: string): string {
  return text.split(":")[1] as string;
}

function withUsualActions(text: string): string[] {
  const usual = USUAL_ACTIONS.map((action) => `${resourceOf(text)}:${action}`);
  return text.includes(":") ? [...usual, text] : usual;
}

function grants(scope: Scope, text: string): boolean {
  return isUnderCeiling(restrictedTo([text]), scope);
}

function byAction(a: string, b: string): number {
  const [placeA, placeB] = [a, b].map((text) => [...USUAL_ACTIONS, actionOf(text)].indexOf(actionOf(text)));
  return (placeA as number) - (placeB as number) || a.localeCompare(b);
}

function AddResource({ onAdd }: { onAdd(text: string): void }): JSX.Element {
  const [text, setText] = useState("");
  const [problem, setProblem] = useState("");
  function add(): void {
    const typed = text.trim();
    const isValid = isRequirement(typed);
    setProblem(isValid ? "" : `Give a resource, or resource:action, each ${SCOPE_NAME_RULE}.`);
    if (!isValid) return;
    onAdd(typed);
    setText("");
  }
  function addOnEnter(event: KeyboardEvent): void {
    if (event.key !== "Enter") return;
    event.preventDefault();
    add();
  }
  return (
    <div class="matrix-add">
      <input
        ref={(input) => input?.setCustomValidity(text.trim() && "Choose Add resource, or clear this box.")}
        aria-label="Resource to add"
        placeholder="orders, or orders:refund"
        autocapitalize="off"
        spellcheck={false}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
        onKeyDown={addOnEnter}
      />
      <button type="button" class="button" onClick={add}>
        Add resource
      </button>
      {problem && (
        <p class="problem" role="alert">
          {problem}
        </p>
      )}
    </div>
  );
}

interface MatrixProps extends Bound<string[]> {
  widest: Scope;
}

function Matrix({ widest, value: ticked, onChange }: MatrixProps): JSX.Element {
  const catalog = session().settings.scope_catalog;
  const [saved] = useState(ticked);
  const [named, setNamed] = useState([...listedScopes(widest), ...ticked]);
  const known = catalog ? Object.keys(catalog) : named.flatMap(withUsualActions);
  const offered = [...new Set([...known.filter((text) => grants(widest, text)), ...saved])];

  function add(text: string): void {
    setNamed([...named, text]);
    const first = text.includes(":") ? text : `${text}:read`;
    if (grants(widest, first) && !ticked.includes(first)) onChange([...ticked, first]);
  }

  function tick(text: string): JSX.Element {
    const others = ticked.filter((one) => one !== text);
    const isImplied = grants(restrictedTo(others), text);
    return (
      <label key={text} class="tick" title={catalog?.[text]}>
        <input
          type="checkbox"
          aria-label={text}
          checked={isImplied || ticked.includes(text)}
          disabled={isImplied}
          onChange={(event) => onChange(event.currentTarget.checked ? [...others, text] : others)}
        />
        {actionOf(text)}
      </label>
    );
  }

  return (
    <div class="matrix">
      {[...new Set(offered.map(resourceOf))].map((resource) => {
        const row = offered.filter((text) => resourceOf(text) === resource).sort(byAction);
        const meanings = row
          .filter((text) => grants(restrictedTo(ticked), text))
          .flatMap((text) => catalog?.[text] || []);
        return (
          <div key={resource} class="matrix-row">
            <span class="matrix-resource">{resource}</span>
            <div class="matrix-actions">{row.map(tick)}</div>
            {meanings.length > 0 && <p class="hint">{meanings.join(" · ")}</p>}
          </div>
        );
      })}
      {!catalog && widest.kind !== "restricted" && <AddResource onAdd={add} />}
    </div>
  );
}

interface ScopeFieldProps extends Bound<ScopeDraft> {
  label: string;
  /** Nothing beyond this is offered, unless it is there already. */
  widest: Scope;
}

export function ScopeField({ label, widest, value, onChange }: ScopeFieldProps): JSX.Element {
  const group = useId();
  const [savedKind] = useState(value.kind);
  const kinds = KINDS.filter(([kind]) => kind === savedKind || isUnderCeiling(scopeOf({ kind, ticked: [] }), widest));
  return (
    <fieldset class="field">
      <legend>{label}</legend>
      <div class="choices">
        {kinds.map(([kind, name, hint]) => (
          <label key={kind} class="choice">
            <input
              type="radio"
              name={group}
              checked={value.kind === kind}
              onChange={() => onChange({ ...value, kind })}
            />
            <strong>{name}</strong>
            <span class="hint">{hint}</span>
          </label>
        ))}
      </div>
      {value.kind === "restricted" && (
        <>
          <Matrix widest={widest} value={value.ticked} onChange={(ticked) => onChange({ ...value, ticked })} />
          {value.ticked.length === 0 && <p class="hint">With nothing chosen, every request to the API is refused.</p>}
        </>
      )}
    </fieldset>
  );
}
