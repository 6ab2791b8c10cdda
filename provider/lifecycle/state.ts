/**
 * What a resource keeps in Pulumi's state beside its outputs. This is a stored format: later releases must read it. The
 * plugin and the dynamic provider share it, which is what lets a stack move from one to the other.
 */
import { omit, type Props, present, secret } from "./inputs/props.ts";

const FORMAT_VERSION = 1;

/**
 * Where the plugin keeps `isImported`. It is an input, since the engine replaces a resource's inputs with the program's at every
 * `up` that succeeds, and its outputs only at one that changes it.
 */
export const IMPORTED = "__imported";

/** Where a dynamic resource passes its URN, which Pulumi doesn't give to a dynamic provider. */
export const URN = "__urn";

export interface Origin {
  serviceId: string;
  /** For messages. The id alone says which service this is. */
  serviceUrl: string;
  /** The account of the credential that last wrote the resource, which therefore covers it. */
  writtenFrom: string;
}

export interface State<Notes extends object = object> {
  outputs: Props;
  /** The inputs as the engine has them. A dynamic provider isn't given them in `diff`, `read`, `update` or `delete`. */
  inputs: Props;
  notes: Notes;
  /** Set from an import until the first `up` that succeeds with it, which takes the record over as `adopt` would. */
  isImported?: boolean;
}

export function writeState(kind: unknown, { outputs, inputs, notes }: State): Props {
  return {
    ...present(outputs),
    ...(typeof outputs.key === "string" && { key: secret(outputs.key) }),
    __kind: kind,
    __version: FORMAT_VERSION,
    // Encrypted as a whole, since a dynamic provider isn't told which inputs and settings were secret.
    __private: secret(JSON.stringify({ inputs, notes })),
  };
}

/** Undefined for the first read of a `get` or an import, which has no state yet. */
export function readState(props: Props): State | undefined {
  const version = props.__version;
  if (version === undefined) return undefined;
  if (version !== FORMAT_VERSION) {
    throw new Error(`This resource's state has format ${version}, which a newer keyward wrote. Upgrade the package.`);
  }
  return { outputs: withoutInternals(props), ...JSON.parse(props.__private as string) };
}

/** For the steps that only a managed resource has. */
export function requireState(props: Props): State {
  const state = readState(props);
  if (!state) throw new Error("This resource's state wasn't written by keyward. Use adopt to take a resource over.");
  return state;
}

export function withoutInternals(props: Props): Props {
  return omit(props, ["__provider", "__kind", "__version", "__private", IMPORTED, URN]);
}
