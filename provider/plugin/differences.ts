/**
 * Where two sets of inputs differ, for the engine to show and to match against `replaceOnChanges`. The engine could
 * work that out itself, but would count the dynamic provider's own inputs, and so edit every key that moves from there.
 */
import { isDeepStrictEqual } from "node:util";
import { PropertyDiff } from "@pulumi/pulumi/proto/provider_pb.js";
import { isObject } from "../../functions/rules/json-values.ts";
import type { Props } from "../lifecycle/inputs/props.ts";
import { withoutInternals } from "../lifecycle/state.ts";
import type { Received } from "./values.ts";

type Difference = [path: string, kind: PropertyDiff.Kind];

const { ADD, DELETE, UPDATE } = PropertyDiff.Kind;

/** A name that the engine reads in a path without quotes. */
const BARE_NAME = /^[A-Za-z_]\w*$/;

function whole(path: string, before: unknown, after: unknown): Difference[] {
  if (isDeepStrictEqual(before, after)) return [];
  return [[path, before === undefined ? ADD : after === undefined ? DELETE : UPDATE]];
}

function within(path: string, before: unknown, after: unknown): Difference[] {
  if (Array.isArray(before) && Array.isArray(after)) {
    const longer = before.length > after.length ? before : after;
    return longer.flatMap((_, index) => within(`${path}[${index}]`, before[index], after[index]));
  }
  if (!isObject(before) || !isObject(after)) return whole(path, before, after);
  const names = Object.keys({ ...before, ...after });
  if (!names.every((name) => BARE_NAME.test(name))) return whole(path, before, after);
  const entry = (object: Props, name: string): unknown => (Object.hasOwn(object, name) ? object[name] : undefined);
  return names.flatMap((name) => within(`${path}.${name}`, entry(before, name), entry(after, name)));
}

/** Each input that differs, by name, with the paths at which it does. */
export function differences(before: Received, after: Received): [name: string, Difference[]][] {
  return Object.keys(withoutInternals({ ...before.props, ...after.props }))
    .map((name): [string, Difference[]] => {
      const [was, is] = [before.props[name], after.props[name]];
      const [wasSecret, isSecret] = [before, after].map(({ secrets }) => secrets.includes(name));
      // Only an update writes the outputs again, and so encrypts one whose input has become secret.
      if (isSecret && !wasSecret && was !== undefined) return [name, [[name, UPDATE]]];
      // A path into a secret would show the names that it holds.
      return [name, (wasSecret || isSecret ? whole : within)(name, was, is)];
    })
    .filter(([, found]) => found.length > 0);
}
