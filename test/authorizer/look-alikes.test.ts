/** A backend may take a path for another route than the gateway did. No handler runs unless its own rule was met. */
import { once } from "node:events";
import { request } from "node:http";
import { serve } from "@hono/node-server";
import express from "express";
import fc from "fast-check";
import Fastify from "fastify";
import { Hono } from "hono";
import { afterAll, describe, expect, it } from "vitest";
import { rulesOfLookAlikes } from "../../functions/rules/routes/look-alike-paths.ts";
import { startAuthorizer } from "../support/authorizer.ts";
import { GATEWAYS } from "../support/events.ts";
import { useService } from "../support/service.ts";

const open = { public: true };
/** In the order in which the apps register them: the narrower first. */
const ROUTES = {
  "GET /admin": { scope: "admin:read" },
  "GET /café": { scope: "admin:read" },
  "GET /search/{q}": { scope: "search:read", cost: 5 },
  "GET /items/export": { scope: "export:read" },
  "GET /items/report": { scope: "items:read", cost: 3, limits: ["reports"] },
  "GET /items/free": open,
  "ANY /items/{id}": { scope: "items:read" },
  "GET /{team}/settings": { scope: "admin:read" },
  "GET /docs/{page}": open,
  "GET /files/{name}": open,
  "ANY /files/{proxy+}": { scope: "export:read" },
  "ANY /{proxy+}": open,
};
const SCOPES = ["admin:read", "search:read", "export:read", "items:read"];

function register(add, rest) {
  for (const route of Object.keys(ROUTES)) {
    const [method, template] = route.split(" ");
    add(method.replace("ANY", "ALL"), template.replace("{proxy+}", rest).replace(/\{(\w+)\}/g, ":$1"), route);
  }
}

/** Each handler says which it is in a header, which a reply to HEAD has too. */
const ran = (route, header) => ({
  ran: JSON.stringify([encodeURI(route), header("x-keyward-route-cost"), header("x-keyward-route-limits")]),
});

const APPS = {
  Express() {
    const app = express().set("env", "test");
    register((method, path, route) => {
      app[method.toLowerCase()](encodeURI(path), (req, res) => res.set(ran(route, (name) => req.get(name))).end());
    }, "*rest");
    return app.listen(0, "127.0.0.1");
  },
  async Fastify() {
    const app = Fastify();
    register((method, url, route) => {
      const handler = (req, reply) => reply.headers(ran(route, (name) => req.headers[name])).send();
      app[method.toLowerCase()](url, handler);
    }, "*");
    await app.ready();
    return app.server.listen(0, "127.0.0.1");
  },
  Hono() {
    const app = new Hono();
    register((method, path, route) => {
      app.on(method, path, (c) =>
        c.body(
          null,
          200,
          ran(route, (name) => c.req.header(name)),
        ),
      );
    }, "*");
    return serve({ fetch: app.fetch, port: 0, hostname: "127.0.0.1", overrideGlobalObjects: false });
  },
};

const word = fc.constantFrom("admin", "search", "items", "export", "report", "free", "docs", "settings", "files", "7");
const disguises = [
  (text) => text.toUpperCase(),
  (text) => text.padEnd(101, "x"),
  (text) => `\\a@b/${text}#`,
  (text) => `%${text.charCodeAt(0).toString(16)}${text.slice(1)}`,
  ...[";x", "#x", "%23", "%3F", "%20", "/", "/.", "/x/..", "%2F", "\\", "\\#", ".", "%09"].map(
    (end) => (text) => text + end,
  ),
  ...[";", "/", "./", "../", "%2e%2e/", "..\\", "%2F"].map((start) => (text) => start + text),
];
const disguised = (text) =>
  fc.array(fc.constantFrom(...disguises), { maxLength: 2 }).map((all) => all.reduce((done, one) => one(done), text));
const filledIn = fc.tuple(fc.constantFrom(...Object.keys(ROUTES)), word).map(([route, value]) =>
  encodeURI(route.split(" ")[1].replace(/\{.*\}/, value))
    .split("/")
    .slice(1),
);
const requests = fc.record({
  method: fc.constantFrom("GET", "GET", "GET", "HEAD", "POST"),
  path: fc
    .oneof({ arbitrary: filledIn, weight: 3 }, { arbitrary: fc.array(word, { minLength: 1, maxLength: 3 }), weight: 1 })
    .chain((words) => fc.tuple(...words.map((one) => fc.oneof(fc.constant(one), disguised(one)))))
    .map((words) => `/${words.join("/")}`),
  holder: fc.constantFrom("nobody", "everything", "everything", "items:read", "items:read", "search:read"),
});

describe.each(Object.keys(APPS))("through the local gateway to %s", (name) => {
  let upstream;
  const service = useService(async () => {
    upstream = await APPS[name]();
    if (!upstream.listening) await once(upstream, "listening");
    return { config: { routes: ROUTES }, upstream: `http://127.0.0.1:${upstream.address().port}` };
  });
  afterAll(() => upstream.close().closeAllConnections());

  /** Not `fetch`, which would clean the path up. */
  async function send(method, path, token) {
    const sent = request(service.url, { method, path, headers: token ? { "x-api-key": token } : {} }).end();
    const [reply] = await once(sent, "response");
    const [route, cost, limits] = JSON.parse(reply.resume().headers.ran ?? "[]");
    return { status: reply.statusCode, route: route && decodeURI(route), cost: Number(cost ?? 1), limits };
  }
  const tokenWith = async (...scopes) => (await service.makeKey({ scopes })).key;

  it("no handler runs unless its own rule was met and its cost paid", async () => {
    const held = { nobody: [], everything: SCOPES, "items:read": ["items:read"], "search:read": ["search:read"] };
    const tokens = {};
    for (const [holder, scopes] of Object.entries(held))
      if (scopes.length > 0) tokens[holder] = await tokenWith(...scopes);
    const reached = new Set();
    for (const sample of fc.sample(requests, { numRuns: 900, unbiased: true })) {
      const { route, cost, limits } = await send(sample.method, sample.path, tokens[sample.holder]);
      reached.add(route);
      const rule = ROUTES[route];
      if (!rule?.scope) continue;
      const label = `${JSON.stringify(sample)} ran ${route}`;
      expect(held[sample.holder], label).toContain(rule.scope);
      expect(cost, label).toBeGreaterThanOrEqual(rule.cost ?? 1);
      if (rule.limits) expect(limits, label).toBe("reports");
    }
    // The local gateway doesn't decode, so it takes the accented path for the greedy route, and refuses it.
    expect(Object.keys(ROUTES).filter((route) => !reached.has(route))).toEqual(["GET /café"]);
  });

  it("refuses a look-alike, unless the key has both routes' scopes", async () => {
    const [items, both] = [await tokenWith("items:read"), await tokenWith("items:read", "export:read")];
    for (const [path, token, status] of [
      ["/SEARCH/;cats", undefined, 403],
      ["/admin#x", undefined, 403],
      ["/items/EXPORT", items, 403],
      ["/items/EXPORT", both, 200],
      ["/items/REPORT", both, 403],
    ]) {
      expect((await send("GET", path, token)).status, path).toBe(status);
    }
  });

  it.each([
    ["/About/Us", "ANY /{proxy+}"],
    ["/men%C3%BC%20du%20jour", "ANY /{proxy+}"],
    ["/admin.css", "ANY /{proxy+}"],
    ["/docs/Getting%20Started", "GET /docs/{page}"],
    ["/items/free", "GET /items/free"],
    ["/items/Cr%C3%A8me%20Br%C3%BBl%C3%A9e", "ANY /items/{id}", "items:read"],
    ["/items/a;b=1,c@d", "ANY /items/{id}", "items:read"],
    ["/items/%23aws", "ANY /items/{id}", "items:read"],
    ["/files/%3F%20", "GET /files/{name}"],
    ["/items/export", "GET /items/export", "export:read"],
    ["/search/100%25%20Wool", "GET /search/{q}", "search:read"],
  ])("lets the ordinary path %s through", async (path, route, scope) => {
    expect(await send("GET", path, scope && (await tokenWith(scope)))).toMatchObject({ status: 200, route });
  });

  if (name !== "Express") return;
  it.each(GATEWAYS.filter(([gateway]) => gateway !== "WebSocket"))(
    "judges a %s event alike",
    async (_name, event, reply) => {
      const authorizer = startAuthorizer(service, { routes: ROUTES, reply });
      const token = await tokenWith("items:read");
      const status = (path) => authorizer.status(event(token, { path, template: "/items/{id}" }));
      expect([await status("/items/EXPORT"), await status("/items/Other")]).toEqual([403, 200]);
    },
  );
});

it.each([
  ["Java's servers drop a segment's parameters", "/items;v=1/export;x", "export:read"],
  ["Flask decodes a slash", "/items%2Fexport", "export:read"],
  ["Fastify takes an empty parameter", "/search/", "search:read"],
  ["Fastify passes over a long parameter", `/files/${"a".repeat(101)}`, "export:read"],
  ["Express takes the first segment for a host", "/\\a@b/admin#", "admin:read"],
  ["nginx merges slashes", "/items//export", "export:read"],
  ["either of two routes that overlap may be registered first", "/docs/settings", "admin:read"],
])("finds the route where %s", (_why, path, scope) => {
  expect(rulesOfLookAlikes(ROUTES, "GET", path)).toContainEqual(expect.objectContaining({ scope }));
});

it("finds $default for a path that a strict router matches to nothing", () => {
  expect(rulesOfLookAlikes({ "GET /health": open, $default: "app" }, "GET", "/health/")).toContainEqual({
    scope: "app",
  });
});

it("finds a parameter's route for the path /", () => {
  expect(rulesOfLookAlikes({ "GET /{id}": "items", $default: open }, "GET", "/")).toContainEqual({ scope: "items" });
});

it("gives up on a path with too many spellings", () => {
  expect(rulesOfLookAlikes(ROUTES, "GET", "//a;b/./c\\..//d%2F%41/../;e/#f/")).toBeUndefined();
});
