/** The API's field names, and their camelCase. Names that users choose, in metadata, claims or scopes, stay as given. */

import type { FieldProblem } from "../../../functions/rules/errors.ts";
import { isObject } from "../../../functions/rules/json-values.ts";
import type { Props } from "./props.ts";

/**
 * The one object inside a record whose own fields have names of several words. An account's has such fields itself. A
 * key's has the user's names, in which no letter case or underscore can occur, and then such fields in each limit.
 */
const NESTED = "limits";

export function camelCase(name: string): string {
  return name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
}

function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

function renamed(props: object, rename: (name: string) => string, isNested = false): Props {
  const hasFields = (name: string, value: object): boolean => (isNested ? "limit" in value : name === NESTED);
  return Object.fromEntries(
    Object.entries(props).map(([name, value]) => [
      rename(name),
      isObject(value) && hasFields(name, value) ? renamed(value, rename, true) : value,
    ]),
  );
}

export function toProps(record: object): Props {
  return renamed(record, camelCase);
}

/** The caller names the body's type: inputs have been held to that route's schema by then. */
export function toBody<Body = Props>(props: Props): Body {
  return renamed(props, snakeCase) as Body;
}

const MENTIONED_FIELD = /\b(?:(?:expires|allowed|rate|managed|allow|max)(?:_[a-z]+)+)\b/g;

/** One of the API's messages, naming fields as a program does. */
export function inProgramWords(message: string): string {
  return message.replace(MENTIONED_FIELD, camelCase);
}

export function toPropertyProblem({ field, message }: FieldProblem): FieldProblem {
  return {
    field: field.replace(/^(?:limits\.)?[^.]+|\.only_when_named$/g, camelCase),
    message: inProgramWords(message),
  };
}
