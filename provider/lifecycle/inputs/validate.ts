/** Holds a program's inputs to the API's own schemas, and works out the edits between two sets of them. */
import * as z from "zod";
import type { FieldProblem } from "../../../functions/rules/errors.ts";
import { isObject } from "../../../functions/rules/json-values.ts";
import { listedScopes, type Scope } from "../../../functions/rules/keys/scope.ts";
import { catalogProblem } from "../../../functions/rules/keys/scope-catalog.ts";
import * as field from "../../../functions/rules/settings/shared-schemas.ts";
import { defaultsOf, type Fields } from "../../../functions/rules/stored/field-declarations.ts";
import type { Settings } from "../../client/types.ts";
import { camelCase, toBody, toPropertyProblem } from "./camel-case.ts";
import type { Spelling } from "./normalize.ts";
import { changedBetween, hasUnknown, omit, type Props, pick, UNKNOWN } from "./props.ts";

export const adopt = field
  .text(64)
  .optional()
  .describe(
    "The id of an existing record to take over, in place of making one. Remove it after the first `pulumi up`.",
  );
export const keepers = z.record(z.string(), z.unknown(), "must be an object").optional();

/** Whether the issue is only that a preview doesn't know the value yet. */
function isAboutUnknown(issue: z.core.$ZodIssue, whole: unknown): boolean {
  if (issue.code === "unrecognized_keys") return false;
  const at = issue.path.reduce(
    (value, step) => (value === UNKNOWN ? value : (value as Props)?.[step as string]),
    whole,
  );
  return hasUnknown(at);
}

export function schemaProblems(schema: z.ZodType, props: Props): FieldProblem[] {
  const issues = schema.safeParse(props).error?.issues.filter((issue) => !isAboutUnknown(issue, props));
  return issues ? field.problemsOf(new z.ZodError(issues), "inputs") : [];
}

/** The API would take `rate_limit` in silence, and the rest of the provider would not see it. */
export function spellingProblems(props: Props, under = ""): FieldProblem[] {
  return Object.keys(props)
    .filter((name) => name !== camelCase(name))
    .map((name) => ({ field: under + name, message: `is not a known field; did you mean ${camelCase(name)}?` }));
}

/** `own` has the inputs that only the provider knows. All others are the request's. */
export function inputProblems(request: z.ZodType, own: z.ZodObject, inputs: Props): FieldProblem[] {
  const misspelled = spellingProblems(inputs);
  if (misspelled.length > 0) return misspelled;
  const ownNames = Object.keys(own.shape);
  return [
    ...schemaProblems(request, toBody(omit(inputs, ownNames))).map(toPropertyProblem),
    ...schemaProblems(own, pick(inputs, ownNames)),
  ];
}

/** A value that is wrong, or not yet known, stays as it is. */
export function parsedBy<T>(schema: z.ZodType<T>, spell: (value: T) => unknown = (value) => value): Spelling {
  return (value: unknown) => {
    const parsed = hasUnknown(value) ? undefined : schema.safeParse(value);
    return parsed?.success ? spell(parsed.data) : value;
  };
}

export const SCOPE_SPELLINGS = { scope: parsedBy(field.scope), scopes: parsedBy(field.scopes, listedScopes) };

/** A scope in whichever of its two forms the program uses, so that the form is never drift. An import gets the list. */
export function scopeInput(scope: Scope, declared: Props): Props {
  return declared.scope === undefined && scope.kind === "restricted" ? { scopes: listedScopes(scope) } : { scope };
}

/** A record's settings as a program names them, each with what a PATCH sends to clear it. */
export function editable<F extends Fields>(fields: F, ...except: (keyof F)[]): Props {
  const defaults: Props = defaultsOf(fields);
  const names = Object.keys(fields).filter((name) => fields[name]?.use === "setting" && !except.includes(name));
  return Object.fromEntries(names.map((name) => [camelCase(name), defaults[name]]));
}

/** The PATCH from one set of inputs to another. `cleared` has what to send for each field that is no longer given. */
export function editsBetween(before: Props, after: Props, cleared: Props): Props {
  const changed = changedBetween(before, after).filter((name) => Object.hasOwn(cleared, name));
  const edits = changed.map((name) => [name, after[name] ?? cleared[name]]);
  return Object.fromEntries(edits.filter(([, value]) => value !== undefined));
}

export function limitsLost({ limits: remote }: Props, { limits: declared }: Props): string[] {
  return isObject(remote) && isObject(declared)
    ? Object.keys(remote).filter((name) => !Object.hasOwn(declared, name))
    : [];
}

export function catalogProblems(property: string, given: unknown, settings: Settings): FieldProblem[] {
  const scope = (Array.isArray(given) ? field.scopes : field.scope).safeParse(given).data;
  return (scope && !hasUnknown(given) ? listedScopes(scope) : [])
    .flatMap((one) => catalogProblem(one, settings.scope_catalog ?? undefined) ?? [])
    .map((message) => ({ field: property, message }));
}

export function choiceProblems(property: string, given: unknown, choices: string[], setting: string): FieldProblem[] {
  if (given === undefined || given === UNKNOWN || choices.includes(given as string)) return [];
  const message = `must be in the service's ${setting} setting, which lists ${choices.join(", ") || "none"}`;
  return [{ field: property, message }];
}
