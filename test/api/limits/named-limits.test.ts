/** A key's limits by name, an account's quota, and what routes cost. */

import { describe, expect, it } from "vitest";
import { startAuthorizer } from "../../support/authorizer.ts";
import { advanceClock } from "../../support/clock.ts";
import { EVENTS } from "../../support/events.ts";
import { backend, useServiceInProcess } from "../../support/in-process.ts";
import { atOnce, outcomeOf, tally, uniqueId, useService } from "../../support/service.ts";
import { itemsAbout } from "../../support/table.ts";

const service = useService({ config: { onLimit: "forward" } });
useServiceInProcess(service);

const hourly = (limit) => ({ limit, window: "1h" });
const total = (limit, more) => ({ limit, period: "total", ...more });
const anAccount = async (fields) => (await service.root.accounts.create({ id: uniqueId(), ...fields })).id;
/** `valid`, or the limit that refused. */
async function check({ key, environment }, more) {
  const { code, limit } = await service.root.keys.verify({ key, environment, ...more });
  return limit ?? code;
}
async function checks(key, times, more) {
  const outcomes = [];
  for (let i = 0; i < times; i++) outcomes.push(await check(key, more));
  return outcomes;
}
const lastChanges = async ({ id }) => (await service.root.events.page({ key_id: id })).data[0].changes;

it("counts a limit with only_when_named only where it is named, and passes over a name that the key lacks", async () => {
  const key = await service.makeKey({ limits: { all: total(4), exports: total(1, { only_when_named: true }) } });
  expect(await checks(key, 2, { limits: ["exports", "constructor"] })).toEqual(["valid", "exports"]);
  expect((await service.root.keys.usage(key.id)).problem).toBeNull();
  expect(await checks(key, 4, { limits: ["all", "all"] })).toEqual(["valid", "valid", "valid", "all"]);
  expect((await service.root.keys.usage(key.id)).problem.message).toBe("The key's limit all of 4 is used up.");
});

it("tells a holder and a verifier what is left of every limit", async () => {
  const parent = await anAccount({ prepaid: true, limits: { quota: total(30), max_sub_accounts: 1 } });
  const account_id = await anAccount({ parent_id: parent, limits: { quota: total(20), rate_limit: hourly(90) } });
  const limits = { constructor: hourly(10), "per-week": { limit: 7, period: "week", only_when_named: true } };
  const { id, key } = await service.makeKey({ account_id, limits, prepaid: true, quota: total(50) });
  await Promise.all([service.root.keys.addCredits(id, 60), service.root.accounts.addCredits(parent, 70)]);
  expect(await service.root.keys.verify({ key, cost: 3 })).toMatchObject({ valid: true, remaining: 7 });
  const { remaining } = await service.clientFor(key).keys.info();
  expect(remaining).toMatchObject({
    rate_limit: null,
    quota: { limit: 50, remaining: 47, resets_at: null },
    limits: { constructor: { limit: 10, remaining: 7 }, "per-week": { limit: 7, remaining: 7 } },
    credits: 57,
    account_rate_limit: { remaining: 87 },
    account_quota: { limit: 20, remaining: 17 },
    account_credits: 67,
  });
  expect(new Date(remaining.limits["per-week"].resets_at).toUTCString()).toMatch(/^Mon, .* 00:00:00/);
  expect((await service.root.accounts.usage(parent)).remaining).toMatchObject({
    quota: { remaining: 27 },
    credits: 67,
  });
  expect((await service.root.keys.verify({ key: (await service.makeKey()).key })).remaining).toBeNull();
});

it.each([
  ["rate_limit", "rate_limited", "rate limit", { rate_limit: hourly(0) }, {}],
  ["quota", "quota_exceeded", "quota", { quota: total(0) }, {}],
  ["burst", "rate_limited", "limit burst", { limits: { burst: hourly(0) } }, {}],
  ["exports", "quota_exceeded", "limit exports", { limits: { exports: total(0) } }, {}],
  ["credits", "quota_exceeded", "balance of credits", { prepaid: true }, {}],
  ["account_rate_limit", "rate_limited", "account's rate limit", {}, { limits: { rate_limit: hourly(0) } }],
  ["account_quota", "quota_exceeded", "account's quota", {}, { limits: { quota: total(0) } }],
  ["account_credits", "quota_exceeded", "account's balance of credits", {}, { prepaid: true }],
])("a 429 says that %s was met", async (limit, error, words, own, shared) => {
  const key = await service.makeKey({ account_id: await anAccount(shared), ...own });
  const { status, body } = await service.call("GET", "/demo/catalog", { token: key.key });
  const message = limit.endsWith("credits")
    ? `The ${words} is used up.`
    : `The request costs 1, which is larger than the ${words} of 0. Waiting will not help.`;
  expect([status, body]).toMatchObject([429, { error, limit, message }]);
  expect(await service.root.keys.verify({ key: key.key })).toMatchObject({ code: error, limit, remaining: 0 });
  const { data } = await service.root.searchPage({ query: key.id });
  expect(data[0].problem?.code).toBe(error === "quota_exceeded" ? error : undefined);
});

it("a route's cost and limits hold at the authorizer and in requireKey alone", async () => {
  const price = { cost: 3, limits: ["exports"] };
  const routes = { "GET /catalog": { scope: "catalog", ...price }, "GET /free": { scope: "catalog", cost: 0 } };
  const [authorizer, handle] = [startAuthorizer(service, { routes }), backend({ table: "keyward", ...price })];
  const { id, key } = await service.makeKey({
    prepaid: true,
    limits: { exports: total(7, { only_when_named: true }) },
  });
  expect(await authorizer.status(EVENTS.httpV2(key, { path: "/free" }))).toBe(200);
  await service.root.keys.addCredits(id, 10);
  expect([await authorizer.status(EVENTS.httpV2(key)), (await handle(EVENTS.httpV2(key))).statusCode]).toEqual([
    200, 200,
  ]);
  expect((await authorizer.invoke(EVENTS.httpV2(key))).result.context.error_message).toBe(
    "The request costs 3, and the limit exports has only 1 left.",
  );
  expect((await service.root.keys.usage(id)).remaining).toMatchObject({
    credits: 4,
    limits: { exports: { remaining: 1 } },
  });
});

it("a route's price can't be dodged by a path that a lenient backend takes for it, or by leaving it to requireKey", async () => {
  const price = { cost: 10, limits: ["exports"] };
  const routes = { "GET /exports": { scope: "catalog", ...price }, "ANY /{proxy+}": "catalog" };
  const authorizer = startAuthorizer(service, { routes });
  const { key } = await service.makeKey();
  const greedy = (path, method = "GET") => EVENTS.httpV2(key, { method, path, template: "/{proxy+}" });
  const events = [greedy("/EXPORTS"), greedy("/exports", "HEAD"), greedy("/other")];
  expect(await Promise.all(events.map((event) => authorizer.status(event)))).toEqual([403, 403, 200]);

  const behind = async (event) => {
    const { context: lambda } = (await authorizer.invoke(event)).result;
    return (await backend(price)({ ...event, requestContext: { ...event.requestContext, authorizer: { lambda } } }))
      .statusCode;
  };
  expect([await behind(EVENTS.httpV2(key, { path: "/exports" })), await behind(greedy("/other"))]).toEqual([200, 503]);
});

it("a delete's audit event has the balance that went with it", async () => {
  const [key, account_id] = [await service.makeKey({ prepaid: true }), await anAccount({ prepaid: true })];
  await Promise.all([service.root.keys.addCredits(key.id, 9), service.root.accounts.addCredits(account_id, 77)]);
  await service.root.keys.delete(key.id, { force: true });
  await service.root.accounts.delete(account_id);
  const { data } = await service.root.events.page({ limit: 2 });
  expect(data.map(({ changes }) => changes.credits.from)).toEqual([77, 9]);
});

describe("an account's quota", () => {
  it("is shared with its sub-accounts, gives a new key nothing new, and leaves test keys their own", async () => {
    const parent = await anAccount({ limits: { quota: { limit: 3, period: "week" }, max_sub_accounts: 1 } });
    const child = await anAccount({ parent_id: parent });
    const first = await service.makeKey({ account_id: parent });
    expect(await checks(first, 2)).toEqual(["valid", "valid"]);
    await service.root.keys.delete(first.id, { force: true });
    expect(await checks(await service.makeKey({ account_id: child }), 2)).toEqual(["valid", "account_quota"]);
    expect(tally(await checks(await service.makeKey({ account_id: child, environment: "test" }), 4))).toEqual({
      valid: 3,
      account_quota: 1,
    });
    await expect(
      service.root.accounts.update(child, { limits: { quota: { limit: 4, period: "day" } } }),
    ).rejects.toThrow("can't go beyond");
  });

  it("keeps its count when it is removed and given back, with another period", async () => {
    const account_id = await anAccount({ limits: { quota: total(1) } });
    const key = await service.makeKey({ account_id });
    await check(key);
    for (const quota of [null, { limit: 1, period: "week" }])
      await service.root.accounts.update(account_id, { limits: { quota } });
    expect(await check(key)).toBe("account_quota");
  });

  it("is kept exactly by many instances at once, none of which is refused by the table", async () => {
    const account_id = await anAccount({ limits: { quota: total(12) } });
    const keys = await atOnce(2, () =>
      service.makeKey({ account_id, quota: total(30), limits: { burst: hourly(30) } }),
    );
    const instances = [0, 1, 2].map(() => startAuthorizer(service, { routes: { "GET /catalog": "catalog:read" } }));
    const statuses = await atOnce(48, (i) => instances[i % 3].status(EVENTS.restRequest(keys[i % 2].key)));
    expect(tally(statuses)).toEqual({ 200: 12, 403: 36 });
    for (const [index, { id }] of keys.entries()) {
      const left = { remaining: 30 - statuses.filter((status, i) => i % 2 === index && status === 200).length };
      expect((await service.root.keys.usage(id)).remaining).toMatchObject({ quota: left, limits: { burst: left } });
    }
  });
});

describe("a named limit that is used up", () => {
  it.each([
    ["raised and lowered again", total(1), [{ a: total(9) }, { a: total(1) }], "a"],
    ["given another period", total(1), [{ a: { limit: 1, period: "week" } }], "a"],
    ["given a longer window", hourly(1), [{ a: { limit: 1, window: "2h" } }], "a"],
    ["removed and restored", total(1), [null, { a: total(1) }], "a"],
    ["removed and restored while its window is open", hourly(1), [{}, { a: hourly(1) }], "a"],
    ["renamed", total(1), [{ b: total(1) }], "b"],
    ["renamed, and renamed back", hourly(1), [{ b: hourly(1) }, { a: hourly(1) }], "a"],
    ["made a window, and a period again", total(1), [{ a: hourly(1) }, { a: total(1) }], "a"],
    [
      "set aside for named routes, and back",
      total(1),
      [{ a: total(1, { only_when_named: true }) }, { a: total(1) }],
      "a",
    ],
  ])("stays so when it is %s", async (_how, limit, edits, name) => {
    const key = await service.makeKey({ limits: { a: limit } });
    await check(key);
    for (const limits of edits) await service.root.keys.update(key.id, { limits });
    expect(await check({ ...key, ...(await service.root.keys.rotate(key.id)) })).toBe(name);
  });

  it.each([
    ["comes back under another name", [null, { b: total(1) }], "b"],
    ["becomes a window", [{ a: hourly(1) }], "a"],
    ["comes back beside its new name", [{ b: total(9) }, { a: total(1), b: total(9) }], "a"],
  ])("starts from 0 only with a word in the audit log, when it %s", async (_how, edits, name) => {
    const key = await service.makeKey({ limits: { a: total(1) } });
    await check(key);
    for (const limits of edits) await service.root.keys.update(key.id, { limits });
    expect([(await lastChanges(key)).counted_from_zero.to, await check(key)]).toEqual([[name], "valid"]);
  });

  it("takes over another's count only with a word in the audit log, and never by a guess between two", async () => {
    const key = await service.makeKey({ limits: { a: total(1), b: total(1) } });
    const edit = async (...names) => {
      await service.root.keys.update(key.id, { limits: Object.fromEntries(names.map((name) => [name, total(1)])) });
      return lastChanges(key);
    };
    expect((await edit("z", "b")).count_moved).toEqual({ from: ["a"], to: ["z"] });
    expect((await edit("z", "a")).count_moved).toEqual({ from: ["b"], to: ["a"] });
    expect((await edit("x", "y")).counted_from_zero.to).toEqual(["x", "y"]);
  });

  it("isn't reopened by a longer window once its own has closed", async () => {
    const key = await service.makeKey({ limits: { a: { limit: 1, window: "1s" } } });
    await check(key);
    advanceClock(1050);
    await service.root.keys.update(key.id, { limits: { b: hourly(1) } });
    expect(await checks(key, 2)).toEqual(["valid", "b"]);
  });
});

it("eight limits fit DynamoDB's expressions, and names that come and go don't grow the usage item", async () => {
  const key = await service.makeKey({ quota: total(99), rate_limit: hourly(99), prepaid: true });
  const calls = await service.table.during(async () => {
    await service.root.keys.addCredits(key.id, 99);
    for (const round of ["a", "b", "c", "d"]) {
      const limits = Object.fromEntries([..."12345678"].map((digit) => [round + digit, total(9)]));
      await service.root.keys.update(key.id, { limits: null });
      await service.root.keys.update(key.id, { limits });
      expect(await checks(key, 2)).toEqual(["valid", "valid"]);
    }
    const [item] = await itemsAbout(service.tableUrl, key.id, "USAGE");
    expect(Object.keys(item).filter((name) => /^n\d+_total_count/.test(name))).toHaveLength(16);
    await service.root.keys.resetUsage(key.id);
  });
  const writes = calls.flatMap(({ input }) => input.TransactItems?.flatMap(Object.values) ?? input);
  const longest = Math.max(
    ...writes.flatMap((one) => [one.UpdateExpression?.length ?? 0, one.ConditionExpression?.length ?? 0]),
  );
  expect(longest).toBeGreaterThan(2000);
  expect(longest).toBeLessThan(4096);
});

describe("a key", () => {
  const limits = { burst: hourly(50), monthly: { limit: 50, period: "month" } };
  const selfEdit = async (edits) => {
    const { id, key: token } = await service.makeKey({
      role: "admin",
      limits,
      prepaid: true,
      quota: { limit: 50, period: "week" },
    });
    return outcomeOf(await service.call("PATCH", `/v1/keys/${id}`, { token, body: edits }));
  };

  it.each([
    { limits: null },
    { limits: { burst: limits.burst } },
    { limits: { renamed: limits.burst, monthly: limits.monthly } },
    { limits: { ...limits, burst: hourly(51) } },
    { limits: { ...limits, burst: { limit: 1, window: "1s" } } },
    { limits: { ...limits, burst: total(1) } },
    { limits: { ...limits, monthly: { limit: 50, period: "week" } } },
    { limits: { ...limits, monthly: { ...limits.monthly, only_when_named: true } } },
    { quota: { limit: 50, period: "month" } },
    { prepaid: false },
    { prepaid: null },
  ])("can't loosen itself by %j", async (edits) => expect(await selfEdit(edits)).toBe("403 forbidden"));

  it("can tighten itself", async () => {
    expect(await selfEdit({ limits: { burst: hourly(5), monthly: total(50), more: total(9) }, prepaid: true })).toBe(
      "200",
    );
  });

  it("spends its named limits on management calls, but no credits and no account's quota", async () => {
    const account_id = await anAccount({ prepaid: true, limits: { quota: total(0) } });
    const own = { calls: total(1), exports: total(0, { only_when_named: true }) };
    const { keys } = service.clientFor(
      (await service.makeKey({ account_id, role: "viewer", prepaid: true, limits: own })).key,
    );
    await keys.page();
    await expect(keys.page()).rejects.toMatchObject({ status: 429, limit: "calls" });
  });
});

const NINE = Object.fromEntries([..."abcdefghi"].map((name) => [name, total(1)]));
it.each([
  [NINE, "limits"],
  [[total(1)], "limits"],
  ...["Burst", "1st", "per_day", "quota", "credits", "a-".repeat(17)].map((name) => [
    { [name]: total(1) },
    `limits.${name}`,
  ]),
  [{ a: { limit: 1, window: "1s", period: "day" } }, "limits.a.period"],
  [{ a: { limit: 1 } }, "limits.a"],
  [{ a: null }, "limits.a"],
  [{ a: { limit: 1, period: "year" } }, "limits.a.period"],
  [{ a: { limit: 1, window: "0s" } }, "limits.a.window"],
  ...[1.5, -1, 2 ** 53, "1"].map((limit) => [{ a: total(limit) }, "limits.a.limit"]),
  [{ a: total(1, { only_when_named: "yes" }) }, "limits.a.only_when_named"],
])("refuses the limits %j, naming %s", async (limits, field) => {
  const { status, body } = await service.call("POST", "/v1/keys", { body: { name: "k", scopes: [], limits } });
  expect([status, body.details.map((one) => one.field)]).toEqual([400, [field]]);
});
