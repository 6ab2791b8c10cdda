/** What every resource does in the program's own process. The work itself is done in `host.ts`. */

import * as pulumi from "@pulumi/pulumi";
import { describeProblems, type FieldProblem } from "../../functions/rules/errors.ts";
import { isObject } from "../../functions/rules/json-values.ts";
import type { QuotaPeriod } from "../../functions/rules/limits/limits.ts";
import { type InputRules, spelled } from "../lifecycle/inputs/normalize.ts";
import { type Props, present, UNKNOWN } from "../lifecycle/inputs/props.ts";
import { dynamicType, type KindName, pluginType } from "../lifecycle/resource-types.ts";
import { URN } from "../lifecycle/state.ts";
import { LOADER } from "./loader.ts";

/** An input that may be left out. Null means the same. */
export type Optional<T> = pulumi.Input<T | null | undefined>;

export type ScopeInput =
  | { kind: "all" }
  | { kind: "read_only" }
  | { kind: "restricted"; resources: pulumi.Input<Record<string, pulumi.Input<string | pulumi.Input<string>[]>>> };

export interface RateLimitInput {
  limit: pulumi.Input<number>;
  /** A duration, such as `1m`. */
  window: pulumi.Input<string>;
}

export interface QuotaInput {
  limit: pulumi.Input<number>;
  period: pulumi.Input<QuotaPeriod>;
}

type CamelCase<Name> = Name extends `${infer Word}_${infer Rest}` ? `${Word}${Capitalize<CamelCase<Rest>>}` : Name;

/** A type error unless `Declared` has each of the API's `Fields`, so that a new field can't be forgotten in a resource. */
export type Covering<Fields, Declared extends Record<CamelCase<keyof Fields> & string, unknown>> = Declared;

export interface Definition {
  kind: KindName;
  rules: InputRules;
  outputs: string[];
}

/** The inputs as far as they are known now, in the form in which the host would get them. */
export function knownPart(value: unknown): unknown {
  if (pulumi.Output.isInstance(value) || value instanceof Promise || pulumi.Resource.isInstance(value)) return UNKNOWN;
  if (Array.isArray(value)) return value.map(knownPart);
  if (!isObject(value)) return value;
  const given = Object.entries(value).filter(([, inner]) => inner !== undefined);
  return Object.fromEntries(given.map(([name, inner]) => [name, knownPart(inner)]));
}

/** An output can turn out to be null too, and then takes the default as well. */
function withDefaults(args: object, defaults: Props): Props {
  const inputs: Props = { ...args };
  for (const [name, fallback] of Object.entries(defaults)) {
    const given = inputs[name] as Optional<string>;
    inputs[name] =
      knownPart(given) === UNKNOWN ? pulumi.output(given).apply((value) => value ?? fallback) : (given ?? fallback);
  }
  return inputs;
}

export function assertNoProblems(type: string, name: string, problems: FieldProblem[]): void {
  if (problems.length > 0) throw new pulumi.RunError(`${type} "${name}": ${describeProblems(problems)}`);
}

/** A promise, since an output would make the resource depend on its parent. */
function urnOf(kind: KindName, name: string, parent: pulumi.Resource | undefined): Promise<string> {
  // A parent that is no resource is left for Pulumi to refuse, which it does clearly.
  const urn = pulumi.createUrn(name, dynamicType(kind), pulumi.Resource.isInstance(parent) ? parent : undefined);
  return new Promise((resolve) => urn.apply(resolve));
}

/**
 * The arguments for `CustomResource`'s constructor. A base class would not do: Pulumi records where a resource was
 * declared by counting stack frames, and would put a path inside this package into state.
 */
export function registration(
  { kind, rules, outputs }: Definition,
  name: string,
  args: Props,
  opts: pulumi.CustomResourceOptions = {},
): [type: string, name: string, props: Props, opts: pulumi.CustomResourceOptions] {
  const isLookup = opts.id !== undefined || opts.urn !== undefined;
  // Pulumi's own import can't load a dynamic provider, so the option is carried out as an adoption.
  const given = { ...args, adopt: args.adopt ?? opts.import };
  const place = { name, project: pulumi.getProject(), stack: pulumi.getStack() };
  const inputs = isLookup ? {} : present(withDefaults(given, rules.defaults(place, given, {})));
  // The engine skips the host's check for as long as a Provider's own inputs are unknown.
  if (!isLookup) assertNoProblems(kind, name, rules.problems(spelled(knownPart(inputs) as Props, rules.spellings)));

  const unset = Object.fromEntries(outputs.map((output) => [output, undefined]));
  const secrets = outputs.includes("key") ? ["key"] : [];
  // Without it, undoing a move to the plugin would revoke every key.
  const aliases = isLookup ? opts.aliases : [{ type: pluginType(kind) }, ...(opts.aliases ?? [])];
  const urn = isLookup || kind === "RootKey" ? {} : { [URN]: urnOf(kind, name, opts.parent) };
  return [
    dynamicType(kind),
    name,
    { ...unset, ...inputs, ...urn, __provider: LOADER, __kind: kind },
    {
      ...opts,
      import: undefined,
      aliases,
      additionalSecretOutputs: [...secrets, ...(opts.additionalSecretOutputs ?? [])],
    },
  ];
}
