/** What sets keys, accounts and trusts apart. The lifecycle that they share is in `record-lifecycle.ts`. */
import type * as z from "zod";
import type { FieldProblem } from "../../../functions/rules/errors.ts";
import type { Keyward } from "../../client/keyward.ts";
import type { Idempotent, Settings } from "../../client/types.ts";
import { camelCase } from "../inputs/camel-case.ts";
import type { InputRules } from "../inputs/normalize.ts";
import type { Props } from "../inputs/props.ts";
import type { State } from "../state.ts";

export type Noun = "key" | "account" | "trust";

export interface Call {
  client: Keyward;
  /** The same for every attempt at one step, and no other's, so the client can finish a call whose reply was lost. */
  idempotency: Idempotent;
}

/** A record as the service has it, with what state keeps beside it. */
export interface Outcome<Remote, Notes> {
  remote: Remote;
  outputs?: Props;
  notes?: Notes;
}

export interface Rotation {
  /** Ends a sentence such as "The key will get a new token, because …". It quotes no input, which might be secret. */
  because: string;
  /** False in a preview that doesn't yet know an input on which it depends. */
  isCertain: boolean;
  /** Whether the cause is a change made outside Pulumi, which a refresh should show. */
  isDrift: boolean;
  /** The outputs that it changes. */
  outputs: string[];
}

export interface Kind<Remote extends { id: string }, Notes extends object = object> extends InputRules {
  noun: Noun;
  /** The schemas that `problems` holds the inputs to, and those of the outputs. The plugin's own is made from them. */
  schemas: { inputs: z.ZodRawShape; outputs: z.ZodRawShape };
  /** The output, and input, that names the account which holds it. A change replaces the resource. */
  owner: "accountId" | "parentId";
  /** Inputs that only a replacement can change, besides `owner`, each with what its absence means, if anything. */
  fixed: Props;
  /** Inputs that hold a record back. Adopting one never drops them in silence. */
  restrictions: string[];
  /** The same for single entries of `limits`, where the program declares others. */
  limitsLost?(remote: Props, declared: Props, step: "adopt" | "import"): string[];
  /** Judges only inputs that are new, so that what has been applied doesn't turn into a mistake later. */
  newProblems(changed: Props, settings: Settings | undefined): FieldProblem[];
  /** The outputs that an edit of each input changes, besides the one of the same name. */
  effects: Record<string, string[]>;
  /** Whether an update to these inputs would give the record a new token. It calls nothing. */
  rotation?(remote: Remote, state: State<Partial<Notes>>, inputs: Props): Rotation | undefined;
  /** Whether a record that still exists is over for good. */
  hasEnded?(remote: Remote): boolean;
  get(client: Keyward, id: string): Promise<Remote>;
  /** The inputs that would declare the record as it now is, and what state keeps beside it. */
  observe(remote: Remote, state: State<Partial<Notes>>): Outcome<Remote, Notes> & { inputs: Props };
  create(call: Call, inputs: Props): Promise<Outcome<Remote, Notes>>;
  update(call: Call, remote: Remote, state: State<Partial<Notes>>, inputs: Props): Promise<Outcome<Remote, Notes>>;
  delete(client: Keyward, id: string, inputs: Props): Promise<unknown>;
}

/** A kind's outputs, as a program names them. */
export function outputsOf({ schemas }: Pick<Kind<never>, "schemas">): string[] {
  return Object.keys(schemas.outputs).map(camelCase);
}

export interface Diff {
  /** Set when the resource must change even if its inputs are the same. Comparing those is left to the caller. */
  changes?: true;
  replaces?: string[];
  deleteBeforeReplace?: boolean;
  /** A sentence for whoever runs Pulumi, which says that the token will change, and why. */
  notice?: string;
}

/** One kind of resource, in terms that don't depend on Pulumi's host. */
export interface Lifecycle {
  rules: InputRules;
  check(before: Props, given: Props, urn: string): Promise<{ inputs: Props; problems: FieldProblem[] }>;
  diff(id: string, state: State, inputs: Props, isRefresh: boolean): Promise<Diff>;
  /** The outputs that `update` would give, with `UNKNOWN` for those that it changes. It changes nothing itself. */
  preview(id: string, state: State, inputs: Props): Promise<Props>;
  create(inputs: Props): Promise<State & { id: string }>;
  /** Undefined when the resource is gone. With no state, it is being imported or looked up. */
  read(id: string, state: State | undefined): Promise<(State & { notice?: string }) | undefined>;
  update(id: string, state: State, inputs: Props): Promise<State>;
  /** A dynamic provider knows the `urn` only if state has it. */
  delete(id: string, state: State, urn: string | undefined): Promise<void>;
}
