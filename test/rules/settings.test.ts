import { expect, it } from "vitest";
import { authorizerSettings, resolveSettings, serviceSettings } from "../../functions/rules/settings/settings.ts";

it("resolves settings to a form that resolves to itself", () => {
  const resolved = resolveSettings(serviceSettings, { issuers: ["https://gitlab.com"] });
  expect(resolved.plans).toEqual({ free: 2, team: 20, enterprise: null });
  expect(resolveSettings(serviceSettings, resolved)).toEqual(resolved);
});

it.each([
  [{ issuers: ["http://issuer.example"] }, "issuers.0.issuer: must be an https URL"],
  [{ issuers: [{ issuer: "https://a.example", algorithms: ["HS256"] }] }, "issuers.0.algorithms.0"],
  [{ scopeCatalog: { catalog: "" } }, "scopeCatalog.catalog: must be resource:action"],
  [{ auditRetention: "0d" }, "auditRetention: must be longer than 0s"],
  [{ consoleLogin: { issuer: "https://a.example", clientId: "c" } }, "consoleLogin.issuer: must be listed in issuers"],
  [{ plan: {} }, "plan: is not a known field"],
])("refuses the service settings %j", (given, message) => {
  expect(() => resolveSettings(serviceSettings, given)).toThrow(message);
});

it.each([
  [{}, "routes: is required"],
  [{ routes: {} }, "routes: may not be empty"],
  [
    { routes: { "GET /organisations/{org}/catalog/items/": "a" } },
    "routes.GET /organisations/{org}/catalog/items/: must be a route",
  ],
  [{ routes: { "GET /a": "a:*" } }, "routes.GET /a: must be resource:action"],
  [{ routes: { "GET /a": "a" }, cacheTtl: "6m" }, "cacheTtl: may be at most 5m"],
  [{ routes: { "GET /a": "a" }, cacheTtl: "60" }, "cacheTtl: must be a whole number with a unit"],
])("refuses the authorizer settings %j", (given, message) => {
  expect(() => resolveSettings(authorizerSettings, given)).toThrow(message);
});
