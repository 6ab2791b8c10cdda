import { requireKey } from "keyward/middy";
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

it.each([{ scopes: ["a:read"] }, { scope: undefined }, { scope: "a:b:c" }, { environment: "prod" }])(
  "refuses the options %j at once",
  (options) => {
    expect(() => requireKey(options)).toThrow(/^requireKey: /);
  },
);
