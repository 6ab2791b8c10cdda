import { describe, expect, it, onTestFinished, vi } from "vitest";
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/rules/keys/token.ts";
import { startAuthorizer } from "../support/authorizer.ts";
import { EVENTS, GATEWAYS, statusAtGateway } from "../support/events.ts";
import { dynamoFailure, passOn } from "../support/proxy.ts";
import { useService } from "../support/service.ts";

const service = useService();
const routes = {
  "GET /catalog": "catalog:read",
  "DELETE /catalog/{id}": "catalog:admin",
  "ANY /agents/{proxy+}": "agents",
  "DELETE /agents/{proxy+}": "agents:admin",
  $connect: "catalog:read",
};
const tokenWith = async (fields) => (await service.makeKey(fields)).key;
const contextOf = async (authorizer, event) => (await authorizer.invoke(event)).result.context;

describe.each(GATEWAYS)("on %s", (name, event, reply) => {
  const start = (more) => startAuthorizer(service, { routes, reply, ...more });

  it("lets in a key by either header, and hands the backend flat strings", async () => {
    const { id, key } = await service.makeKey({ name: "ci", metadata: { tier: ["gold"] } });
    const authorizer = start();
    for (const headers of [{ AUTHORIZATION: ` bearer  ${key} ` }, { "X-Api-Key": key }]) {
      expect(await authorizer.status(event(null, { headers }))).toBe(200);
    }
    expect(await contextOf(authorizer, event(key))).toEqual({
      key_id: id,
      account_id: "root",
      name: "ci",
      environment: "live",
      scope: '{"kind":"restricted","resources":{"catalog":["read"]}}',
      metadata: '{"tier":["gold"]}',
    });
  });

  it("gives every bad key the same 401", async () => {
    const [revoked, disabled, test] = [
      await service.makeKey(),
      await tokenWith({ disabled: true }),
      await tokenWith({ environment: "test" }),
    ];
    await service.root.keys.revoke(revoked.id);
    const authorizer = start();
    const tokens = [
      undefined,
      generateToken(DEFAULT_KEY_FORMAT, "live"),
      revoked.key,
      disabled,
      test,
      "x".repeat(513),
      "é",
      `${await tokenWith()},${test}`,
    ];
    const replies = await Promise.all(tokens.map((token) => authorizer.invoke(event(token))));
    expect(new Set(replies.map((one) => JSON.stringify(one))).size).toBe(1);
    expect(await authorizer.status(event(revoked.key))).toBe(401);
    expect(await start({ environment: "test" }).status(event(test))).toBe(200);
  });

  it("gives 403 for a lacking scope, an unlisted route and a used-up limit", async () => {
    const authorizer = start();
    const cases = [
      [authorizer, await tokenWith({ scopes: [] }), "insufficient_scope"],
      [start({ routes: { "GET /other": "catalog" } }), await tokenWith({ scope: { kind: "all" } }), "forbidden"],
      [authorizer, await tokenWith({ quota: { limit: 0, period: "day" } }), "quota_exceeded"],
    ];
    for (const [instance, token, error] of cases) {
      expect(await instance.status(event(token))).toBe(403);
      expect(await contextOf(instance, event(token))).toEqual({
        error_code: error,
        error_message: expect.stringMatching(/^[^"\\]+$/),
      });
    }
  });

  it("judges the source address, which a TOKEN authorizer never learns", async () => {
    const token = await tokenWith({ allowed_ips: ["203.0.113.0/24"] });
    const authorizer = start();
    expect(await authorizer.status(event(token, { ip: "203.0.113.9:51000" }))).toBe(name === "REST TOKEN" ? 403 : 200);
    expect(await authorizer.status(event(token, { ip: "test-invoke-source-ip" }))).toBe(403);
  });

  it("forwards a used-up limit when told to", async () => {
    const token = await tokenWith({ rate_limit: { limit: 1, window: "1h" } });
    const authorizer = start({ onLimit: "forward" });
    expect(await authorizer.status(event(token))).toBe(200);
    expect(await contextOf(authorizer, event(token))).toMatchObject({
      limit_code: "rate_limited",
      retry_after: expect.stringMatching(/^(?:35\d\d|3600)$/),
    });
    expect(await authorizer.status(event(await tokenWith({ scopes: [] })))).toBe(403);
  });

  it("gives 5xx, never 401, when the table fails", async () => {
    const token = await tokenWith();
    service.table.intercept = () => dynamoFailure(400, "AccessDeniedException", { message: "Unauthorized" });
    onTestFinished(() => (service.table.intercept = passOn));
    expect(await start().status(event(token))).toBe(500);
  });
});

describe.each(GATEWAYS.slice(0, 5))("routes on %s", (_name, event, reply) => {
  const greedy = (token, path, method) =>
    event(token, { path, method, template: "/agents/{proxy+}", routeKey: "ANY /agents/{proxy+}" });

  it("need read or write of a bare resource by method, unless the method has its own rule", async () => {
    const authorizer = startAuthorizer(service, { routes, reply });
    const statuses = async (scopes) => {
      const token = await tokenWith({ scopes });
      return Promise.all(
        ["GET", "OPTIONS", "POST", "DELETE"].map((method) => authorizer.status(greedy(token, "/agents/a:b/*", method))),
      );
    };
    expect(await statuses(["agents:read"])).toEqual([200, 200, 403, 403]);
    expect(await statuses(["agents:write"])).toEqual([200, 200, 200, 403]);
    expect(
      await authorizer.status(
        event(await tokenWith({ scopes: ["catalog:admin"] }), {
          method: "DELETE",
          path: "/catalog/7",
          template: "/catalog/{id}",
        }),
      ),
    ).toBe(200);
  });

  it("take a long path, and refuse one that a backend could read as another route", async () => {
    const authorizer = startAuthorizer(service, { routes, reply });
    const token = await tokenWith({ scope: { kind: "all" } });
    expect(await authorizer.status(greedy(token, `/agents/${"a".repeat(900)}/b%20c`))).toBe(200);
    for (const path of [
      "/agents/../admin",
      "/agents//a",
      "/agents/%2e%2e/admin",
      "/agents/a%2Fb",
      "/agents/%61dmin",
      "/agents/a\\b",
      "/agents/..;/admin",
    ]) {
      expect([path, await authorizer.status(greedy(token, path))]).toEqual([path, 403]);
    }
  });
});

it("refuses a trailing slash on an HTTP API's greedy or default route, where it may have slipped past another", async () => {
  const authorizer = startAuthorizer(service, { routes: { $default: "catalog" } });
  const token = await tokenWith();
  for (const make of [
    (path) => EVENTS.httpV2(token, { path, routeKey: "$default" }),
    (path) => EVENTS.httpV1(token, { path, template: "/$default" }),
  ]) {
    expect(await Promise.all(["/", "/admin", "/admin/"].map((path) => authorizer.status(make(path))))).toEqual([
      200, 200, 403,
    ]);
  }
});

it("goes by the matched route on REST, whatever base path is in front, and refuses a method override", async () => {
  const authorizer = startAuthorizer(service, { routes });
  const token = await tokenWith();
  expect(await authorizer.status({ ...EVENTS.restRequest(token), path: "/base/catalog/" })).toBe(200);
  const headers = { "x-api-key": token, "X-HTTP-Method-Override": "DELETE" };
  expect(await authorizer.status(EVENTS.restRequest(null, { headers }))).toBe(403);
  expect(await authorizer.status({ ...EVENTS.restRequest(), headers: null, multiValueHeaders: null })).toBe(401);
  expect(await authorizer.invoke({})).toEqual({ errorMessage: "The API key could not be checked." });
});

it("on WebSocket takes a bare resource as write, and keeps its reply under 8 KB", async () => {
  const authorizer = startAuthorizer(service, { routes: { $connect: "chat" } });
  expect(await authorizer.status(EVENTS.webSocket(await tokenWith({ scopes: ["chat:read"] })))).toBe(403);
  const { result } = await authorizer.invoke(
    EVENTS.webSocket(await tokenWith({ scopes: ["chat:write"], metadata: { a: '"'.repeat(2000) } })),
  );
  expect([JSON.stringify(result).length < 8192, result.context.metadata_omitted]).toEqual([true, "true"]);
  const scopes = [
    "chat:write",
    ...Array.from({ length: 99 }, (_, i) => `${String(i).padEnd(64, "r")}:${"a".repeat(64)}`),
  ];
  const { id, key } = await service.makeKey({ scopes, quota: { limit: 5, period: "total" } });
  expect(await authorizer.status(EVENTS.webSocket(key))).toBe(403);
  expect((await service.root.keys.usage(id)).remaining.quota.remaining).toBe(5);
  await vi.waitFor(() =>
    expect(JSON.parse(service.logs.findLast((line) => line.includes('"authorizer"'))).outcome).toBe("forbidden"),
  );
});

it("on WebSocket lets in each request that it has counted, however close its reply is to the cap", async () => {
  const authorizer = startAuthorizer(service, { routes: { $connect: "chat" } });
  const scopes = [
    "chat:write",
    ...Array.from({ length: 54 }, (_, i) => `${String(i).padEnd(64, "r")}:${"a".repeat(62)}`),
  ];
  const seen = new Set();
  for (let length = 1; length <= 200; length += 33) {
    const { id, key } = await service.makeKey({ name: "n".repeat(length), scopes, quota: { limit: 5, period: "day" } });
    const event = EVENTS.webSocket(key);
    const invocation = await authorizer.invoke(event);
    const left = (await service.root.keys.usage(id)).remaining.quota.remaining;
    expect(JSON.stringify(invocation.result).length).toBeLessThan(8192);
    seen.add(`${statusAtGateway(event, invocation)} ${left} ${"limit" in invocation.result.context}`);
  }
  expect([...seen]).toEqual(["200 4 true", "200 4 false", "403 5 false"]);
});
