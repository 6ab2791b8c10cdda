/** Gives each input one spelling, so that the engine, which compares inputs itself, sees only real changes. */

import { isDeepStrictEqual } from "node:util";
import type { FieldProblem } from "../../../functions/rules/errors.ts";
import { isObject } from "../../../functions/rules/json-values.ts";
import { type Props, present } from "./props.ts";

/** How to spell one input. Undefined drops it. */
export type Spelling = (value: never) => unknown;

/** Where a resource is declared. */
export interface Place {
  name: string;
  project: string;
  stack: string;
}

/** The part that needs no service, so that a resource's constructor can use it too. */
export interface InputRules {
  /** The values of inputs that a program leaves out. `before` has the inputs of the last run, where those are known. */
  defaults(place: Place, given: Props, before: Props): Props;
  /** Second names that an input may be given under, each with the name that state has for it. */
  synonyms?: Record<string, string>;
  spellings: Record<string, Spelling>;
  problems(inputs: Props): FieldProblem[];
}

export function unless(fallback: unknown): Spelling {
  return (value: unknown) => (isDeepStrictEqual(value, fallback) ? undefined : value);
}

export function sortedSet(values: string[]): string[] {
  return [...new Set(values)].sort();
}

export function spelled(props: Props, spellings: Record<string, Spelling>): Props {
  const entries = Object.entries(present(props)).map(([name, value]) => [
    name,
    Object.hasOwn(spellings, name) ? spellings[name]?.(value as never) : value,
  ]);
  return present(Object.fromEntries(entries));
}

/** An object in which null means absent, and which is itself absent once empty. */
export function group(spellings: Record<string, Spelling> = {}): Spelling {
  return (value: unknown) => {
    if (!isObject(value)) return value;
    const inner = spelled(value, spellings);
    return Object.keys(inner).length > 0 ? inner : undefined;
  };
}

/** A group whose names are the user's own, and whose entries are all spelled alike. */
export function groupOf(spelling: Spelling): Spelling {
  return (value: unknown) => {
    const names = isObject(value) ? Object.keys(value) : [];
    return group(Object.fromEntries(names.map((name) => [name, spelling])))(value as never);
  };
}

/** What a program gave, under the names that state has, and with a default for whatever it left out. */
export function completed(rules: InputRules, place: Place, given: Props, before: Props): Props {
  const named = Object.entries(present(given)).map(([name, value]) => {
    const stored = Object.hasOwn(rules.synonyms ?? {}, name) ? (rules.synonyms?.[name] as string) : name;
    // An input that is given under both names keeps both, so that it is refused.
    return [given[stored] === undefined ? stored : name, value];
  });
  const inputs = Object.fromEntries(named);
  return { ...rules.defaults(place, inputs, before), ...inputs };
}
