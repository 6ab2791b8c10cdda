import middy7 from "@middy/core";
import cors from "@middy/http-cors";
import errorHandler from "@middy/http-error-handler";
import { requireKey } from "keyward/middy";
import middy6 from "middy-6";
import { describe, expect, it, vi } from "vitest";
import { startAuthorizer } from "../support/authorizer.ts";
import { EVENTS } from "../support/events.ts";
import { backend, useServiceInProcess } from "../support/in-process.ts";
import { dynamoFailure } from "../support/proxy.ts";
import { useService } from "../support/service.ts";

const service = useService({ config: { onLimit: "forward" } });

useServiceInProcess(service);

const functionUrl = (token, method = "GET", authorizer = undefined) => ({
  version: "2.0",
  headers: { authorization: `Bearer ${token}` },
  requestContext: { http: { method, sourceIp: "203.0.113.7" }, authorizer },
});
const errorOf = ({ statusCode, body }) => `${statusCode} ${JSON.parse(body).error}`;

describe("behind an authorizer", () => {
  async function contextFor(key) {
    const authorizer = startAuthorizer(service, { routes: { "GET /catalog": "catalog:read" } });
    return (await authorizer.invoke(EVENTS.restRequest(key))).result.context;
  }

  it("puts the key on the context, on REST and HTTP APIs alike, and asks the table nothing", async () => {
    const { id, key, scope } = await service.makeKey({ metadata: { a: [1] }, quota: { limit: 5, period: "total" } });
    const context = await contextFor(key);
    const calls = await service.table.during(async () => {
      for (const event of [
        { httpMethod: "GET", requestContext: { authorizer: context } },
        functionUrl(key, "GET", { lambda: context }),
      ]) {
        const { body } = await backend({ scope: "catalog", table: "keyward" })(event);
        expect(JSON.parse(body)).toEqual({
          id,
          account_id: "root",
          name: "test",
          environment: "live",
          scope,
          metadata: { a: [1] },
        });
      }
    });
    expect(calls).toEqual([]);
  });

  it("still holds the key to the handler's own scope and environment", async () => {
    const lambda = await contextFor((await service.makeKey()).key);
    expect(errorOf(await backend({ scope: "catalog" })(functionUrl("", "POST", { lambda })))).toBe(
      "403 insufficient_scope",
    );
    expect(errorOf(await backend({ environment: "test" })(functionUrl("", "GET", { lambda })))).toBe(
      "401 invalid_credentials",
    );
  });

  it("turns a forwarded limit into a true 429, with Retry-After and rate limit headers", async () => {
    const { key: token } = await service.makeKey({ rate_limit: { limit: 2, window: "1h" } });
    const replies = [];
    for (let i = 0; i < 3; i++) replies.push(await service.call("GET", "/demo/catalog", { token }));
    expect(
      replies.map(({ status, headers }) => [
        status,
        headers.get("ratelimit-limit"),
        headers.get("ratelimit-remaining"),
      ]),
    ).toEqual([
      [200, "2", "1"],
      [200, "2", "0"],
      [429, "2", "0"],
    ]);
    const { body, headers } = replies[2];
    expect(body).toMatchObject({ error: "rate_limited", retry_after: Number(headers.get("retry-after")) });
    for (const name of ["retry-after", "ratelimit-reset"]) expect(Math.round(headers.get(name) / 600)).toBe(6);
  });

  it.each([undefined, { lambda: null }, { iam: { userId: "u" } }, { lambda: { key_id: "k" } }])(
    "refuses a good key that comes with the context %j, having no table",
    async (authorizer) => {
      expect(errorOf(await backend({})(functionUrl((await service.makeKey()).key, "GET", authorizer)))).toBe(
        "401 invalid_credentials",
      );
    },
  );
});

describe("with no authorizer", () => {
  it("does the whole check, and spends only for a request that passes", async () => {
    const { key } = await service.makeKey({ quota: { limit: 1, period: "total" }, allowed_ips: ["203.0.113.7"] });
    vi.stubEnv("KEYWARD_TABLE", "keyward");
    const handle = backend({ scope: "catalog" });
    expect(errorOf(await handle(functionUrl("wrong")))).toBe("401 invalid_credentials");
    expect(errorOf(await handle(functionUrl(key, "POST")))).toBe("403 insufficient_scope");
    expect((await handle(functionUrl(key))).statusCode).toBe(200);
    const refused = await handle(functionUrl(key));
    expect([errorOf(refused), refused.headers["retry-after"]]).toEqual(["429 quota_exceeded", undefined]);
  });

  it("behind a load balancer believes no forwarded address, and answers in its header form", async () => {
    const { key } = await service.makeKey({ allowed_ips: ["203.0.113.7"] });
    const multiValueHeaders = { "x-api-key": [key], "x-forwarded-for": ["203.0.113.7"] };
    const reply = await backend({ table: "keyward" })({
      httpMethod: "GET",
      multiValueHeaders,
      requestContext: { elb: {} },
    });
    expect([errorOf(reply), reply.multiValueHeaders["cache-control"]]).toEqual(["403 ip_not_allowed", ["no-store"]]);
  });

  it("answers 503 when the table fails", async () => {
    const { key } = await service.makeKey();
    service.table.intercept = () => dynamoFailure(400, "AccessDeniedException");
    expect(errorOf(await backend({ table: "keyward" })(functionUrl(key)))).toBe("503 unavailable");
  });

  it("leaves a bare reply as it is", async () => {
    const { key } = await service.makeKey({ quota: { limit: 5, period: "day" } });
    expect(await backend({ table: "keyward" }, () => ({ hello: 1 }))(functionUrl(key))).toEqual({ hello: 1 });
  });
});

describe.each([
  [6, middy6],
  [7, middy7],
])("among other middleware, on middy %i", (_version, middy) => {
  const origin = "https://shop.example.com";
  const MIDDLEWARE = {
    key: () => requireKey({ table: "keyward", scope: "catalog" }),
    cors: () => cors({ origin }),
    errors: () => errorHandler({ logger: false }),
    catchAll: () => ({ onError: (request) => void (request.response = { statusCode: 500, body: "{}" }) }),
  };
  const stackOf = (order, handler) => middy(handler).use(order.split(" ").map((name) => MIDDLEWARE[name]()));

  it.each(["cors key", "key cors", "cors errors key", "key cors errors", "errors key key cors", "catchAll key cors"])(
    "each refusal gets CORS headers, and runs no handler, in the order: %s",
    async (order) => {
      const handler = vi.fn(() => ({ statusCode: 200, body: "{}" }));
      const handle = stackOf(order, handler);
      const { id, key } = await service.makeKey({ rate_limit: { limit: 1, window: "1h" } });
      const replies = [];
      for (const event of [functionUrl("wrong"), functionUrl(key, "POST"), functionUrl(key), functionUrl(key)]) {
        replies.push(await handle(event, {}));
      }
      await service.root.keys.revoke(id);
      service.table.intercept = () => dynamoFailure(400, "AccessDeniedException");
      replies.push(await handle(functionUrl(key), {}));

      expect(replies.map(errorOf).join()).toBe(
        "401 invalid_credentials,403 insufficient_scope,200 undefined,429 rate_limited,503 unavailable",
      );
      expect(replies.map(({ headers }) => headers["Access-Control-Allow-Origin"])).toEqual(Array(5).fill(origin));
      expect(replies[2].headers["ratelimit-remaining"]).toBe("0");
      expect(replies[3].headers).toMatchObject({ "ratelimit-remaining": "0", "retry-after": expect.any(String) });
      expect(handler).toHaveBeenCalledOnce();
    },
  );

  it("leaves the handler's own errors to the error handler", async () => {
    const handle = stackOf("key errors", () => Promise.reject(Object.assign(new Error("No."), { statusCode: 409 })));
    expect((await handle(functionUrl((await service.makeKey()).key), {})).statusCode).toBe(409);
  });
});

it.each([{ scopes: ["a:read"] }, { scope: undefined }, { scope: "a:b:c" }, { environment: "prod" }])(
  "refuses the options %j at once",
  (options) => {
    expect(() => requireKey(options)).toThrow(/^requireKey: /);
  },
);
