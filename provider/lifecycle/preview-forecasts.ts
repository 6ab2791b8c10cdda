/** Forecasts for a preview: which outputs an update would change, and whether a key would get a new token. */
import { changedBetween, type Props, UNKNOWN } from "./inputs/props.ts";
import { type Kind, outputsOf } from "./kinds/kind.ts";
import { recordIn, stateOf } from "./record-to-state.ts";
import type { Session } from "./session.ts";
import type { State } from "./state.ts";

/** Outputs that move with any update, or with none. */
const MOVING = ["updatedAt", "lastUsedAt", "activeKeys", "subAccounts"];

/** Reads the record for a forecast, which must not fail. If the service doesn't answer, the copy in state is used. */
export function latestRecord<Remote extends { id: string }, Notes extends object>(
  kind: Kind<Remote, Notes>,
  session: Session,
  id: string,
  state: State,
): Promise<Remote> {
  return kind.get(session.client, id).catch(() => recordIn<Remote>(id, state));
}

/** The outputs after an update, in which those that it may change are unknown. */
export function forecastOutputs<Remote extends { id: string }, Notes extends object>(
  kind: Kind<Remote, Notes>,
  remote: Remote,
  state: State<Notes>,
  inputs: Props,
): Props {
  const edited = changedBetween(state.inputs, inputs).flatMap((name) => [name, ...(kind.effects[name] ?? [])]);
  const changing = [...MOVING, ...edited, ...(kind.rotation?.(remote, state, inputs)?.outputs ?? [])];
  const outputs = outputsOf(kind).filter((name) => changing.includes(name));
  const unknown = Object.fromEntries(outputs.map((name) => [name, UNKNOWN]));
  return { ...state.outputs, ...stateOf({ remote }, inputs, {}).outputs, ...unknown };
}

/** What a preview tells the user of a record that has ended, or whose token is about to be rotated. */
export function noticeFor<Remote extends { id: string }, Notes extends object>(
  kind: Kind<Remote, Notes>,
  remote: Remote,
  state: State<Notes>,
  inputs: Props,
): string | undefined {
  const { noun, hasEnded, rotation } = kind;
  if (hasEnded?.(remote)) return endedOutside(noun, remote.id);
  const found = rotation?.(remote, state, inputs);
  return (
    found && `The ${noun} ${remote.id} ${found.isCertain ? "will" : "may"} get a new token, because ${found.because}.`
  );
}

export function endedOutside(noun: string, id: string): string {
  return `The ${noun} ${id} was ended outside Pulumi. Run \`pulumi up --refresh\` to make a new one.`;
}
