/** When a key needs a new token. A preview and the update that follows it both ask here, so they can't disagree. */
import { isDeepStrictEqual } from "node:util";
import * as z from "zod";
import type { FieldProblem } from "../../../functions/rules/errors.ts";
import { issuedAt } from "../../../functions/rules/keys/key.ts";
import * as field from "../../../functions/rules/settings/shared-schemas.ts";
import { durationMs, hasPassed, parseDuration, timestamp } from "../../../functions/rules/time.ts";
import type { Key } from "../../client/types.ts";
import { hasUnknown, UNKNOWN } from "../inputs/props.ts";
import type { State } from "../state.ts";
import type { Rotation } from "./kind.ts";

export const rotationPolicy = z.strictObject({
  every: field.positiveDuration
    .optional()
    .describe("A duration, such as `30d`. The first `pulumi up` that finds the token this old rotates it."),
  overlap: field.duration
    .optional()
    .describe("How long the replaced token goes on working. `0s` ends every earlier token at once. Default: `24h`."),
});

/** The inputs that decide it. */
export interface Schedule {
  rotation?: z.output<typeof rotationPolicy> | undefined;
  keepers?: unknown;
  expiresIn?: string;
  expiresAt?: string;
}

export interface Notes {
  /** When the token in state was issued. A key that has been rotated since has another. */
  tokenIssuedAt: string | undefined;
  /** The expiry that `expiresIn` last came to. */
  expirySet: string | undefined;
}

const OUTPUTS = ["key", "keyPrefix", "rotatedAt", "nextRotationAt", "expiresAt", "status"];

function after(time: string, duration: string): string {
  return timestamp(Date.parse(time) + durationMs(duration));
}

function isPast(time: string | null | undefined): boolean {
  return hasPassed(time ?? null, Date.now());
}

export function nextRotationAt(key: Key, { rotation }: Schedule): string | null {
  return rotation?.every === undefined ? null : after(issuedAt(key), rotation.every);
}

export function rotationProblems({ rotation, expiresAt, expiresIn }: Schedule): FieldProblem[] {
  const problem = (message: string): FieldProblem[] => [{ field: "rotation.every", message }];
  // An output that isn't known yet may turn out to be null.
  if (rotation?.every === undefined || hasUnknown([rotation.every, expiresAt])) return [];
  if (expiresAt !== undefined) return problem("can't be given together with expiresAt; use expiresIn, which renews");
  const [every, lifetime] = [rotation.every, expiresIn ?? ""].map(parseDuration);
  return every && lifetime && every >= lifetime
    ? problem("must be shorter than expiresIn, or the key would expire before it is rotated")
    : [];
}

/** A key that has reached the `expiresAt` it was declared with is meant to be over. */
export function shouldLive({ expiresAt }: Schedule): boolean {
  return !isPast(expiresAt);
}

/** Undefined when the declared expiry is what it was. A lifetime counts from when the token was issued. */
export function newExpiry(key: Key, before: Schedule, inputs: Schedule): string | null | undefined {
  if (before.expiresIn === inputs.expiresIn && before.expiresAt === inputs.expiresAt) return undefined;
  return inputs.expiresIn === undefined ? (inputs.expiresAt ?? null) : after(issuedAt(key), inputs.expiresIn);
}

function hasExpired(key: Key): boolean {
  return key.status === "expired" || isPast(key.expires_at);
}

/** Whether the key has expired, or would under the expiry that is now declared. */
export function isOver(key: Key, before: Schedule, inputs: Schedule): boolean {
  return hasExpired(key) || isPast(newExpiry(key, before, inputs));
}

export function rotationOf(key: Key, state: State<Partial<Notes>>, inputs: Schedule): Rotation | undefined {
  const { rotation, keepers, expiresIn, expiresAt } = inputs;
  const every = (rotation as unknown) === UNKNOWN ? UNKNOWN : rotation?.every;
  const deciding = Object.entries({ keepers, "rotation.every": every, expiresIn, expiresAt });
  const [unknown] = deciding.find(([, value]) => hasUnknown(value)) ?? [];
  const found = (because: string, isDrift = false): Rotation => ({
    because,
    isCertain: !unknown,
    isDrift,
    outputs: OUTPUTS,
  });

  if (unknown) return found(`the value of its ${unknown} isn't known yet`);
  if (!shouldLive(inputs)) return undefined;
  if (state.outputs.key !== undefined && state.notes.tokenIssuedAt !== issuedAt(key))
    return found("it was rotated outside Pulumi, so the token in state is not its current one", true);
  if (!isDeepStrictEqual(state.inputs.keepers, keepers)) return found("its keepers have changed");
  if (hasExpired(key)) return found("it has expired");
  if (isOver(key, state.inputs, inputs)) return found("its token is older than its new expiresIn");
  return isPast(nextRotationAt(key, inputs)) ? found("its token is older than its rotation.every") : undefined;
}
