/** Real servers behind `keyward/server`, each of which answers with the key that it was handed. */
import { once } from "node:events";
import { serve } from "@hono/node-server";
import { getConnInfo } from "@hono/node-server/conninfo";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { keyGuard, rateLimitHeaders, requireKey } from "keyward/server";
import { onTestFinished } from "vitest";

/** Resolves to the server's URL. It lasts for one test. */
export async function urlOf(server) {
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

export const SERVERS = {
  Express(options) {
    const app = express()
      .set("trust proxy", true)
      .all("/catalog", requireKey(options), (req, res) => res.json(req.apiKey));
    return urlOf(app.listen(0, "127.0.0.1"));
  },
  async Fastify(options) {
    const app = Fastify({ trustProxy: true, forceCloseConnections: true });
    app.all("/catalog", { onRequest: requireKey(options) }, async (request) => request.apiKey);
    onTestFinished(() => app.close());
    return app.listen({ port: 0, host: "127.0.0.1" });
  },
  Hono(options) {
    const guard = keyGuard(options);
    const app = new Hono().all("/catalog", async (c) => {
      const key = await guard(c.req.raw, { ip: getConnInfo(c).remote.address });
      return key instanceof Response ? key : c.json(key, 200, rateLimitHeaders(key));
    });
    return urlOf(serve({ fetch: app.fetch, port: 0, hostname: "127.0.0.1", overrideGlobalObjects: false }));
  },
};
