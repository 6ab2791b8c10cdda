import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { fitsWithin, intersect, listedScopes, permits, restrictedTo } from "../../functions/rules/keys/scope.ts";
import * as field from "../../functions/rules/settings/shared-schemas.ts";

const ALL = { kind: "all" };
const READ_ONLY = { kind: "read_only" };
const only = (...scopes) => restrictedTo(scopes);

it.each([
  [ALL, "anything:admin", "DELETE", true],
  [READ_ONLY, "catalog:read", "GET", true],
  [READ_ONLY, "catalog", "head", true],
  [READ_ONLY, "catalog:read", "POST", false],
  [READ_ONLY, "catalog:read", undefined, false],
  [READ_ONLY, undefined, "POST", false],
  [READ_ONLY, "catalog:export", "GET", false],
  [only("catalog:admin"), "catalog:export", "POST", true],
  [only("catalog:admin"), "agents:read", "GET", false],
  [only("catalog:write"), "catalog:delete", "DELETE", true],
  [only("catalog:write"), "catalog:read", "GET", true],
  [only("catalog:write"), "catalog:export", "GET", false],
  [only("catalog:write"), "catalog:admin", "GET", false],
  [only("a:create", "a:read", "a:update", "a:delete"), "a:write", "POST", false],
  [only("agents:read"), "agents", "OPTIONS", true],
  [only("agents:read"), "agents", "PUT", false],
  [only("agents:read"), "agents", undefined, false],
  [only(), "catalog:read", "GET", false],
  [only(), "constructor:read", "GET", false],
  [only("constructor:read"), "constructor:read", "GET", true],
])("%j asked for %s by %s gives %s", (scope, requirement, method, expected) => {
  expect(permits(scope, requirement, method)).toBe(expected);
});

it("has one canonical form for every way to write a scope", () => {
  const canonical = { kind: "restricted", resources: { agents: ["export", "write"], jobs: ["admin"] } };
  const given = {
    kind: "restricted",
    resources: { jobs: "admin", none: [], agents: ["write", "read", "export", "write"] },
  };
  expect(JSON.stringify(field.scope.parse(given))).toBe(JSON.stringify(canonical));
  expect(field.scopes.parse(["jobs:read", "agents:write", "jobs:admin", "agents:export"])).toEqual(canonical);
});

describe("for any scopes", () => {
  const TEXTS = ["a", "b", "toString"].flatMap((resource) =>
    ["admin", "write", "read", "create", "export"].map((action) => `${resource}:${action}`),
  );
  const REQUESTS = [...TEXTS, "a:other", "other:read", "other:write"].flatMap((text) => [
    [text, "GET"],
    [text, "POST"],
  ]);
  const lists = fc.array(fc.constantFrom(...TEXTS), { maxLength: 6 });
  const scopes = fc.oneof(fc.constantFrom(ALL, READ_ONLY), lists.map(restrictedTo), lists.map(restrictedTo));

  it("the canonical form ignores order, is stable and grants what its parts do", () => {
    fc.assert(
      fc.property(lists, (list) => {
        const scope = restrictedTo(list);
        expect(JSON.stringify(restrictedTo(list.toReversed()))).toBe(JSON.stringify(scope));
        expect(restrictedTo(listedScopes(scope))).toEqual(scope);
        for (const request of REQUESTS)
          expect(permits(scope, ...request)).toBe(list.some((one) => permits(only(one), ...request)));
      }),
    );
  });

  it("one fits within another exactly when it permits no more", () => {
    fc.assert(
      fc.property(scopes, scopes, (inner, outer) => {
        expect(fitsWithin(inner, outer)).toBe(
          REQUESTS.every((request) => !permits(inner, ...request) || permits(outer, ...request)),
        );
      }),
    );
  });

  it("the intersection grants what both do", () => {
    fc.assert(
      fc.property(scopes, scopes, (a, b) => {
        for (const text of TEXTS)
          expect(permits(intersect(a, b), text, "GET")).toBe(permits(a, text, "GET") && permits(b, text, "GET"));
      }),
    );
  });
});
