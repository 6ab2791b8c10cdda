import * as read from "../stored/field-readers.ts";

/** In canonical form each resource maps to a sorted list of actions, with implied ones dropped. */
export type Scope =
  { kind: "all" } | { kind: "read_only" } | { kind: "restricted"; resources: Record<string, string[]> };

export const readScope: read.Reader<Scope> = read.variants<Scope>("kind", {
  all: read.record({ kind: read.oneOf(["all"]) }),
  read_only: read.record({ kind: read.oneOf(["read_only"]) }),
  restricted: read.record({ kind: read.oneOf(["restricted"]), resources: read.mapOf(read.listOf(read.text)) }),
});

export const MAX_SCOPES = 100;
const NAME = "[A-Za-z0-9][A-Za-z0-9._/-]{0,63}";
/** A resource or an action. */
export const SCOPE_NAME: RegExp = new RegExp(`^${NAME}$`);
export const SCOPE_TEXT: RegExp = new RegExp(`^${NAME}:${NAME}$`);
export const SCOPE_NAME_RULE = "up to 64 letters, digits, '.', '_', '/' and '-', starting with a letter or digit";

const IMPLIED_BY_WRITE = ["create", "update", "delete", "read"];
const SAFE_METHODS = ["GET", "HEAD", "OPTIONS"];

/** Whether the text is `resource:action`. */
export function isScopeText(text: string): boolean {
  return SCOPE_TEXT.test(text);
}

/** Whether the text is something a route can need: `resource:action`, or a bare resource. */
export function isRequirement(text: string): boolean {
  return isScopeText(text) || SCOPE_NAME.test(text);
}

function split(text: string): [resource: string, action: string] {
  const colon = text.indexOf(":");
  return [text.slice(0, colon), text.slice(colon + 1)];
}

function implies(held: string, wanted: string): boolean {
  return held === wanted || held === "admin" || (held === "write" && IMPLIED_BY_WRITE.includes(wanted));
}

/** The canonical scope that grants these `resource:action` texts. */
export function restrictedTo(scopes: string[]): Scope {
  const actionsOf = new Map<string, string[]>();
  for (const [resource, action] of [...new Set(scopes)].sort().map(split)) {
    actionsOf.set(resource, [...(actionsOf.get(resource) ?? []), action]);
  }
  const resources = [...actionsOf].map(([resource, actions]): [string, string[]] => [
    resource,
    actions.filter((action) => !actions.some((other) => other !== action && implies(other, action))),
  ]);
  return { kind: "restricted", resources: Object.fromEntries(resources) };
}

/** The `resource:action` texts that a scope names. `all` and `read_only` name none. */
export function listedScopes(scope: Scope): string[] {
  if (scope.kind !== "restricted") return [];
  return Object.entries(scope.resources).flatMap(([resource, actions]) => actions.map((a) => `${resource}:${a}`));
}

function grants(scope: Scope, wanted: string): boolean {
  if (scope.kind === "all") return true;
  const [resource, action] = split(wanted);
  if (scope.kind === "read_only") return action === "read";
  const held = Object.hasOwn(scope.resources, resource) ? scope.resources[resource] : undefined;
  return held?.some((one) => implies(one, action)) ?? false;
}

function isSafeMethod(method: string | undefined): boolean {
  return method !== undefined && SAFE_METHODS.includes(method.toUpperCase());
}

/** A bare resource means `read` for GET, HEAD and OPTIONS, and `write` otherwise. */
export function neededScope(requirement: string, method: string | undefined): string {
  return requirement.includes(":") ? requirement : `${requirement}:${isSafeMethod(method) ? "read" : "write"}`;
}

/** Whether a request may go ahead. `read_only` binds the method even when no scope is needed. */
export function permits(scope: Scope, requirement: string | undefined, method: string | undefined): boolean {
  if (scope.kind === "read_only" && !isSafeMethod(method)) return false;
  return requirement === undefined || grants(scope, neededScope(requirement, method));
}

/** Whether `ceiling` grants every scope that `scope` does, methods aside: a ceiling binds those at each check. */
export function isUnderCeiling(scope: Scope, ceiling: Scope): boolean {
  if (scope.kind === "restricted") return listedScopes(scope).every((one) => grants(ceiling, one));
  return ceiling.kind === "all" || ceiling.kind === scope.kind;
}

/** Whether `outer` permits every request that `inner` does. `catalog:read` works with POST, so `read_only` lacks it. */
export function fitsWithin(inner: Scope, outer: Scope): boolean {
  if (outer.kind === "read_only" && inner.kind === "restricted") return listedScopes(inner).length === 0;
  return isUnderCeiling(inner, outer);
}

/** The scopes that both grant. */
export function intersect(a: Scope, b: Scope): Scope {
  if (isUnderCeiling(a, b)) return a;
  if (isUnderCeiling(b, a)) return b;
  const named = [...listedScopes(a), ...listedScopes(b)];
  const candidates = named.flatMap((one) => [one, `${split(one)[0]}:read`]);
  return restrictedTo(candidates.filter((one) => grants(a, one) && grants(b, one)));
}
