import { afterEach, describe, expect, it } from "vitest";
import { startAuthorizer } from "../../support/authorizer.ts";
import { advanceClock } from "../../support/clock.ts";
import { EVENTS } from "../../support/events.ts";
import { dynamoFailure, isWrite, passOn } from "../../support/proxy.ts";
import { atOnce, outcomeOf, tally, uniqueId, useService } from "../../support/service.ts";

const service = useService();
const hit = async ({ key }, method = "GET") => outcomeOf(await service.call(method, "/demo/catalog", { token: key }));
async function left({ id }) {
  const { rate_limit, quota, account_rate_limit } = (await service.root.keys.usage(id)).remaining;
  return [rate_limit, quota, account_rate_limit].map((one) => one?.remaining);
}
const hourly = (limit) => ({ limit, window: "1h" });
const total = (limit) => ({ limit, period: "total" });
const anAccount = async (limits) => (await service.root.accounts.create({ id: uniqueId(), limits })).id;
afterEach(() => {
  service.table.intercept = passOn;
});

describe("under concurrency", () => {
  it.each([
    [{ quota: total(5) }, "quota_exceeded"],
    [{ rate_limit: hourly(5) }, "rate_limited"],
  ])("%j passes exactly 5 of 50", async (limits, code) => {
    const key = await service.makeKey(limits);
    expect(tally(await atOnce(50, () => hit(key)))).toEqual({ 200: 5, [`403 ${code}`]: 45 });
  });

  it("an account's limit is shared exactly by its keys and those below, across instances", async () => {
    const parent = await service.root.accounts.create({
      id: uniqueId(),
      limits: { rate_limit: hourly(12), max_sub_accounts: 1 },
    });
    const child = await service.root.accounts.create({ id: uniqueId(), parent_id: parent.id });
    const keys = [
      await service.makeKey({ account_id: parent.id }),
      await service.makeKey({ account_id: child.id, quota: total(100) }),
    ];
    const instances = [0, 1, 2].map(() => startAuthorizer(service, { routes: { "GET /catalog": "catalog:read" } }));
    const statuses = await atOnce(48, (i) => instances[i % 3].status(EVENTS.restRequest(keys[i % 2].key)));
    expect(tally(statuses)).toEqual({ 200: 12, 403: 36 });
    const passedForChild = statuses.filter((status, i) => i % 2 === 1 && status === 200).length;
    expect(await left(keys[1])).toEqual([undefined, 100 - passedForChild, 0]);
  });
});

describe("spending", () => {
  it("takes nothing of one limit when another refuses, nor when the scope does", async () => {
    const { id: account_id } = await service.root.accounts.create({
      id: uniqueId(),
      limits: { rate_limit: hourly(10) },
    });
    const key = await service.makeKey({ account_id, rate_limit: hourly(2), quota: total(7) });
    const outcomes = [await hit(key, "POST"), await hit(key), await hit(key), await hit(key), await hit(key)];
    expect(outcomes).toEqual(["403 insufficient_scope", "200", "200", "403 rate_limited", "403 rate_limited"]);
    expect(await left(key)).toEqual([0, 5, 8]);
  });

  it("gives back what one limit was charged when the table fails at the next", async () => {
    const key = await service.makeKey({ account_id: await anAccount({ quota: total(5) }), quota: total(5) });
    let writes = 0;
    service.table.intercept = (call, forward) =>
      call.from === "authorizer" && isWrite(call) && ++writes === 2
        ? dynamoFailure(400, "AccessDeniedException")
        : forward();
    expect(await hit(key)).toBe("503 unavailable");
    const { quota, account_quota } = (await service.root.keys.usage(key.id)).remaining;
    expect([quota.remaining, account_quota.remaining]).toEqual([5, 5]);
  });

  it("goes on across an edit, a change of period and a rotation", async () => {
    const first = await service.makeKey({ rate_limit: hourly(5), quota: { limit: 4, period: "month" } });
    await atOnce(3, () => hit(first));
    await service.root.keys.update(first.id, {
      name: "edited",
      rate_limit: { limit: 9, window: "2h" },
      quota: total(4),
    });
    const second = await service.root.keys.rotate(first.id);
    expect(await left(first)).toEqual([6, 1, undefined]);
    expect([await hit(second), await hit(first)]).toEqual(["200", "403 quota_exceeded"]);
    await service.root.keys.update(first.id, { quota: total(5) });
    expect(await hit(first)).toBe("200");
  });

  it("never refuses steady traffic under the rate, window after window", async () => {
    const key = await service.makeKey({ rate_limit: { limit: 4, window: "1s" } });
    const outcomes = [];
    for (let i = 0; i < 12; i++) {
      outcomes.push(await hit(key));
      advanceClock(260);
    }
    expect(tally(outcomes)).toEqual({ 200: 12 });
  });

  it("takes a verify's cost whole or not at all, and says when to come back", async () => {
    const { key } = await service.makeKey({ rate_limit: hourly(10) });
    const verify = (cost) => service.root.keys.verify({ key, cost });
    expect((await verify(8)).valid).toBe(true);
    const refused = await verify(3);
    expect(refused).toMatchObject({ valid: false, code: "rate_limited" });
    expect(refused.retry_after).toBeGreaterThan(3400);
    expect([(await verify(2)).valid, (await verify(0)).valid, (await verify(1)).valid]).toEqual([true, true, false]);
  });

  it("takes nothing at a cost of 0, opens no window, and passes a key that is over a lowered limit", async () => {
    const { id, key } = await service.makeKey({ quota: total(10), rate_limit: hourly(10) });
    const look = async () => (await service.root.keys.verify({ key, cost: 0 })).code;
    await look();
    expect((await service.root.keys.usage(id)).remaining.rate_limit.resets_at).toBeNull();
    await service.root.keys.verify({ key, cost: 8 });
    await service.root.keys.update(id, { quota: total(5) });
    expect(await service.table.during(async () => expect(await look()).toBe("valid"))).toHaveLength(2);
    expect((await service.root.keys.verify({ key })).code).toBe("quota_exceeded");
  });

  it("tells the backend what is left after other instances have spent", async () => {
    const { key } = await service.makeKey({
      account_id: await anAccount({ rate_limit: hourly(500) }),
      quota: total(100),
    });
    const told = async () => (await service.call("GET", "/demo/catalog", { token: key })).body.limit_remaining;
    expect(await told()).toBe("99");
    await service.root.keys.verify({ key, cost: 98 });
    expect(await told()).toBe("0");
  });

  it("refuses all at a limit of 0", async () => {
    expect(await hit(await service.makeKey({ quota: total(0) }))).toBe("403 quota_exceeded");
  });
});

describe.each([
  [
    "a key's",
    async (rate_limit) => {
      const key = await service.makeKey({ rate_limit });
      return { key, set: (rate_limit) => service.root.keys.update(key.id, { rate_limit }) };
    },
  ],
  [
    "an account's",
    async (rate_limit) => {
      const account_id = await anAccount({ rate_limit });
      const set = (rate_limit) => service.root.accounts.update(account_id, { limits: { rate_limit } });
      return { key: await service.makeKey({ account_id }), set };
    },
  ],
])("%s window", (_whose, limited) => {
  const verify = async ({ key }) => (await service.root.keys.verify({ key })).code;

  it.each([[[hourly(1)]], [[null, hourly(1)]]])("that has closed stays closed through %j", async (edits) => {
    const { key, set } = await limited({ limit: 1, window: "1s" });
    await verify(key);
    advanceClock(1050);
    for (const edit of edits) await set(edit);
    expect([await verify(key), await verify(key)]).toEqual(["valid", "rate_limited"]);
  });

  it("that closes while there is no limit stays closed", async () => {
    const { key, set } = await limited({ limit: 1, window: "2s" });
    await verify(key);
    await set(null);
    advanceClock(2050);
    await set(hourly(1));
    expect(await verify(key)).toBe("valid");
  });

  it("that is open keeps its count when it is lengthened, or taken away and given back", async () => {
    const { key, set } = await limited({ limit: 1, window: "30m" });
    await verify(key);
    for (const edit of [hourly(1), null, hourly(1)]) await set(edit);
    expect(await verify(key)).toBe("rate_limited");
  });
});

describe("test keys", () => {
  it("spend nothing of a live key as verifiers, and can verify test keys", async () => {
    const { keys } = service.clientFor((await service.makeKey({ role: "verifier", environment: "test" })).key);
    const [live, test] = [await service.makeKey({ quota: total(5) }), await service.makeKey({ environment: "test" })];
    expect(await keys.verify({ key: live.key })).toEqual({ valid: false, code: "invalid_credentials" });
    expect(await left(live)).toEqual([undefined, 5, undefined]);
    expect((await keys.verify({ key: test.key, environment: "test" })).valid).toBe(true);
  });

  it("share an account's limit among themselves, and leave the live keys theirs", async () => {
    const account_id = await anAccount({ rate_limit: hourly(2) });
    const [live, ...tests] = await Promise.all(
      ["live", "test", "test"].map((environment) => service.makeKey({ account_id, environment })),
    );
    const codes = await atOnce(
      6,
      async (i) => (await service.root.keys.verify({ key: tests[i % 2].key, environment: "test" })).code,
    );
    expect(tally(codes)).toEqual({ valid: 2, rate_limited: 4 });
    expect([await hit(live), (await left(live))[2], (await left(tests[0]))[2]]).toEqual(["200", 1, 0]);
  });
});

describe("on the management API", () => {
  /** A refused call by a key with these limits. `atRefund` answers each write that would give its charge back. */
  async function refusedCall(limits, atRefund) {
    const key = await service.makeKey({ role: "viewer", ...limits });
    let writes = 0;
    service.table.intercept = (call, forward) =>
      isWrite(call) && writes++ > 0 ? atRefund(forward, writes - 1, key) : forward();
    const outcome = outcomeOf(await service.call("GET", "/v1/keys/none", { token: key.key }));
    service.table.intercept = passOn;
    return [outcome, (await left(key))[1]];
  }

  it("a refund that is throttled is tried again", async () => {
    const throttledTwice = (forward, tries) => (tries > 2 ? forward() : dynamoFailure(400, "ThrottlingException"));
    expect(await refusedCall({ quota: total(5) }, throttledTwice)).toEqual(["404 key_not_found", 5]);
  });

  it("a refund that fails is a 503 for a quota, and is let go for a rate window", async () => {
    const broken = () => dynamoFailure(500, "InternalServerError");
    expect(await refusedCall({ quota: total(5) }, broken)).toEqual(["503 unavailable", 4]);
    expect((await refusedCall({ rate_limit: hourly(5) }, broken))[0]).toBe("404 key_not_found");
  });

  it("a quota is refunded though the rate window that was charged with it has been replaced", async () => {
    const inANewWindow = async (forward, tries, { key }) => {
      if (tries === 1) {
        advanceClock(1050);
        await service.use(key);
      }
      return forward();
    };
    const limits = { quota: total(5), rate_limit: { limit: 5, window: "1s" } };
    expect(await refusedCall(limits, inANewWindow)).toEqual(["404 key_not_found", 4]);
  });

  it("a key's own limit counts its calls, but not refused ones or a look at itself", async () => {
    const { key: token } = await service.makeKey({ role: "viewer", rate_limit: hourly(2) });
    const call = (path) => service.call("GET", path, { token });
    const paths = ["/v1/key/info", "/v1/keys/none", "/v1/keys?limit=0", "/v1/keys", "/v1/keys", "/v1/key/info"];
    const statuses = [];
    for (const path of paths) statuses.push((await call(path)).status);
    expect(statuses).toEqual([200, 404, 400, 200, 200, 200]);
    const refused = await call("/v1/keys");
    expect([outcomeOf(refused), refused.headers.get("retry-after")]).toEqual([
      "429 rate_limited",
      String(refused.body.retry_after),
    ]);
  });

  it("an account's used-up limit doesn't keep its admin from revoking", async () => {
    const { client } = await service.makeTenant({ limits: { rate_limit: hourly(0) } });
    const { id } = await client.keys.create({ name: "leaked", scopes: [] });
    expect((await client.keys.revoke(id)).success).toBe(true);
  });
});

it("judges allowed_ips by the connection's address, never a forwarded header", async () => {
  const [here, elsewhere] = await Promise.all(
    [["127.0.0.0/8"], ["192.0.2.0/24"]].map((allowed_ips) => service.makeKey({ allowed_ips, role: "viewer" })),
  );
  const headers = { "x-forwarded-for": "192.0.2.1", forwarded: "for=192.0.2.1", "x-real-ip": "192.0.2.1" };
  for (const path of ["/demo/catalog", "/v1/keys", "/v1/key/info"]) {
    expect(outcomeOf(await service.call("GET", path, { token: here.key, headers }))).toBe("200");
    expect(outcomeOf(await service.call("GET", path, { token: elsewhere.key, headers }))).toBe("403 ip_not_allowed");
  }
});
