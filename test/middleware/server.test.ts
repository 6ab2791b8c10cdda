import { get } from "node:http";
import express from "express";
import { keyGuard, requireKey } from "keyward/server";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { jsonAnswer } from "../../infra/local/http.ts";
import { EVENTS } from "../support/events.ts";
import { backend, useServiceInProcess } from "../support/in-process.ts";
import { dynamoFailure, startProxy } from "../support/proxy.ts";
import { atOnce, tally, useService } from "../support/service.ts";
import { SERVERS, urlOf } from "./servers.ts";

const service = useService();
useServiceInProcess(service);

const verifier = async (fields) => (await service.makeKey({ role: "verifier", scopes: [], ...fields })).key;
const SOURCES = {
  url: async () => ({ url: service.url, token: await verifier() }),
  table: async () => ({ table: "keyward" }),
};
const statusOf = async (url, headers, method) => (await fetch(`${url}/catalog`, { headers, method })).status;
const lastLine = () => JSON.parse(service.logs.at(-1));

/** All that a caller can tell from a reply, but for ids. Times are in hours, since no two requests come at one instant. */
function seenIn(status, headers, text) {
  const { request_id, id, retry_after, ...body } = JSON.parse(text);
  const hours = (seconds) => seconds && Math.round(seconds / 3600);
  const kept = ["ratelimit-limit", "ratelimit-remaining", "www-authenticate", "cache-control"];
  return {
    status,
    body: { ...body, hasId: Boolean(request_id ?? id), retry_after: hours(retry_after) },
    headers: [...kept.map((name) => headers[name]), hours(headers["ratelimit-reset"]), hours(headers["retry-after"])],
    type: status === 200 || headers["content-type"],
  };
}

/** Requests of every outcome, with keys of their own. */
async function story(send) {
  const key = async (fields) => ({ "x-api-key": (await service.makeKey(fields)).key });
  const revoked = await service.makeKey();
  await service.root.keys.revoke(revoked.id);
  const limited = await key({ rate_limit: { limit: 2, window: "3h" }, metadata: { tier: ["é"] } });
  const once = await key({ quota: { limit: 1, period: "total" } });
  const requests = [
    [{}],
    [{ "x-api-key": "k".repeat(513) }],
    [{ "x-api-key": revoked.key }],
    [await key({ environment: "test" })],
    [{ ...limited, authorization: "Bearer another" }],
    [limited, "POST"],
    [await key({ scope: { kind: "read_only" } }), "POST"],
    [{ ...(await key({ allowed_ips: ["198.51.100.1"] })), "x-forwarded-for": "198.51.100.1" }],
    [await key({ allowed_ips: ["127.0.0.1"] })],
    [limited],
    [{ ...limited, authorization: "Bearer eyJhbGciOiJub25lIn0.e30." }],
    [limited],
    [once],
    [once],
  ];
  const seen = [];
  for (const [headers, method = "GET"] of requests) seen.push(await send(headers, method));
  service.table.intercept = () => dynamoFailure(400, "AccessDeniedException");
  seen.push(await send(once, "GET"));
  service.table.intercept = (_call, forward) => forward();
  return seen;
}

let inLambda;
function storyInLambda() {
  const handle = backend({ table: "keyward", scope: "catalog" });
  inLambda ??= story(async (sent, method) => {
    const {
      statusCode,
      headers = {},
      body,
    } = await handle(EVENTS.httpV2(null, { headers: sent, method, ip: "127.0.0.1" }));
    return seenIn(statusCode, headers, body);
  });
  return inLambda;
}

describe.each(Object.keys(SERVERS).flatMap((server) => Object.keys(SOURCES).map((source) => [server, source])))(
  "%s by %s",
  (server, source) => {
    const start = async (more) => SERVERS[server]({ scope: "catalog", ...(await SOURCES[source]()), ...more });

    it("gives the statuses, bodies and headers that Lambda does", async () => {
      const [url, wanted] = [await start(), await storyInLambda()];
      const seen = await story(async (headers, method) => {
        const reply = await fetch(`${url}/catalog`, { headers, method });
        return seenIn(reply.status, Object.fromEntries(reply.headers), await reply.text());
      });
      expect(seen.map(({ status }) => status).join(" ")).toBe(
        "401 401 401 401 401 403 403 403 200 200 200 429 200 429 503",
      );
      expect(seen).toEqual(wanted);
    });

    it("reads keyFrom and trustedProxy, and sees a revoke at once", async () => {
      const trustedProxy = {
        header: "cf-connecting-ip",
        secretHeader: "x-secret",
        secrets: ["only-the-cdn-knows-this"],
      };
      const url = await start({ keyFrom: [{ query: "key" }], trustedProxy });
      const { id, key } = await service.makeKey({ allowed_ips: ["2001:db8::/32"] });
      const status = async (secret) =>
        (
          await fetch(`${url}/catalog?key=${key}`, {
            headers: { "cf-connecting-ip": "2001:db8::1", "x-secret": secret },
          })
        ).status;
      expect([await status("a guess"), await status(trustedProxy.secrets[0])]).toEqual([403, 200]);
      await service.root.keys.revoke(id);
      expect(await status(trustedProxy.secrets[0])).toBe(401);
    });

    it("spends a route's cost, counts the limits that it names, and says which was met", async () => {
      const url = await start({ cost: 4, limits: ["exports", "absent"] });
      const limits = { exports: { limit: 9, period: "total", only_when_named: true } };
      const { id, key } = await service.makeKey({ prepaid: true, limits });
      await service.root.keys.addCredits(id, 50);
      const send = () => fetch(`${url}/catalog`, { headers: { "x-api-key": key } });
      expect([await send(), await send()].map(({ headers }) => headers.get("ratelimit-remaining"))).toEqual(["5", "1"]);
      expect(await (await send()).json()).toMatchObject({ error: "quota_exceeded", limit: "exports" });
      expect((await service.root.keys.usage(id)).remaining.credits).toBe(42);
    });

    it("sees a second Authorization header, and keeps a limit under concurrency", async () => {
      const url = await start();
      const { key } = await service.makeKey({ quota: { limit: 5, period: "total" } });
      const headers = ["host", "a", "authorization", `Bearer ${key}`, "authorization", "Bearer another"];
      const reply = await new Promise((resolve) => get(`${url}/catalog`, { headers }, resolve));
      expect(reply.resume().statusCode).toBe(401);
      expect(tally(await atOnce(12, () => statusOf(url, { "x-api-key": key })))).toEqual({ 200: 5, 429: 7 });
    });
  },
);

it("counts a request once when Express runs requireKey twice, and a second verifier still checks the key", async () => {
  const [own, { id: account_id }] = [await SOURCES.url(), await service.makeTenant()];
  const tenants = { ...own, token: await verifier({ account_id }) };
  const app = express().use(requireKey(own));
  app.get("/catalog", requireKey({ ...own, scope: "catalog" }), (_req, res) => res.end());
  app.post("/catalog", requireKey({ ...own, scope: "catalog" }), (_req, res) => res.end());
  app.put("/catalog", requireKey(tenants), (_req, res) => res.end());
  const url = await urlOf(app.listen(0, "127.0.0.1"));
  const headers = { "x-api-key": (await service.makeKey({ quota: { limit: 3, period: "total" } })).key };
  const statuses = [];
  for (const method of ["GET", "POST", "PUT", "GET"]) statuses.push(await statusOf(url, headers, method));
  expect(statuses).toEqual([200, 403, 401, 429]);
});

it("a second requireKey keeps its own environment, and gives no free pass for its price", async () => {
  const app = express().use(requireKey({ table: "keyward", environment: "test" }));
  const second = (options) => [requireKey({ table: "keyward", ...options }), (_req, res) => res.end()];
  app.get("/catalog", second({}));
  app.post("/catalog", second({ environment: "test", cost: 5 }));
  app.put("/catalog", second({ environment: "test", limits: ["exports"] }));
  app.patch("/catalog", second({ environment: "test", cost: 1 }));
  const url = await urlOf(app.listen(0, "127.0.0.1"));
  const headers = { "x-api-key": (await service.makeKey({ environment: "test" })).key };
  const statuses = await Promise.all(["GET", "POST", "PUT", "PATCH"].map((method) => statusOf(url, headers, method)));
  expect(statuses).toEqual([401, 503, 503, 200]);
});

describe("by url, it fails closed", () => {
  it.each([
    ["is revoked", async (id) => service.root.keys.revoke(id), "401, invalid_credentials"],
    ["has no role", async (id) => service.root.keys.update(id, { role: null }), /403, forbidden\. .*verifier/],
    ["is over its limit", async (id) => service.root.keys.update(id, { quota: { limit: 0, period: "day" } }), "429"],
  ])("when the verifier %s, and logs why", async (_what, spoil, reason) => {
    const { id, key: token } = await service.makeKey({ role: "verifier" });
    const url = await SERVERS.Express({ url: service.url, token: async () => token });
    const headers = { "x-api-key": (await service.makeKey()).key };
    expect(await statusOf(url, headers)).toBe(200);
    await spoil(id);
    expect(await statusOf(url, headers)).toBe(503);
    expect(lastLine()).toMatchObject({ outcome: "unavailable", reason: expect.stringMatching(reason) });
  });

  it.each([
    ["a stranger's 200", () => ({ status: 200, headers: {}, body: "<html>" })],
    ["valid with no key", () => jsonAnswer(200, { valid: true, code: "valid" })],
    ["a later release's code", () => jsonAnswer(200, { valid: false, code: "on_hold", key: { id: "k" } })],
    ["a redirect", () => ({ status: 307, headers: { location: `${service.url}/v1/keys/verify` }, body: "" })],
    ["a lost reply", async (_call, forward) => forward().then(() => Promise.reject(new Error("reset")))],
  ])("on %s, which it doesn't ask again", async (_what, intercept) => {
    const proxy = Object.assign(await startProxy(service.url), { intercept });
    onTestFinished(proxy.close);
    const url = await SERVERS.Hono({ url: proxy.url, token: await verifier() });
    expect(await statusOf(url, { "x-api-key": (await service.makeKey()).key })).toBe(503);
    expect(proxy.calls).toHaveLength(1);
  });
});

it.each([
  [{}, {}, "give url and token, or table; or set"],
  [{ url: "https://keys.example.com", token: "t", table: "keys" }, {}, "give url and token, or table, but not both"],
  [{ url: "http://keys.example.com", token: "t" }, {}, "url must be an https URL"],
  [
    { url: "https://keys.example.com" },
    { KEYWARD_URL: "https://other.example.com", KEYWARD_TOKEN: "t" },
    "token must be",
  ],
  [{}, { KEYWARD_URL: "https://keys.example.com" }, "token must be"],
  [{ table: "arn:aws:dynamodb:keys" }, {}, "table must be the name or the ARN"],
  [{}, { KEYWARD_TABLE: "a b" }, "KEYWARD_TABLE must be"],
  [{ table: "keys" }, { AWS_REGION: "" }, "table has no region"],
  [{ table: "keys", scopes: ["a:read"] }, {}, "scopes is not an option"],
  [{ table: "keys", keyFormat: { prefix: 5 } }, {}, "keyFormat must be"],
  [{ table: "keys", keyFormat: { prefx: "a" } }, {}, "keyFormat must be"],
  [{ table: "keys", cost: 1.5 }, {}, "cost must be"],
  [{ table: "keys", limits: "exports" }, {}, "limits must be"],
  ["catalog:read", {}, "takes an object of options"],
])("refuses %j with the variables %j at start-up", (options, env, message) => {
  const unset = { KEYWARD_URL: "", KEYWARD_TOKEN: "", KEYWARD_TABLE: "", AWS_DEFAULT_REGION: "" };
  for (const [name, value] of Object.entries({ ...unset, ...env })) vi.stubEnv(name, value);
  expect(() => requireKey(options)).toThrow(`requireKey: ${message}`);
  expect(() => keyGuard(options)).toThrow(`keyGuard: ${message}`);
});
