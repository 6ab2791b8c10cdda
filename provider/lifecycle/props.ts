/** What passes between a program, the engine and the provider's host. The host loads this, so it imports no Pulumi. */

/** A resource's inputs or outputs, as plain JSON. */
export type Props = Record<string, unknown>;

/** A `Provider`'s settings reach the host just as stack config does, so a namespace of their own tells them apart. */
export const PROVIDER_NAMESPACE = "keyward-provider";

/** Stands for a value that a preview doesn't know yet, at any depth and whatever its type. */
export const UNKNOWN = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

export function hasUnknown(value: unknown): boolean {
  return typeof value === "object" && value !== null ? Object.values(value).some(hasUnknown) : value === UNKNOWN;
}

/** The envelope in which the engine takes a value for a secret. */
export function secret(value: string): Props {
  return { "4dabf18193072939515e22adb298388d": "1b47061264138c4ac30d75fd1eb44270", value };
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
