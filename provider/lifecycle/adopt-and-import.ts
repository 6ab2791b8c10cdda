/** Takes over a record that exists already, by the input `adopt` or by Pulumi's import. */
import { hasCode } from "../client/errors.ts";
import { type Props, pick, UNKNOWN } from "./inputs/props.ts";
import type { Call, Kind, Outcome } from "./kinds/kind.ts";
import { fixedChanges, observe, stateOf } from "./record-to-state.ts";
import type { State } from "./state.ts";

/** Updates the record that `adopt` names to match the inputs, in place of creating one. */
export async function adopt<Remote extends { id: string }, Notes extends object>(
  kind: Kind<Remote, Notes>,
  call: Call,
  inputs: Props,
): Promise<Outcome<Remote, Notes>> {
  const id = inputs.adopt as string;
  const refusal = (why: string): Error => new Error(`adopt: the ${kind.noun} ${id} ${why}`);
  const remote = await kind.get(call.client, id).catch((error) => {
    if (!hasCode(error, `${kind.noun}_not_found`)) throw error;
    throw refusal("doesn't exist, or the credential doesn't cover it. Remove adopt to have a new one made.");
  });
  if (kind.hasEnded?.(remote)) throw refusal("is revoked, which is final. Remove adopt to have a new one made.");

  const seen = observe(kind, remote, undefined);
  const state = { ...stateOf(seen, seen.inputs, {}), isImported: true };
  assertCanTakeOver(kind, "adopt", id, state, inputs);
  return kind.update(call, remote, asDeclared(state, inputs), inputs);
}

/** Taking a record over never replaces it, and never drops a restriction. */
export function assertCanTakeOver<Remote extends { id: string }, Notes extends object>(
  kind: Kind<Remote, Notes>,
  step: "adopt" | "import",
  id: string,
  { outputs, inputs: held }: State,
  inputs: Props,
): void {
  const { noun, restrictions, limitsLost } = kind;
  const refusal = (why: string): Error => new Error(`${step}: the ${noun} ${id} ${why}`);
  const [fixed] = fixedChanges(kind, { outputs, inputs: {}, notes: {} }, inputs).filter(
    // A value that a preview doesn't know yet is judged at the `up`.
    (name) => inputs[name] !== UNKNOWN,
  );
  if (fixed) throw refusal(`has the ${fixed} ${outputs[fixed]}, which can't be changed. Declare that.`);
  const declared: Props = { ...inputs, expiresAt: inputs.expiresAt ?? inputs.expiresIn };
  const dropped = [
    ...restrictions.filter((name) => name in held && declared[name] === undefined),
    ...(limitsLost?.(held, declared, step) ?? []).map((name) => `limits.${name}`),
  ];
  if (dropped.length === 0) return;
  throw refusal(`would lose its ${dropped.join(", ")}. Declare what it has now; a later \`pulumi up\` can drop it.`);
}

/** The keepers of a record that is being taken over have no earlier value to differ from, so they don't rotate it. */
export function asDeclared<S extends State>(state: S, inputs: Props): S {
  return state.isImported ? { ...state, inputs: { ...state.inputs, ...pick(inputs, ["keepers"]) } } : state;
}
