/** The usage function's bundle, handed the lines of real authorizers as CloudWatch might hand them. */
import { createSecretKey, randomUUID } from "node:crypto";
import { gzipSync } from "node:zlib";
import middy from "@middy/core";
import fc from "fast-check";
import { requireKey } from "keyward/middy";
import { afterAll, afterEach, beforeAll, expect, it, onTestFinished, vi } from "vitest";
import { signed } from "../../functions/runtime/usage-line.ts";
import { startLambda } from "../../infra/local/lambda.ts";
import { logsEvent } from "../../infra/local/subscription.ts";
import { environmentFor, startAuthorizer } from "../support/authorizer.ts";
import { EVENTS } from "../support/events.ts";
import { dynamoFailure, isWrite, passOn } from "../support/proxy.ts";
import { atOnce, useService } from "../support/service.ts";

const service = useService();
const SECRET = { KEYWARD_USAGE_SECRET: "known to both functions" };
const routes = { "GET /catalog": "catalog:read", "POST /catalog": "catalog:write" };

let counters;
beforeAll(() => {
  counters = [0, 1].map(() =>
    startLambda("usage", { ...environmentFor(service, "usage"), ...SECRET }, (line) => service.logs.push(line)),
  );
});
afterAll(() => Promise.all(counters.map((one) => one.close())));
afterEach(() => {
  service.table.intercept = passOn;
});

const DELIVERED = { result: null };
const deliver = (lines, counter = 0) => counters[counter].invoke(logsEvent(lines));
const totalsIn = async ({ client }) =>
  Object.fromEntries((await client.usage.byKey()).data.map(({ key_id, ...counts }) => [key_id, counts]));

/** The lines that an authorizer logs for these `[token, method]` requests. */
async function linesOf(authorizer, requests) {
  const from = service.logs.length;
  for (const [token, method] of requests) await authorizer.invoke(EVENTS.restRequest(token, { method }));
  return service.logs.slice(from).filter((line) => line.includes('"authorizer"'));
}

it("deliveries that are repeated, cut differently, out of order or at once give the same history", async () => {
  const authorizers = [0, 1].map(() => startAuthorizer(service, { routes }, SECRET));
  const request = fc.record({ instance: fc.nat(1), key: fc.nat(1), method: fc.constantFrom("GET", "POST") });
  const plans = fc.array(request, { minLength: 1, maxLength: 14 }).chain((requests) => {
    const all = [...requests.keys()];
    return fc.record({
      requests: fc.constant(requests),
      order: fc.shuffledSubarray([...all, ...all], { minLength: all.length * 2 }),
      cuts: fc.array(fc.integer({ min: 1, max: 8 }), { minLength: 28, maxLength: 28 }),
      isAtOnce: fc.boolean(),
    });
  });
  const property = fc.asyncProperty(plans, async ({ requests, order, cuts, isAtOnce }) => {
    const tenant = await service.makeTenant();
    const keys = await atOnce(2, () => service.makeKey({ account_id: tenant.id }));
    const lines = [];
    for (const { instance, key, method } of requests)
      lines.push(...(await linesOf(authorizers[instance], [[keys[key].key, method]])));
    const waiting = order.map((index) => lines[index]);
    const deliveries = cuts.map((size) => waiting.splice(0, size)).filter(({ length }) => length > 0);
    if (isAtOnce) await Promise.all(deliveries.map((some, i) => deliver(some, i % 2)));
    else for (const some of deliveries) await deliver(some);

    const totals = await totalsIn(tenant);
    for (const [index, { id }] of keys.entries()) {
      const logged = lines.map((line) => JSON.parse(line)).filter(({ key_id }) => key_id === id);
      const [valid, refused] = ["GET", "POST"].map(
        (verb) => requests.filter(({ key, method }) => key === index && method === verb).length,
      );
      expect(totals[id]).toEqual(
        valid + refused ? { valid, cost: valid, refused: refused ? { insufficient_scope: refused } : {} } : undefined,
      );
      const timesOf = (outcome) =>
        logged.filter((line) => line.outcome === outcome).map(({ usage }) => new Date(usage.at).toISOString());
      expect((await service.root.keys.get(id)).last_used_at).toBe(timesOf("valid").at(-1) ?? null);
      expect((await service.root.keys.refusals(id)).map(({ at }) => at)).toEqual(
        timesOf("insufficient_scope").reverse(),
      );
    }
    const { data } = await tenant.client.usage.byAccount();
    expect(data.map(({ valid, refused }) => valid + (refused.insufficient_scope ?? 0))).toEqual([requests.length]);
  });
  await fc.assert(property, { numRuns: 20 });
});

it("writes grow with the keys in a delivery and not with its lines, and a later line makes up for lost ones", async () => {
  const authorizer = startAuthorizer(service, { routes }, SECRET);
  const writesFor = async (checks, keep = (lines) => lines) => {
    const tenant = await service.makeTenant();
    const { id, key } = await service.makeKey({ account_id: tenant.id });
    const lines = await linesOf(
      authorizer,
      Array.from({ length: checks }, (_, i) => [key, i % 2 ? "GET" : "POST"]),
    );
    const from = service.table.calls.length;
    await deliver(keep(lines));
    const writes = service.table.calls.slice(from).filter(isWrite);
    expect((await totalsIn(tenant))[id].valid).toBe(checks / 2);
    return writes.map(({ input }) => input.TransactItems?.length ?? 1);
  };
  const few = await writesFor(2);
  expect([await writesFor(200), await writesFor(20, (lines) => lines.slice(-2))]).toEqual([few, few]);
});

it("one delivery may hold more keys and hours than a transaction does", async () => {
  const tenant = await service.makeTenant({ limits: { max_sub_accounts: 1 } });
  const [{ usage }] = (await linesOf(startAuthorizer(service, { routes }, SECRET), [[tenant.token, "GET"]])).map(
    (line) => JSON.parse(line),
  );
  const secret = createSecretKey(Buffer.from(SECRET.KEYWARD_USAGE_SECRET));
  const lines = Array.from({ length: 120 }, (_, i) => {
    const lineage = [...usage.lineage, { id: `sub-${i}`, uid: randomUUID() }];
    return JSON.stringify(
      signed(
        { ...usage, tally: randomUUID(), key_id: randomUUID(), lineage, at: usage.at - (i % 2) * 3_600_000 },
        secret,
      ),
    );
  });
  expect(await deliver(lines)).toEqual(DELIVERED);
  expect([Object.keys(await totalsIn(tenant)).length, (await tenant.client.usage.byAccount()).data.length]).toEqual([
    120, 120,
  ]);
});

it("counts no line but our own, and loses none of ours for the others", async () => {
  const tenant = await service.makeTenant();
  const [line] = await linesOf(startAuthorizer(service, { routes }, SECRET), [[tenant.token, "GET"]]);
  const ours = JSON.parse(line);
  const inflated = { ...ours.usage, tally: "forged", totals: { valid: 1000 } };
  const others = [
    { ...ours, usage: inflated },
    { ...ours, usage: inflated, usage_mac: undefined },
    { ...ours, usage: inflated, usage_mac: { length: 2 ** 31 } },
    signed(inflated, createSecretKey(Buffer.from("a guess"))),
    { usage: null, usage_mac: "" },
    null,
  ].map((one) => JSON.stringify(one));
  const broken = [
    "START RequestId: 1",
    line.slice(0, 80),
    "",
    `{"usage":{"a":${"[".repeat(50_000)}${"]".repeat(50_000)}},"usage_mac":"x"}`,
  ];
  expect(await deliver([...others, ...broken, line, ...others])).toEqual(DELIVERED);
  const probe = {
    messageType: "CONTROL_MESSAGE",
    logEvents: [{ id: "", timestamp: 1, message: "CWL CONTROL MESSAGE" }],
  };
  expect(await counters[0].invoke({ awslogs: { data: gzipSync(JSON.stringify(probe)).toString("base64") } })).toEqual(
    DELIVERED,
  );
  expect(await totalsIn(tenant)).toEqual({ [tenant.admin.id]: { valid: 1, cost: 1, refused: {} } });
});

const ADDRESS = "203.0.113.7";
const mask = (line, ...texts) => texts.reduce((all, text) => all.replaceAll(text, "*".repeat(text.length)), line);

/** Delivers the lines, and gives what the usage function logged of those that it dropped. */
async function droppedOf(lines) {
  const from = service.logs.length;
  expect(await deliver(lines)).toEqual(DELIVERED);
  return service.logs.slice(from).flatMap((line) => (line.includes('"dropped"') ? JSON.parse(line) : []));
}

/** A new key, and the line of one check that refused it. */
async function refusedOnce() {
  const tenant = await service.makeTenant();
  const { id, key, key_prefix } = await service.makeKey({ account_id: tenant.id });
  const [line] = await linesOf(startAuthorizer(service, { routes }, SECRET), [[key, "POST"]]);
  return { tenant, id, key_prefix, line };
}

it("a masked refusal counts, and keeps the texts that can still be trusted", async () => {
  for (const isPrefixMasked of [false, true]) {
    const { tenant, id, key_prefix, line } = await refusedOnce();
    expect(await droppedOf([mask(line, ADDRESS, ...(isPrefixMasked ? [key_prefix] : []))])).toEqual([]);
    expect(await totalsIn(tenant)).toEqual({ [id]: { valid: 0, cost: 0, refused: { insufficient_scope: 1 } } });
    const kept = isPrefixMasked
      ? { route: null, token_prefix: null }
      : { route: "POST /catalog", token_prefix: key_prefix };
    expect(await service.root.keys.refusals(id)).toMatchObject([{ source_ip: null, ...kept }]);
  }
});

it("asterisks make no forged line trusted, and a changed copy of ours changes nothing", async () => {
  const { tenant, id, line } = await refusedOnce();
  const masked = JSON.parse(mask(line, ADDRESS));
  const forged = [
    { totals: { insufficient_scope: 1000 } },
    { tally: "another" },
    { refusal: { ...masked.usage.refusal, reason: "revoked" } },
    { refusal: undefined },
    { fallback_macs: masked.usage.fallback_macs.map(() => "*".repeat(22)) },
    { fallback_macs: null },
  ].map((change) => JSON.stringify({ ...masked, usage: { ...masked.usage, ...change } }));
  expect(await droppedOf(forged)).toMatchObject([{ DroppedUsageLines: forged.length }]);
  expect(await totalsIn(tenant)).toEqual({});

  await deliver([line, line.replaceAll(ADDRESS, "198.51.100.1")]);
  await deliver([line.replaceAll("POST /catalog", "forged")]);
  expect(await totalsIn(tenant)).toEqual({ [id]: { valid: 0, cost: 0, refused: { insufficient_scope: 1 } } });
  expect(await service.root.keys.refusals(id)).toMatchObject([{ source_ip: ADDRESS, route: "POST /catalog" }]);
});

it("a line that can't be counted is a metric of its log group, with the likely reason and none of its text", async () => {
  const { tenant, id, line } = await refusedOnce();
  const { usage } = JSON.parse(line);
  const [logged] = await droppedOf([mask(line, tenant.id), mask(line, String(usage.at)), "START RequestId: 1"]);
  expect(logged).toMatchObject({
    DroppedUsageLines: 2,
    log_group: "/aws/lambda/local",
    reason: expect.stringContaining("data protection policy"),
    _aws: {
      CloudWatchMetrics: [
        { Namespace: "Keyward", Dimensions: [["log_group"]], Metrics: [{ Name: "DroppedUsageLines" }] },
      ],
    },
  });
  expect(JSON.stringify(logged)).not.toContain(id);
  const ofAnotherSecret = JSON.stringify(signed(usage, createSecretKey(Buffer.from("another"))));
  expect((await droppedOf([ofAnotherSecret]))[0].reason).toContain("KEYWARD_USAGE_SECRET");
  expect(await totalsIn(tenant)).toEqual({});
});

it("a fault at any table call fails the delivery, or is got over, and sending it again counts each line once", async () => {
  const authorizer = startAuthorizer(service, { routes }, SECRET);
  const denied = () => dynamoFailure(400, "AccessDeniedException");
  const faults = [
    denied,
    (forward) => forward().then(denied),
    (forward) => forward().then(() => dynamoFailure(500, "InternalServerError")),
  ];
  for (const fault of faults) {
    for (let at = 0; at < 5; at++) {
      const tenant = await service.makeTenant();
      const { id, key } = await service.makeKey({ account_id: tenant.id });
      const lines = await linesOf(authorizer, [
        [key, "GET"],
        [key, "POST"],
      ]);
      let calls = 0;
      service.table.intercept = (_call, forward) => (calls++ === at ? fault(forward) : forward());
      const failed = "errorMessage" in (await deliver(lines));
      expect([failed, calls > at]).toEqual([fault !== faults[2], true]);
      if (failed) expect(JSON.parse(service.logs.at(-1))).toMatchObject({ function: "usage", Faults: 1 });
      service.table.intercept = passOn;
      if (failed) await deliver(lines);
      expect(await totalsIn(tenant)).toEqual({ [id]: { valid: 1, cost: 1, refused: { insufficient_scope: 1 } } });
      expect(await service.root.keys.refusals(id)).toHaveLength(1);
    }
  }
});

it("a function that the table's policy doesn't let in is told how long sharedWith takes", async () => {
  const message = "User: them is not authorized because no resource-based policy allows the dynamodb:GetItem action";
  const { key } = await service.makeKey();
  service.table.intercept = () => dynamoFailure(400, "AccessDeniedException", { message });
  const [line] = await linesOf(startAuthorizer(service, { routes }, SECRET), [[key, "GET"]]);
  expect(JSON.parse(line).reason).toMatch(
    /GetItem action. A change to sharedWith is reported to take about four minutes/,
  );
});

it("requireKey's own checks count, and the path that a caller chose is not kept", async () => {
  const tenant = await service.makeTenant();
  const { id, key } = await service.makeKey({ account_id: tenant.id });
  for (const [name, value] of Object.entries({ ...environmentFor(service, "authorizer"), ...SECRET }))
    vi.stubEnv(name, value);
  const lines = [];
  vi.spyOn(process.stdout, "write").mockImplementation((line) => lines.push(line));
  onTestFinished(() => vi.unstubAllEnvs() && vi.restoreAllMocks());
  const handler = middy()
    .use(requireKey({ scope: "catalog" }))
    .handler(async () => ({ statusCode: 200 }));
  for (const method of ["GET", "POST"])
    await handler(EVENTS.httpV2(key, { method, path: "/private", routeKey: "$default" }), {});
  await deliver(lines);
  expect(await totalsIn(tenant)).toEqual({ [id]: { valid: 1, cost: 1, refused: { insufficient_scope: 1 } } });
  expect(await service.root.keys.refusals(id)).toMatchObject([{ route: "$default", source_ip: "203.0.113.7" }]);
});
