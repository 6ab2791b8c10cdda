/** Several gates on one request, in each kind of server. */
import middy from "@middy/core";
import express from "express";
import Fastify from "fastify";
import { requireKey as inLambda } from "keyward/middy";
import { keyGuard, requireKey } from "keyward/server";
import { describe, expect, it } from "vitest";
import { EVENTS } from "../support/events.ts";
import { useServiceInProcess } from "../support/in-process.ts";
import { atOnce, tally, uniqueId, useService } from "../support/service.ts";
import { urlOf } from "./servers.ts";

const [service, another] = [useService(), useService()];
useServiceInProcess(service);

const TABLE = { table: "keyward" };
const SECOND = { keyFrom: [{ header: "x-second" }] };

async function byUrl(of = service, fields = {}) {
  return { url: of.url, token: (await of.makeKey({ role: "verifier", scopes: [], ...fields })).key };
}

/** A prepaid key, in an account of its own so that no cap on keys is met. */
async function funded(credits, fields = {}, of = service) {
  const { id: account_id } = await of.root.accounts.create({ id: uniqueId() });
  const { id, key } = await of.makeKey({ account_id, prepaid: true, ...fields });
  if (credits) await of.root.keys.addCredits(id, credits);
  const left = async () => (await of.root.keys.usage(id)).remaining.credits;
  return { id, key, left, headers: { "x-api-key": key } };
}

const lambdaWith = (gates) => middy(() => ({ statusCode: 200 })).use(gates.map((options) => inLambda(options)));
const eventWith = (headers) => EVENTS.httpV2(null, { headers, ip: "127.0.0.1" });
const requestWith = (headers) => new Request("http://127.0.0.1/", { headers });

/** Each sends one request through the gates in order, and gives its status. */
const THROUGH = {
  middy: async (gates, headers) => (await lambdaWith(gates)(eventWith(headers), {})).statusCode,
  async Express(gates, headers) {
    const app = express().use(...gates.map((options) => requireKey(options)), (_req, res) => res.end());
    return (await fetch(await urlOf(app.listen(0, "127.0.0.1")), { headers })).status;
  },
  async Fastify([first, ...rest], headers) {
    const app = Fastify().addHook("onRequest", requireKey(first));
    app.get("/", { preHandler: rest.map((options) => requireKey(options)) }, () => "");
    return (await app.inject({ url: "/", headers })).statusCode;
  },
  async keyGuard(gates, headers) {
    const request = requestWith(headers);
    for (const options of gates) {
      const key = await keyGuard(options)(request, { ip: "127.0.0.1" });
      if (key instanceof Response) return key.status;
    }
    return 200;
  },
};

describe.each(Object.keys(THROUGH))("in %s", (server) => {
  const send = THROUGH[server];

  it.each([
    ["two plain gates charge once, though the first took the last unit", 1, [{}, {}], 200, 0],
    ["a free gate lets no empty balance past a plain one", 0, [{ cost: 0 }, {}], 429, 0],
    ["the first gate with a cost counts the request", 9, [{ cost: 0 }, { cost: 4 }, {}, { cost: 0 }], 200, 5],
    ["two free gates spend nothing", 0, [{ cost: 0 }, { cost: 0 }], 200, 0],
    ["a higher cost is a 503 that spends nothing more", 9, [{ cost: 2 }, { cost: 0 }, { cost: 3 }], 503, 7],
    ["so are other limits", 9, [{}, { limits: ["exports"] }], 503, 8],
    ["what a later scope refuses has been charged", 9, [{}, { scope: "orders" }], 403, 8],
    ["but not after a free gate", 9, [{ cost: 0 }, { scope: "orders" }], 403, 9],
    ["a later keyFrom that finds nothing refuses", 9, [{}, SECOND], 401, 8],
    ["a later keyFrom that finds the same key spends nothing", 9, [{}, { keyFrom: [{ header: "x-api-key" }] }], 200, 8],
  ])("%s", async (_title, credits, gates, status, left) => {
    const key = await funded(credits);
    const all = gates.map((options) => ({ ...TABLE, ...options }));
    expect([await send(all, key.headers), await key.left()]).toEqual([status, left]);
  });

  it("a later gate is live unless it says otherwise", async () => {
    const { headers } = await funded(1, { environment: "test" });
    expect(await send([{ ...TABLE, environment: "test" }, TABLE], headers)).toBe(401);
  });

  it("a later gate with no keyFrom takes the earlier one's key", async () => {
    const { key, left } = await funded(2);
    expect([await send([{ ...TABLE, ...SECOND, cost: 0 }, TABLE], { "x-second": key }), await left()]).toEqual([
      200, 1,
    ]);
  });

  it("a second key is counted too, each once, and a key's second token is not", async () => {
    const [one, two] = [await funded(5), await funded(5)];
    const gates = [TABLE, { ...TABLE, ...SECOND }, { ...TABLE, keyFrom: [{ header: "x-api-key" }] }];
    expect(await send(gates, { ...one.headers, "x-second": two.key })).toBe(200);
    const rotated = await service.root.keys.rotate(one.id, { overlap: "1h" });
    expect(await send(gates, { ...one.headers, "x-second": rotated.key })).toBe(200);
    expect([await one.left(), await two.left()]).toEqual([3, 4]);
  });

  it("a later trustedProxy holds the key to the address that it finds", async () => {
    const { headers } = await funded(5, { allowed_ips: ["127.0.0.1"] });
    const trustedProxy = { header: "x-client", secretHeader: "x-secret", secrets: ["only-the-cdn-knows-this"] };
    const sent = { ...headers, "x-client": "198.51.100.1", "x-secret": trustedProxy.secrets[0] };
    expect(await send([TABLE, { ...TABLE, trustedProxy }], sent)).toBe(403);
  });

  it("asks the table no more for a later gate, unless that is a guard", async () => {
    const { headers } = await funded(5);
    const callsOf = async (gates) => (await service.table.during(() => send(gates, headers))).length;
    expect((await callsOf([TABLE, TABLE])) > (await callsOf([TABLE]))).toBe(server === "keyGuard");
  });
});

describe.each(["Express", "Fastify", "keyGuard"])("in %s, with several sources", (server) => {
  const send = THROUGH[server];

  it("one service counts once, however it is reached, and a higher cost spends nothing more", async () => {
    const [own, key] = [await byUrl(), await funded(1)];
    const gates = [own, TABLE, { ...own, token: async () => own.token }];
    expect([await send(gates, key.headers), await key.left()]).toEqual([200, 0]);
    await service.root.keys.addCredits(key.id, 9);
    expect([await send([TABLE, { ...own, cost: 3 }], key.headers), await key.left()]).toEqual([503, 8]);
    expect([await send([{ ...TABLE, cost: 0 }, own], key.headers), await key.left()]).toEqual([200, 7]);
  });

  it("another service counts for itself, and the first is still remembered after it", async () => {
    const [here, there] = [await funded(5), await funded(5, {}, another)];
    const gates = [TABLE, { ...(await byUrl(another)), ...SECOND, cost: 2 }, await byUrl()];
    expect(await send(gates, { ...here.headers, "x-second": there.key })).toBe(200);
    expect([await here.left(), await there.left()]).toEqual([4, 3]);
    expect(await send([TABLE, await byUrl(another)], here.headers)).toBe(401);
  });
});

it("middy counts each invocation, though the event and the context are the same objects", async () => {
  const [handle, event, context] = [lambdaWith([TABLE, TABLE]), eventWith((await funded(2)).headers), {}];
  expect(tally(await atOnce(4, async () => (await handle(event, context)).statusCode))).toEqual({ 200: 2, 429: 2 });
});

it("a middy handler that another calls, as a router does, is part of the same request", async () => {
  const { headers, left } = await funded(9);
  const route = lambdaWith([{ ...TABLE, scope: "catalog" }]);
  const router = middy((event, context) => route(event, context)).use(inLambda(TABLE));
  const [event, context] = [eventWith(headers), {}];
  for (const handler of [router, router, route]) expect((await handler(event, context)).statusCode).toBe(200);
  expect(await left()).toBe(6);
});

it("behind an authorizer's free route, plain gates pass and a cost is a 503", async () => {
  const { id, key } = await funded(0);
  const lambda = { key_id: id, account_id: "a", environment: "live", scope: '{"kind":"all"}', route_cost: "0" };
  const event = eventWith({ "x-api-key": key });
  event.requestContext.authorizer = { lambda };
  expect((await lambdaWith([TABLE, TABLE])(event, {})).statusCode).toBe(200);
  expect((await lambdaWith([{ ...TABLE, cost: 1 }])(event, {})).statusCode).toBe(503);
});

it("guards that run at once charge once, and one that is called again sees a revoke", async () => {
  const [key, guards] = [await funded(5), [keyGuard(TABLE), keyGuard(await byUrl())]];
  const request = requestWith(key.headers);
  const results = await atOnce(4, (index) => guards[index % 2](request));
  expect([results.map(({ id }) => id), await key.left()]).toEqual([Array(4).fill(key.id), 4]);
  await service.root.keys.revoke(key.id);
  expect((await guards[0](request)).status).toBe(401);
});

it("a guard that refused has counted nothing, so a second call is no free pass", async () => {
  const [guard, request] = [keyGuard(TABLE), requestWith((await funded(0)).headers)];
  expect([(await guard(request)).status, (await guard(request)).status]).toEqual([429, 429]);
});
