/** Checks a component's arguments as early as their values are known, which for plain values is at once. */
import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import { describeProblems } from "../../functions/rules/errors.ts";
import { problemsOf } from "../../functions/rules/settings/shared-schemas.ts";

/** A value in which any part may be another resource's output. */
export type DeepInput<T> = pulumi.Input<T extends object ? { [K in keyof T]: DeepInput<T[K]> } : T>;

/** Stands in for an output. No schema takes a symbol, so no default hides it and no rule across fields runs on it. */
const PENDING = Symbol("pending");

/** AWS allows a function or role 64 characters, of which our suffix and Pulumi's take up to 20. */
const NAME = /^[A-Za-z0-9][\w-]{0,39}$/;

/** How errors name a component, such as `KeyService "keys"`. */
export function labelOf(kind: string, name: string): string {
  const label = `${kind} ${JSON.stringify(name)}`;
  if (typeof name === "string" && NAME.test(name)) return label;
  throw new pulumi.RunError(`${label}: name: must be up to 40 letters, digits, '-' and '_', as it starts AWS names`);
}

function withoutOutputs(value: unknown): unknown {
  if (pulumi.Output.isInstance(value) || value instanceof Promise) return PENDING;
  if (pulumi.Resource.isInstance(value)) return null;
  if (Array.isArray(value)) return value.map(withoutOutputs);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, withoutOutputs(inner)]));
}

function isPendingAt(value: unknown, [first, ...rest]: PropertyKey[]): boolean {
  if (value === PENDING) return true;
  return first !== undefined && isPendingAt((value as Record<PropertyKey, unknown> | undefined)?.[first], rest);
}

function refusal(label: string, issues: z.core.$ZodIssue[]): Error {
  return new pulumi.RunError(`${label}: ${describeProblems(problemsOf(new z.ZodError(issues), "args"))}`);
}

/** For arguments that decide which resources exist, and so can't wait for an output. */
export function checkedNow<S extends z.ZodType>(label: string, schema: S, given: unknown): z.output<S> {
  const result = schema.safeParse(given);
  if (!result.success) throw refusal(label, result.error.issues);
  return result.data;
}

/** Throws for what is plainly wrong now. What comes from outputs is checked when they resolve. */
export function checked<S extends z.ZodType>(label: string, schema: S, given: object): pulumi.Output<z.output<S>> {
  const known = withoutOutputs(given);
  const issues = schema.safeParse(known).error?.issues.filter(({ path }) => !isPendingAt(known, path)) ?? [];
  if (issues.length > 0) throw refusal(label, issues);
  return pulumi.output(given).apply((resolved): z.output<S> => checkedNow(label, schema, resolved));
}

export type Checked<Shape extends Record<string, z.ZodType>> = {
  [Name in keyof Shape]: pulumi.Output<z.output<Shape[Name]>>;
};

/**
 * The arguments that `shape` names, and the rest unchecked. Each gets an output of its own, so that a resource waits
 * only for what it uses.
 */
export function takeArguments<Shape extends Record<string, z.ZodType>>(
  label: string,
  shape: Shape,
  args: object,
): [taken: Checked<Shape>, rest: Record<string, unknown>] {
  const rest: Record<string, unknown> = { ...args };
  const taken = Object.entries(shape).map(([name, schema]) => {
    const one = checked(label, z.object({ [name]: schema }), { [name]: rest[name] });
    delete rest[name];
    return [name, one.apply((values) => values[name])];
  });
  return [Object.fromEntries(taken), rest];
}
