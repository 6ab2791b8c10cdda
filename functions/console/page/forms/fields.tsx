/** Labelled controls. The API validates what they hold, and each shows the problem that names it. */
import { type ComponentChildren, type Context, createContext, type JSX } from "preact";
import { useContext, useId, useLayoutEffect } from "preact/hooks";
import type { FieldProblem } from "../../../rules/errors.ts";
import { ApiError } from "../api/send.ts";
import type { Bound } from "./draft.ts";

export const Problems: Context<FieldProblem[]> = createContext<FieldProblem[]>([]);

export interface Labelled {
  label: string;
  /** The field's name in the API. */
  name?: string;
  hint?: ComponentChildren;
  isOptional?: boolean;
}

interface ControlProps {
  id: string;
  "aria-invalid": boolean;
  "aria-describedby": string;
}

/** A problem that the page finds itself, in the API's shape so that it shows at its field. */
export function fieldError(field: string, message: string): ApiError {
  return new ApiError({ error: "invalid_request", message: `${field}: ${message}`, details: [{ field, message }] });
}

function useProblem({ name, label }: Labelled): string | undefined {
  // An account's form shows the fields of its `limits` beside the others.
  const isAbout = ({ field }: FieldProblem): boolean =>
    [field, field.replace(/^limits\./, "")].some((one) => `${one}.`.startsWith(`${name}.`));
  const problem = useContext(Problems).find(isAbout);
  const entry = problem && /\.(\d+)$/.exec(problem.field)?.[1];
  return problem && `${entry ? `Entry ${Number(entry) + 1}` : label} ${problem.message}.`;
}

/** A control in a folded section can't take the focus. */
export function unfold(control: Element): void {
  control.closest("details")?.setAttribute("open", "");
}

export function Field(props: Labelled & { children(control: ControlProps): JSX.Element }): JSX.Element {
  const id = useId();
  const problem = useProblem(props);
  const note = problem ?? props.hint;
  useLayoutEffect(() => {
    const first = problem && document.querySelector<HTMLElement>("[aria-invalid=true]");
    if (!first) return;
    unfold(first);
    first.focus();
  }, [problem]);
  return (
    <div class="field">
      <div>
        <label for={id}>{props.label}</label>
        {props.isOptional && <span class="optional">Optional</span>}
      </div>
      {props.children({ id, "aria-invalid": problem !== undefined, "aria-describedby": `${id}-note` })}
      <p id={`${id}-note`} class={problem ? "problem" : "hint"} hidden={!note}>
        {note}
      </p>
    </div>
  );
}

interface TextProps extends Labelled, Bound<string> {
  type?: "password" | "number";
  placeholder?: string;
  required?: boolean;
  isCode?: boolean;
  /** Makes it a box of that many lines. */
  rows?: number;
}

export function TextField(props: TextProps): JSX.Element {
  const { type, placeholder, required, isCode, rows, value, onChange } = props;
  const common = {
    value,
    placeholder,
    required,
    autocomplete: "off",
    ...(isCode && { class: "code", spellcheck: false, autocapitalize: "off" as const }),
    onInput: (event: { currentTarget: { value: string } }): void => onChange(event.currentTarget.value),
  };
  return (
    <Field {...props}>
      {(control) => {
        if (rows) return <textarea rows={rows} {...common} {...control} />;
        if (type === "number") return <input type="number" min={0} {...common} {...control} />;
        return <input type={type as "password"} {...common} {...control} />;
      }}
    </Field>
  );
}

export type Options<Value extends string> = [value: Value, label: string][];

export function Select<Value extends string>({
  options,
  value,
  onChange,
  ...rest
}: Bound<Value> & Partial<ControlProps> & { options: Options<Value>; "aria-label"?: string }): JSX.Element {
  return (
    <span class="select">
      <select value={value} onChange={(event) => onChange(event.currentTarget.value as Value)} {...rest}>
        {options.map(([one, label]) => (
          <option key={one} value={one}>
            {label}
          </option>
        ))}
      </select>
    </span>
  );
}

export function SelectField<Value extends string>(
  props: Labelled & Bound<Value> & { options: Options<Value> },
): JSX.Element {
  const { options, value, onChange } = props;
  return (
    <Field {...props}>{(control) => <Select options={options} value={value} onChange={onChange} {...control} />}</Field>
  );
}

export function TickField({ label, value, onChange }: Bound<boolean> & { label: string }): JSX.Element {
  return (
    <label class="tick">
      <input type="checkbox" checked={value} onChange={(event) => onChange(event.currentTarget.checked)} />
      {label}
    </label>
  );
}
