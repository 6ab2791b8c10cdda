/** What the stand-in does with any resource. What differs from type to type is in `services`. */
import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { isObject } from "../../../functions/rules/json-values.ts";
import { FUNCTIONS, RESOURCES } from "./services/index.ts";

function find(known, kind, token) {
  if (known[token]) return known[token];
  throw new Error(`The stand-in doesn't know the ${kind} ${token}. Add it in test/deploy/plugin/services.`);
}

const typeOf = (token) => find(RESOURCES, "resource type", token);

export function refuseUnknown(subject, inputs, known) {
  const unknown = Object.keys(inputs).filter((name) => !known.includes(name));
  if (unknown.length > 0) throw new Error(`The stand-in doesn't know the input ${unknown.join(", ")} of ${subject}.`);
}

export function invoke(cloud, token, args) {
  const { inputs, call } = find(FUNCTIONS, "function", token);
  refuseUnknown(token, args, inputs);
  return call(cloud, args);
}

/** Gives the inputs with their defaults. The engine passes no old inputs for a replacement, so that gets a new name. */
export function check(token, logicalName, given, oldInputs) {
  const { replacedBy = [], updatedBy = [], defaults, nameInput } = typeOf(token);
  refuseUnknown(token, given, [...replacedBy, ...updatedBy]);
  const inputs = { ...defaults, ...given };
  if (nameInput && !given.namePrefix) {
    inputs[nameInput] ??= oldInputs[nameInput] ?? `${logicalName}-${randomBytes(4).toString("hex").slice(1)}`;
  }
  return inputs;
}

/** The engine leaves out the contents of an old archive, so archives are compared by their hashes. */
const comparable = (value) => (value?.assets ? value.hash : value);

export function diff(token, inputs, oldInputs) {
  const changed = Object.keys({ ...oldInputs, ...inputs }).filter(
    (name) => !isDeepStrictEqual(comparable(inputs[name]), comparable(oldInputs[name])),
  );
  return { changed, replacing: changed.filter((name) => typeOf(token).replacedBy?.includes(name)) };
}

/** Gives the resource's state, which is its inputs, its outputs and its `id`. */
export async function create(cloud, token, inputs) {
  const type = typeOf(token);
  return { ...inputs, ...(await (type.put ?? type.create)(cloud, inputs)) };
}

/** The fields that a block, such as `environment`, has lost. A map inside it is sent whole, and may lose entries. */
function removedFrom(name, block, oldBlock) {
  if (!isObject(block) || !isObject(oldBlock) || block.assets) return [];
  return Object.keys(oldBlock).flatMap((field) => (field in block ? [] : `${name}.${field}`));
}

export async function update(cloud, token, inputs, oldInputs, oldState) {
  const type = typeOf(token);
  if (type.put) return create(cloud, token, inputs);
  const { changed } = diff(token, inputs, oldInputs);
  // AWS keeps a setting that an update leaves out, so sending nothing would look like success.
  const unset = changed.flatMap((name) => (name in inputs ? removedFrom(name, inputs[name], oldInputs[name]) : name));
  if (unset.length > 0) throw new Error(`The stand-in can't unset ${unset.join(", ")} of ${token}. Give it a default.`);
  const changes = Object.fromEntries(changed.map((name) => [name, inputs[name]]));
  const state = { ...oldState, ...inputs };
  return { ...state, ...(await type.update(cloud, changes, state)) };
}

export const remove = (cloud, token, state) => typeOf(token).remove(cloud, state);
