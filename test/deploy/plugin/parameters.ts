/** Pulumi's inputs as the parameters of an AWS call. Each one is passed on, so botocore refuses any that AWS lacks. */

/** Gives the inputs in `names` the names that AWS has for them. */
export function renamed(inputs, names) {
  return Object.fromEntries(Object.entries(inputs).map(([name, value]) => [names[name] ?? name, value]));
}

/** Most of AWS's APIs start each name with a capital. Keep a map with the user's own keys out of this. */
export function capitalized(value) {
  if (Array.isArray(value)) return value.map(capitalized);
  if (typeof value !== "object") return value;
  const entries = Object.entries(value).map(([name, one]) => [name[0].toUpperCase() + name.slice(1), capitalized(one)]);
  return Object.fromEntries(entries);
}

export const isEmpty = (inputs) => Object.keys(inputs).length === 0;
