/** How a server's refusal reaches its caller, the logs and the key's history. */
import cors from "@fastify/cors";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { keyGuard, requireKey } from "keyward/server";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { useServiceInProcess } from "../support/in-process.ts";
import { startProxy } from "../support/proxy.ts";
import { useService } from "../support/service.ts";
import { SERVERS, urlOf } from "./servers.ts";

const service = useService();
useServiceInProcess(service);

const byUrl = async (url = service.url) => ({ url, token: (await service.makeKey({ role: "verifier" })).key });

describe.each(Object.keys(SERVERS))("%s by url", (server) => {
  it("gives the caller a request_id that both logs have, with the true reason", async () => {
    const url = await SERVERS[server]({ ...(await byUrl()), scope: "catalog" });
    const revoked = await service.makeKey();
    await service.root.keys.revoke(revoked.id);
    for (const [{ key }, outcome, reason] of [
      [revoked, "invalid_credentials", /^revoked$/],
      [await service.makeKey({ scopes: [] }), "insufficient_scope", /catalog:read/],
      [await service.makeKey({ quota: { limit: 0, period: "day" } }), "quota_exceeded", /quota/],
    ]) {
      const { request_id } = await (await fetch(`${url}/catalog`, { headers: { "x-api-key": key } })).json();
      const lines = () => service.logs.map((line) => JSON.parse(line)).filter((one) => one.request_id === request_id);
      await vi.waitUntil(() => lines().length === 2, 10_000);
      expect(Object.fromEntries(lines().map((line) => [line.function, line]))).toMatchObject({
        api: { outcome, reason: expect.stringMatching(reason) },
        requireKey: { outcome },
      });
    }
  });
});

it.each(["url", "table"])("by %s, a cost that can never fit is told so, with no time to retry", async (by) => {
  const source = by === "url" ? await byUrl() : { table: "keyward" };
  const url = await SERVERS.Express({ ...source, cost: 10 });
  const { key } = await service.makeKey({ rate_limit: { limit: 5, window: "1m" } });
  const reply = await fetch(`${url}/catalog`, { headers: { "x-api-key": key } });
  expect([reply.status, reply.headers.get("retry-after"), await reply.json()]).toEqual([
    429,
    null,
    {
      error: "rate_limited",
      limit: "rate_limit",
      message: expect.stringContaining("costs 10, which is larger than the rate limit of 5"),
      request_id: expect.any(String),
    },
  ]);
});

describe("by url, the route", () => {
  /** Sends `/catalog/secret` to an Express route, an Express app, a Fastify route, and two guards. */
  async function sendToEach(source, key) {
    const [options, headers] = [{ ...source, scope: "orders" }, { "x-api-key": key }];
    for (const app of [express().get("/catalog/:id", requireKey(options)), express().use(requireKey(options))]) {
      await fetch(`${await urlOf(app.listen(0, "127.0.0.1"))}/catalog/secret`, { headers });
    }
    const routes = async (app) => app.get("/:sku", { onRequest: requireKey(options) }, () => "");
    await Fastify().register(routes, { prefix: "/catalog" }).inject({ url: "/catalog/secret", headers });
    for (const route of ["GET /café/\ud800", undefined]) {
      await keyGuard(options)(new Request("http://127.0.0.1/catalog/secret", { headers }), { route });
    }
  }
  const ROUTES = ["GET /catalog/:id", null, "GET /catalog/:sku", "GET /café/\ufffd", null];

  it("is sent as its pattern, or as a dash", async () => {
    const proxy = await startProxy(service.url);
    onTestFinished(proxy.close);
    await sendToEach(await byUrl(proxy.url), (await service.makeKey()).key);
    expect(proxy.calls.map(({ headers }) => headers["keyward-route"])).toEqual(
      ROUTES.map((route) => encodeURIComponent(route ?? "-")),
    );
  });

  it("shows in the key's refusals", async () => {
    const { id, key } = await service.makeKey();
    await sendToEach(await byUrl(), key);
    const routes = async () => (await service.root.keys.refusals(id)).map(({ route }) => route);
    await vi.waitUntil(async () => (await routes()).length === ROUTES.length, 30_000);
    expect((await routes()).sort()).toEqual(ROUTES.toSorted());
  });
});

it.each(["onRequest", "preHandler"])("as Fastify's %s hook, a refusal goes through its other hooks", async (hook) => {
  const [origin, handler] = ["https://shop.example.com", vi.fn(() => "")];
  const app = Fastify();
  await app.register(cors, { origin });
  app.addHook("onSend", async (_request, reply) => void reply.header("x-sent", "yes"));
  app.addHook(hook, requireKey({ table: "keyward" })).get("/", handler);
  const { key } = await service.makeKey({ quota: { limit: 1, period: "total" } });
  for (const [token, status] of [
    ["wrong", 401],
    [key, 200],
    [key, 429],
  ]) {
    expect(await app.inject({ url: "/", headers: { origin, "x-api-key": token } })).toMatchObject({
      statusCode: status,
      headers: { "access-control-allow-origin": origin, "x-sent": "yes" },
    });
  }
  expect(handler).toHaveBeenCalledOnce();
});

it("a gate that is handed the wrong thing says so, and asks the table nothing", async () => {
  const headers = { "x-api-key": (await service.makeKey()).key };
  const [gate, guard] = [requireKey({ table: "keyward" }), keyGuard({ table: "keyward" })];
  const inHono = async (middleware) => {
    const app = new Hono().use(middleware).onError((error, c) => c.text(error.message, 500));
    return (await app.request("/", { headers })).text();
  };
  const calls = await service.table.during(async () => {
    expect(await inHono(gate)).toMatch(/^requireKey: .*use keyGuard/);
    expect(await inHono((c) => guard(c.req))).toMatch(/^keyGuard: .*Fetch Request/);
    expect(await inHono((c) => guard(c.req.raw, { route: /a/ }))).toMatch(/^keyGuard: route must be/);
    // Koa's context looks like Node's request, and is followed by `next` alone.
    const context = { headers, method: "GET", url: "/", socket: {} };
    expect(() => gate(context, () => {})).toThrow(/^requireKey: /);
    expect(() => gate(context, {}, () => {})).toThrow(/^requireKey: /);
    const noNext = Fastify().get("/", gate);
    expect((await noNext.inject({ url: "/", headers })).json().message).toMatch(/^requireKey: /);
  });
  expect(calls).toEqual([]);
});
