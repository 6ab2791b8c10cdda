/** What a check asks of the table, what an instance remembers, and what it logs. */
import { afterEach, describe, expect, it } from "vitest";
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/rules/keys/token.ts";
import { startAuthorizer } from "../support/authorizer.ts";
import { EVENTS } from "../support/events.ts";
import { startInstance } from "../support/instance.ts";
import { dynamoFailure, isWrite, passOn } from "../support/proxy.ts";
import { atOnce, uniqueId, useService } from "../support/service.ts";

const service = useService();
const routes = { "GET /catalog": "catalog:read" };
const operations = async (work) => (await service.table.during(work)).map(({ operation }) => operation);
afterEach(() => {
  service.table.intercept = passOn;
});

describe("a warm check", () => {
  it.each([
    [{}, {}, ["GetItem"]],
    [{ rate_limit: { limit: 9, window: "1h" }, quota: { limit: 9, period: "total" } }, {}, ["GetItem", "UpdateItem"]],
    [
      { quota: { limit: 9, period: "total" } },
      { rate_limit: { limit: 9, window: "1h" } },
      ["GetItem", "UpdateItem", "UpdateItem"],
    ],
    [
      {
        limits: { burst: { limit: 9, window: "1h" }, daily: { limit: 9, period: "day" } },
        quota: { limit: 9, period: "week" },
      },
      { quota: { limit: 9, period: "total" }, rate_limit: { limit: 9, window: "1h" } },
      ["GetItem", "UpdateItem", "UpdateItem"],
    ],
    [{ limits: { exports: { limit: 9, period: "day", only_when_named: true } } }, {}, ["GetItem"]],
  ])("of a key with %j in an account with %j takes %j", async (fields, limits, expected) => {
    const { id: account_id } = await service.root.accounts.create({ id: uniqueId(), limits });
    const event = EVENTS.restRequest((await service.makeKey({ account_id, ...fields })).key);
    const authorizer = startAuthorizer(service, { routes });
    expect(await authorizer.status(event)).toBe(200);
    expect(await operations(() => authorizer.status(event))).toEqual(expected);
  });

  it.each([DEFAULT_KEY_FORMAT, { ...DEFAULT_KEY_FORMAT, prefix: "ck_{env}_" }])(
    "reads once for an unknown token, and not for a bad checksum",
    async (keyFormat) => {
      const authorizer = startAuthorizer(service, { routes, keyFormat });
      const check = (token) => operations(() => authorizer.status(EVENTS.restRequest(token)));
      const mistyped = () => generateToken(keyFormat, "live").replace("_live_", "_test_");
      await check(mistyped());
      expect([await check(mistyped()), await check("x".repeat(513))]).toEqual([[], []]);
      expect(await check(generateToken(keyFormat, "live"))).toEqual(["GetItem"]);
    },
  );
});

it("with usage history, a check of a key with no limits writes nothing", async () => {
  const { id, key } = await service.makeKey();
  expect(await operations(() => service.use(key))).toEqual(["GetItem"]);
  expect((await service.root.keys.get(id)).last_used_at).not.toBeNull();
});

describe("last_used_at, with no usage history,", () => {
  const service = useService({ config: { usageHistory: false } });
  afterEach(() => {
    service.table.intercept = passOn;
  });

  it("is set by a check that passes, with one write however many come", async () => {
    const { id, key } = await service.makeKey();
    await service.use(key, "POST");
    expect((await service.root.keys.get(id)).last_used_at).toBeNull();
    const before = Date.now();
    expect((await service.table.during(() => atOnce(10, () => service.use(key)))).filter(isWrite)).toHaveLength(1);
    await expect
      .poll(async () => Date.parse((await service.root.keys.get(id)).last_used_at))
      .toBeGreaterThanOrEqual(before);
  });

  it.each([() => dynamoFailure(500, "InternalServerError"), () => new Promise(() => {})])(
    "never changes a verdict",
    async (fault) => {
      const { key } = await service.makeKey();
      service.table.intercept = (call, forward) => (isWrite(call) ? fault() : forward());
      expect(await service.use(key)).toBe(200);
    },
  );
});

describe("as time passes", () => {
  const instance = (cacheMs) => startInstance(service.table.url, cacheMs);

  it("a change to an account takes effect within 30 seconds", async () => {
    const { id, admin } = await service.makeTenant();
    const check = instance();
    expect(await check(admin)).toBe("valid");
    await service.root.accounts.update(id, { disabled: true });
    expect(await check(admin, 22)).toBe("account_disabled");
  });

  it("last_used_at is written once a minute", async () => {
    const key = await service.makeKey();
    const check = instance();
    const writes = async (seconds) => (await operations(() => check(key, seconds))).includes("UpdateItem");
    expect([await writes(0), await writes(59), await writes(1), await writes(1)]).toEqual([true, false, true, false]);
  });

  it("cacheTtl saves the read, and misses a revoke only for that long", async () => {
    const key = await service.makeKey();
    const check = instance(30_000);
    await check(key);
    await service.root.keys.revoke(key.id);
    expect(await operations(async () => expect(await check(key, 29)).toBe("valid"))).toEqual([]);
    expect(await check(key, 1)).toBe("revoked");
  });

  it("cacheTtl never outlasts an expiry or an overlap, and never skips a counter", async () => {
    const [expiring, replaced, limited] = await Promise.all(
      [{ expires_in: "1m" }, {}, { quota: { limit: 2, period: "total" } }].map(service.makeKey),
    );
    await service.root.keys.rotate(replaced.id, { overlap: "1m" });
    const check = instance(300_000);
    expect([await check(expiring), await check(replaced)]).toEqual(["valid", "valid"]);
    expect([await check(expiring, 61), await check(replaced)]).toEqual(["expired", "overlap_ended"]);
    expect([await check(limited), await check(limited), await check(limited)]).toEqual([
      "valid",
      "valid",
      "quota_exceeded",
    ]);
  });
});

it("the bundle honours cacheTtl", async () => {
  const event = EVENTS.restRequest((await service.makeKey()).key);
  const authorizer = startAuthorizer(service, { routes, cacheTtl: "5m" });
  await authorizer.status(event);
  expect(await operations(async () => expect(await authorizer.status(event)).toBe(200))).toEqual([]);
});

describe("the log", () => {
  const metricsOf = (entry) =>
    entry._aws.CloudWatchMetrics.map(({ Metrics: [{ Name }], Dimensions: [names] }) => [
      Name,
      entry[Name],
      ...names.map((name) => entry[name]),
    ]);

  it("has the request id, the key id and the true reason, with a metric by outcome", async () => {
    const { id, key } = await service.makeKey({ disabled: true });
    const entry = await service.logOf(
      (await service.call("GET", "/demo/agents/secret-path", { token: key })).body.request_id,
    );
    expect(entry).toMatchObject({
      function: "authorizer",
      key_id: id,
      reason: "disabled",
      route: "GET /demo/agents/{proxy+}",
    });
    expect(metricsOf(entry)).toEqual([["Requests", 1, "keyward", "invalid_credentials"]]);
  });

  it.each(["/demo/catalog", "/v1/keys"])("counts a fault at %s, whose cause the caller isn't told", async (path) => {
    const { key } = await service.makeKey({ role: "viewer" });
    service.table.intercept = () => dynamoFailure(400, "ResourceNotFoundException");
    const reply = await service.call("GET", path, { token: key });
    expect([reply.status, reply.body.error, reply.text.includes("Resource")]).toEqual([503, "unavailable", false]);
    const entry = await service.logOf(reply.body.request_id);
    expect(entry.reason).toContain("ResourceNotFoundException");
    expect(metricsOf(entry)).toContainEqual(["Faults", 1, "keyward"]);
  });
});
