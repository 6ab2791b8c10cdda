import * as pulumi from "@pulumi/pulumi";
import { beforeAll, describe, expect, it } from "vitest";
import { createAccount, createKey, createTrust } from "../../functions/contract/requests.ts";
import { Account, ApiKey, Provider, Trust } from "../../provider/dynamic/index.ts";
import { toProps } from "../../provider/lifecycle/inputs/camel-case.ts";
import { secret, UNKNOWN } from "../../provider/lifecycle/inputs/props.ts";

beforeAll(() =>
  pulumi.runtime.setMocks({ newResource: ({ name, inputs }) => ({ id: name, state: inputs }), call: () => ({}) }),
);

const KEY = { scopes: ["catalog:read"] };
const TRUST = { issuer: "https://id.example", audience: "a", claims: { sub: "s" }, role: "admin", scopes: [] };

describe("a constructor names the property that is wrong", () => {
  it.each(
    [
      [ApiKey, {}, "scope: is required"],
      [ApiKey, undefined, "scope: is required"],
      [ApiKey, { ...KEY, scope: { kind: "all" } }, "scopes: can't be given together with scope"],
      [ApiKey, { scopes: "catalog:read" }, "scopes: Invalid input: expected array"],
      [ApiKey, { scope: { kind: "readOnly" } }, 'scope.kind: must be {"kind": "all"}, {"kind": "read_only"}'],
      [
        ApiKey,
        { scope: { kind: "restricted", resources: { my_jobs: 7 } } },
        "scope.resources.my_jobs: must be an action",
      ],
      [
        ApiKey,
        { ...KEY, rate_limit: { limit: 1, window: "1s" } },
        "rate_limit: is not a known field; did you mean rateLimit?",
      ],
      [ApiKey, { ...KEY, allowedIPs: pulumi.output(["::1"]) }, "allowedIPs: is not a known field"],
      [ApiKey, { ...KEY, allowedIps: [] }, "allowedIps: may not be empty"],
      [ApiKey, { ...KEY, name: " " }, "name: may not be blank"],
      [ApiKey, { ...KEY, quota: { limit: -1, period: "year" } }, /quota\.limit: .*quota\.period: /],
      [ApiKey, { ...KEY, expiresAt: "2099-01-01T00:00:00" }, "expiresAt: must be an RFC 3339 time with an offset"],
      [ApiKey, { ...KEY, expiresAt: new Date() }, "expiresAt: must be an RFC 3339 time"],
      [
        ApiKey,
        { ...KEY, expiresAt: "2099-01-01T00:00:00Z", expiresIn: "1d" },
        "expiresIn: can't be given together with expiresAt",
      ],
      [ApiKey, { ...KEY, metadata: { text: "x".repeat(5000) } }, "metadata: may take at most 4096 bytes"],
      [ApiKey, { ...KEY, rotation: "30d" }, "rotation: Invalid input: expected object"],
      [ApiKey, { ...KEY, rotation: { every: 30 } }, "rotation.every: Invalid input: expected string"],
      [ApiKey, { ...KEY, rotation: { every: "0s" } }, "rotation.every: must be longer than 0s"],
      [ApiKey, { ...KEY, rotation: { evry: "1d" } }, "rotation.evry: is not a known field"],
      [
        ApiKey,
        { ...KEY, rotation: { every: "24h" }, expiresIn: "1d" },
        "rotation.every: must be shorter than expiresIn",
      ],
      [
        ApiKey,
        { ...KEY, rotation: { every: "1d" }, expiresAt: "2099-01-01T00:00:00Z" },
        "rotation.every: can't be given",
      ],
      [ApiKey, { ...KEY, keepers: ["a"] }, "keepers: must be an object"],
      [Account, { id: "no spaces" }, "id: must be up to 64 letters"],
      [Account, { accountId: "acme" }, "accountId: is not a known field; did you mean id?"],
      [Account, { id: "acme", adopt: "other" }, "adopt: must be the account's id"],
      [Account, { limits: { maxActiveKeys: 1.5 } }, "limits.maxActiveKeys: "],
      [
        Account,
        { limits: { max_active_keys: 1 } },
        "limits.max_active_keys: is not a known field; did you mean maxActiveKeys?",
      ],
      [Trust, { ...TRUST, audience: undefined }, "audience: is required"],
      [Trust, { ...TRUST, claims: { job_workflow_ref: "a/*" } }, "claims.job_workflow_ref.0: is compared exactly"],
      [Trust, { ...TRUST, issuer: "https://gitlab.com" }, "claims: must include project_id or namespace_id"],
      [Trust, { ...TRUST, maxKeyLifetime: "1 hour" }, "maxKeyLifetime: must be a whole number with a unit"],
      [Provider, { token: "t" }, "url: is required"],
      [Provider, { url: "http://keys.example" }, "url: must be an https URL"],
      [
        Provider,
        { url: "https://keys.example", startupTimeout: "2" },
        "startupTimeout: must be a whole number with a unit",
      ],
    ].map(([Resource, args, message]) => [Resource.name, message, Resource, args]),
  )("%s: %s", (_name, message, Resource, args) => {
    expect(() => new Resource("wrong", args)).toThrow(message);
  });
});

it.each([
  ["createKey", createKey, ApiKey, KEY],
  ["createAccount", createAccount, Account, {}],
  ["createTrust", createTrust, Trust, TRUST],
])("takes every field of %s as an input, and judges it", (_route, request, Resource, valid) => {
  for (const name of Object.keys(toProps(request.shape))) {
    expect(() => new Resource("wrong", { ...valid, [name]: 0.5 })).toThrow(new RegExp(`: ${name}: (?!is not a known)`));
  }
});

it.each([
  [{ perDay: { limit: 1, period: "day" } }, "limits.perDay: must be up to 32 small letters"],
  [{ per_day: { limit: 1, period: "day" } }, "limits.per_day: must be up to 32 small letters"],
  [{ a: { limit: 1, period: "day", only_when_named: true } }, "did you mean onlyWhenNamed?"],
  [{ a: { limit: 1, period: "day", onlyWhenNamed: "yes" } }, "limits.a.onlyWhenNamed:"],
  [{ a: { limit: 1, period: "day", window: "1s" } }, "limits.a.period: can't be given together with window"],
  [{ a: {} }, "limits.a.limit: is required"],
])("refuses the limits %j, in the program's words", (limits, message) => {
  expect(() => new ApiKey("k", { scopes: [], limits })).toThrow(message);
});

it("leaves the caller's arguments and options as they were", () => {
  const [args, opts] = [Object.freeze({ ...KEY }), Object.freeze({ additionalSecretOutputs: Object.freeze(["name"]) })];
  expect(new ApiKey("frozen", args, opts).key).toSatisfy(pulumi.Output.isInstance);
});

it("leaves the program's stack traces as they were, also when Pulumi refuses a key", () => {
  const { stackTraceLimit } = Error;
  new ApiKey("traced", KEY);
  expect(() => new ApiKey("traced", KEY, { parent: {} })).toThrow("parent is not a valid Resource");
  expect(Error.stackTraceLimit).toBe(stackTraceLimit);
});

it("spells unknowns and secrets as Pulumi does", () => {
  const { unknownValue, specialSigKey, specialSecretSig } = pulumi.runtime;
  expect([UNKNOWN, secret("s")]).toEqual([unknownValue, { [specialSigKey]: specialSecretSig, value: "s" }]);
});
