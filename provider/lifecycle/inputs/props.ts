/** What passes between a program, the engine and the provider's host. The host loads this, so it imports no Pulumi. */
import { isDeepStrictEqual } from "node:util";

/** A resource's inputs or outputs, as plain JSON. */
export type Props = Record<string, unknown>;

/** Stands for a value that a preview doesn't know yet, at any depth and whatever its type. */
export const UNKNOWN = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

export function hasUnknown(value: unknown): boolean {
  return typeof value === "object" && value !== null ? Object.values(value).some(hasUnknown) : value === UNKNOWN;
}

/** The field and value by which the engine tells a secret from an ordinary object. */
export const SECRET_SIGNATURE = ["4dabf18193072939515e22adb298388d", "1b47061264138c4ac30d75fd1eb44270"] as const;

export function secret(value: unknown): Props {
  return { [SECRET_SIGNATURE[0]]: SECRET_SIGNATURE[1], value };
}

export function changedBetween(before: Props, after: Props): string[] {
  return Object.keys({ ...before, ...after }).filter((name) => !isDeepStrictEqual(before[name], after[name]));
}

/** Null means absent, and the host fails on `undefined`, after the service has already done the work. */
export function present(props: Props): Props {
  return Object.fromEntries(Object.entries(props).filter(([, value]) => value !== null && value !== undefined));
}

export function pick(props: Props, names: readonly string[]): Props {
  return Object.fromEntries(Object.entries(props).filter(([name]) => names.includes(name)));
}

export function omit(props: Props, names: readonly string[]): Props {
  return Object.fromEntries(Object.entries(props).filter(([name]) => !names.includes(name)));
}
