/** Between the engine's messages and the plain JSON that the lifecycle works with. */
import { Struct } from "google-protobuf/google/protobuf/struct_pb.js";
import { isObject } from "../../functions/rules/json-values.ts";
import { type Props, SECRET_SIGNATURE, secret, UNKNOWN } from "../lifecycle/inputs/props.ts";

/** The engine has a sentinel for an unknown of each type. `UNKNOWN` is that of a string, and stands for these too. */
const OTHER_UNKNOWNS: unknown[] = [
  "1c4a061d-8072-4f0a-a4cb-0ff528b18fe7", // A boolean.
  "3eeb2bf0-c639-47a8-9e75-3b44932eb421", // A number.
  "6a19a0b0-7e62-4c92-b797-7f8e31da9cc2", // A list.
  "dd056dcd-154b-4c76-9bd3-c8f88648b5ff", // An object.
];

export interface Received {
  /** With every secret unwrapped. */
  props: Props;
  /** The names of the properties that are secret, in whole or in part. */
  secrets: string[];
}

function isSecret(value: unknown): value is { value: unknown } {
  return isObject(value) && value[SECRET_SIGNATURE[0]] === SECRET_SIGNATURE[1];
}

function hasSecret(value: unknown): boolean {
  return isSecret(value) || (typeof value === "object" && value !== null && Object.values(value).some(hasSecret));
}

function plain(value: unknown): unknown {
  if (isSecret(value)) return plain(value.value);
  if (Array.isArray(value)) return value.map(plain);
  if (!isObject(value)) return OTHER_UNKNOWNS.includes(value) ? UNKNOWN : value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, plain(inner)]));
}

export function received(struct: Struct | undefined): Received {
  const given = struct?.toJavaScript() ?? {};
  return { props: plain(given) as Props, secrets: Object.keys(given).filter((name) => hasSecret(given[name])) };
}

/** The engine marks nothing itself for a plugin that takes secrets, so each one that was unwrapped is wrapped again. */
export function toSend(props: Props, secrets: string[]): Struct {
  const marked = Object.entries(props).map(([name, value]) => [
    name,
    secrets.includes(name) && value !== undefined && !isSecret(value) ? secret(value) : value,
  ]);
  // A struct can't hold `undefined`, which JSON leaves out.
  return Struct.fromJavaScript(JSON.parse(JSON.stringify(Object.fromEntries(marked))));
}
