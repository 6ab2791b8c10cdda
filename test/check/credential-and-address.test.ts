import fc from "fast-check";
import { requireKey as inLambda } from "keyward/middy";
import { keyGuard, requireKey } from "keyward/server";
import { describe, expect, it } from "vitest";
import { callerAddress } from "../../functions/check/caller-address.ts";
import { presentedKey } from "../../functions/check/find-credential.ts";
import { resolveRequestOptions } from "../../functions/rules/settings/validate-request-options.ts";
import { HttpAuthorizer } from "../../infra/aws/index.ts";
import { resolveConfig } from "../../infra/local/config.ts";
import { arn } from "../aws/mock-aws.ts";

const SECRET = "only-the-cdn-knows-this";
const PROXY = { header: "x-forwarded-for", secretHeader: "x-secret", secrets: [SECRET] };
const proxyWith = (more) => resolveRequestOptions({ trustedProxy: { ...PROXY, ...more } }).trustedProxy;

describe("a proxy's header", () => {
  it.each([
    ["CloudFront-Viewer-Address", "198.51.100.1:46532", "198.51.100.1"],
    ["CloudFront-Viewer-Address", "2001:db8::1:443", "2001:db8::1"],
    ["CloudFront-Viewer-Address", "2001:db8:0:0:0:0:0:1:46532", "2001:db8:0:0:0:0:0:1"],
    ["CloudFront-Viewer-Address", "[2001:db8::1]:443", "2001:db8::1"],
    ["CF-Connecting-IP", "2001:db8::1:443", "2001:db8::1:443"],
    ["CF-Connecting-IP", "198.51.100.1", "198.51.100.1"],
    ["CF-Connecting-IP", "250.1.2.3", "2001:db8::6"],
    ["X-Forwarded-For", "forged, [2001:db8::1]:5000", "2001:db8::1"],
    ["X-Forwarded-For", "198.51.100.1:5000", "198.51.100.1"],
    ["X-Forwarded-For", "198.51.100.0/24", undefined],
    ["X-Forwarded-For", "198.51.100.1, unknown", undefined],
    ["X-Forwarded-For", "", undefined],
  ])("%s: %s is %s", (header, value, wanted) => {
    const headers = { [header]: value, "cf-connecting-ipv6": "2001:db8::6", "X-Secret": SECRET };
    expect(callerAddress({ headers }, "10.0.0.1", proxyWith({ header }))).toBe(wanted);
  });

  it("gives the same address whatever the caller put before it, and however the gateway lists repeats", () => {
    const forged = fc.array(fc.oneof(fc.ipV4(), fc.string()), { maxLength: 4 });
    const added = fc.array(fc.oneof(fc.ipV4(), fc.constant("2001:db8::1")), { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(forged, added, (before, hops) => {
        const all = [...before, ...hops];
        const joined = { headers: { "x-forwarded-for": all.join(","), "x-secret": SECRET } };
        const listed = {
          headers: { "X-Forwarded-For": all.at(-1), "x-secret": SECRET },
          multiValueHeaders: { "X-Forwarded-For": all, "x-secret": [SECRET] },
        };
        for (const request of [joined, listed]) {
          expect(callerAddress(request, "10.0.0.1", proxyWith({ hops: hops.length }))).toBe(hops[0]);
        }
      }),
    );
  });
});

it("finds one key in any two places, and never chooses between two keys", () => {
  const PLACES = [
    [{ header: "apikey" }, (token) => ({ headers: { apikey: token } })],
    [{ header: "x-auth", scheme: "Token" }, (token) => ({ headers: { "X-Auth": `TOKEN ${token}` } })],
    [{ basic: "password" }, (token) => ({ headers: { authorization: `Basic ${btoa(`user:${token}`)}` } })],
    [{ query: "key" }, (token) => ({ multiValueQueryStringParameters: { key: [token] } })],
    [{ subprotocol: "our key" }, (token) => ({ headers: { "sec-websocket-protocol": `our key, ${token}` } })],
  ];
  const token = fc.stringMatching(/^k[\x21-\x2b\x2d-\x7e]{1,40}$/);
  fc.assert(
    fc.property(fc.shuffledSubarray(PLACES, { minLength: 2 }), token, token, (places, a, b) => {
      const found = (second) => {
        const [one, other] = [places[0][1](a), places[1][1](second)];
        const request = { ...one, ...other, headers: { ...one.headers, ...other.headers } };
        return presentedKey(
          request,
          places.map(([place]) => place),
        );
      };
      expect(found(a)).toEqual({ token: a });
      if (a !== b) expect(found(b)).toEqual({ reason: "conflicting_keys" });
    }),
  );
});

describe("a bad setting is refused at preview or start-up, by name", () => {
  const service = { tableArn: arn("dynamodb", "table/keys") };
  const AUTHORIZERS = [
    (settings) => new HttpAuthorizer("shop", { service, apiId: "a", routes: { "GET /": "a" }, ...settings }),
    resolveConfig,
  ];
  const MIDDLEWARE = [inLambda, requireKey, keyGuard].map((make) => (settings) => make({ table: "keys", ...settings }));

  it.each([
    [{ keyFrom: [] }, "keyFrom"],
    [{ keyFrom: "x-api-key" }, "keyFrom"],
    [{ keyFrom: Array(11).fill({ header: "a" }) }, "keyFrom"],
    [{ keyFrom: ["x-api-key"] }, "keyFrom.0"],
    [{ keyFrom: [{ cookie: "key" }] }, "keyFrom.0"],
    [{ keyFrom: [{ header: "a", query: "b" }] }, "keyFrom.0"],
    [{ keyFrom: [{ header: "a" }, { header: "api key:" }] }, "keyFrom.1.header"],
    [{ keyFrom: [{ header: undefined }] }, "keyFrom.0.header"],
    [{ keyFrom: [{ header: "a", scheme: "Bearer " }] }, "keyFrom.0.scheme"],
    [{ keyFrom: [{ query: "a", scheme: "Bearer" }] }, "keyFrom.0.scheme"],
    [{ keyFrom: [{ basic: "user" }] }, "keyFrom.0.basic"],
    [{ keyFrom: [{ query: "" }] }, "keyFrom.0.query"],
    [{ keyFrom: [{ subprotocol: "a, b" }] }, "keyFrom.0.subprotocol"],
    [{ trustedProxy: true }, "trustedProxy"],
    [{ trustedProxy: null }, "trustedProxy"],
    [{ trustedProxy: { ...PROXY, header: "x forwarded" } }, "trustedProxy.header"],
    ...[0, -1, 1.5, "2", 11].map((hops) => [{ trustedProxy: { ...PROXY, hops } }, "trustedProxy.hops"]),
    [{ trustedProxy: { ...PROXY, secrets: [] } }, "trustedProxy.secrets"],
    [{ trustedProxy: { ...PROXY, secrets: SECRET } }, "trustedProxy.secrets"],
    [{ trustedProxy: { ...PROXY, secrets: [SECRET, "only-the-cdn"] } }, "trustedProxy.secrets.1"],
    [{ trustedProxy: { ...PROXY, secrets: [undefined] } }, "trustedProxy.secrets.0"],
    [{ trustedProxy: { ...PROXY, secret: SECRET } }, "trustedProxy.secret"],
    [{ trustedProxy: { ...PROXY, secretHeader: undefined } }, "trustedProxy.secretHeader"],
    [{ trustedProxy: { ...PROXY, secretHeader: "X-Api-Key" } }, "trustedProxy.secretHeader"],
    [{ trustedProxy: { ...PROXY, secretHeader: PROXY.header } }, "trustedProxy.secretHeader"],
  ])("%j", (settings, name) => {
    for (const make of [...AUTHORIZERS, ...MIDDLEWARE]) {
      expect(() => make(settings)).toThrow(new RegExp(`[:.] ${name}:? (?:must|is)(?!.*only-the-cdn)`));
    }
  });

  it.each([
    [{ public: false }, ".public: must be true"],
    [{ public: "true" }, ".public: must be true"],
    [{ public: true, scope: "a" }, ".scope: is not a known field"],
    [{ scopes: ["a:read"] }, ".scope: is required"],
    [{ scope: "a b" }, ".scope: must be resource:action"],
    [true, ": must be resource:action, a bare resource"],
    [undefined, ": must be resource:action, a bare resource"],
  ])("the rule %j", (rule, message) => {
    for (const make of AUTHORIZERS)
      expect(() => make({ routes: { "GET /a": rule } })).toThrow(`routes.GET /a${message}`);
  });
});
