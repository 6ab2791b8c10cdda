/** Converts between a record of the service and its resource's state, and compares that state with the inputs. */
import { toBody, toProps } from "./inputs/camel-case.ts";
import { spelled } from "./inputs/normalize.ts";
import { omit, type Props } from "./inputs/props.ts";
import type { Kind, Outcome } from "./kinds/kind.ts";
import type { Origin, State } from "./state.ts";

export function stateOf(outcome: Outcome<object, object>, inputs: Props, origin: Partial<Origin>): State {
  const outputs = { ...omit(toProps(outcome.remote), ["id"]), ...outcome.outputs };
  return { outputs, inputs, notes: { ...outcome.notes, ...origin } };
}

/** The record as the last run saw it. */
export function recordIn<Remote>(id: string, { outputs }: State): Remote {
  return toBody<Remote>({ ...outputs, id });
}

/** The inputs, outputs and notes that describe the record as the service has it. */
export function observe<Remote extends { id: string }, Notes extends object>(
  kind: Kind<Remote, Notes>,
  remote: Remote,
  state: State<Partial<Notes>> | undefined,
): Outcome<Remote, Notes> & { inputs: Props } {
  const seen = kind.observe(remote, state ?? { outputs: {}, inputs: {}, notes: {} });
  return { ...seen, inputs: spelled(seen.inputs, kind.spellings) };
}

/** The inputs that differ from the record, but that no update can change. */
export function fixedChanges<Remote extends { id: string }, Notes extends object>(
  kind: Kind<Remote, Notes>,
  state: State<Partial<Origin>>,
  inputs: Props,
): string[] {
  const { owner, fixed } = kind;
  // An owner that was never named stays what it is, whoever runs the stack.
  const absent = { ...fixed, [owner]: state.inputs[owner] === undefined ? undefined : state.notes.writtenFrom };
  return Object.keys(absent).filter((name) => {
    const wanted = inputs[name] ?? absent[name];
    return wanted !== undefined && wanted !== state.outputs[name];
  });
}
