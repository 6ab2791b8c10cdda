/** The example servers, each in a process of its own with only the variables that it is given. */
import { join } from "node:path";
import { build } from "esbuild";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { jsonAnswer, serve } from "../../infra/local/http.ts";
import { envFor, folderWith, start } from "../cli/keyward.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { readPage, samplesOf } from "../support/samples.ts";
import { sleep, useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";

const GUIDE = "docs/guides/protect-a-server.md";
const [FASTIFY, HONO, NEXT] = samplesOf(GUIDE, "ts");

const service = useService();
const EXPRESS = [process.execPath, ["examples/express/server.mjs"]];

async function run([file, args], env) {
  const running = start(file, args, { cwd: CHECKOUT, env: { PORT: "0", AWS_EC2_METADATA_DISABLED: "true", ...env } });
  onTestFinished(() => running.child.kill());
  const [url] = await running.said(/http:\S+(?=\n)/);
  const send = (key, method = "GET", path = "/catalog", headers = {}) =>
    fetch(url + path, { method, headers: { ...(key && { "x-api-key": key }), ...headers } });
  return { ...running, send };
}

async function expectProtected(command) {
  const verifier = await service.makeKey({ role: "verifier", scopes: [] });
  const { send, child, ended } = await run(command, envFor(service, { KEYWARD_TOKEN: verifier.key }));
  const { key } = await service.makeKey({ rate_limit: { limit: 1, window: "1h" }, allowed_ips: ["127.0.0.1"] });
  const outcome = async (...request) => {
    const reply = await send(...request);
    const { error, account } = await reply.json();
    const waits = ["ratelimit-reset", "retry-after"].map((name) => Math.round(reply.headers.get(name) / 3600));
    return [reply.status, error ?? account, reply.headers.get("ratelimit-remaining"), ...waits];
  };
  const beside = (token) => [key, "GET", "/catalog", { authorization: `Bearer ${token}` }];
  expect(await outcome()).toEqual([401, "invalid_credentials", null, 0, 0]);
  expect(await outcome(...beside("another"))).toEqual([401, "invalid_credentials", null, 0, 0]);
  const { request_id } = await (await send(key, "POST")).json();
  expect(await service.logOf(request_id)).toMatchObject({ outcome: "insufficient_scope" });
  expect(await outcome(key, "POST")).toEqual([403, "insufficient_scope", null, 0, 0]);
  expect(await outcome(...beside("eyJhbGciOiJub25lIn0.e30."))).toEqual([200, "root", "0", 1, 0]);
  expect(await outcome(key)).toEqual([429, "rate_limited", "0", 1, 1]);
  await service.root.keys.revoke(verifier.id);
  expect(await outcome(key, "GET", `/catalog?key=${key}`)).toEqual([503, "unavailable", null, 0, 0]);
  child.kill();
  expect(JSON.stringify(await ended)).not.toContain(key);
}

it("the Express example is protected", () => expectProtected(EXPRESS));

const python = findTool("python3", "the Python example");

it.skipIf(!python)("the Python example is protected", () => expectProtected([python, ["examples/python/server.py"]]));

describe("the page on servers", () => {
  it("shows part of the Express example", () => {
    expect(readPage("examples/express/server.mjs")).toContain(samplesOf(GUIDE, "js")[0]);
  });

  it("has a Hono sample that runs", async () => {
    const listen = `import { serve } from "@hono/node-server";
      serve({ fetch: app.fetch, port: 0, hostname: "127.0.0.1" }, ({ port }) => console.log("http://127.0.0.1:" + port));`;
    await expectProtected([process.execPath, ["--input-type=module", "-e", HONO + listen]]);
  });

  it("has a Next.js route that loads with no variables, and sees a revoke", async () => {
    const folder = folderWith({ "route.ts": NEXT });
    const alias = { "keyward/server": join(CHECKOUT, "dist/lib/server.js") };
    const outfile = join(folder, "route.mjs");
    const options = { bundle: true, format: "esm", platform: "node", external: ["@aws-sdk/*"], alias, outfile };
    await build({ ...options, entryPoints: [join(folder, "route.ts")] });
    onTestFinished(() => vi.unstubAllEnvs());
    for (const name of ["KEYWARD_URL", "KEYWARD_TOKEN", "KEYWARD_TABLE"]) vi.stubEnv(name, "");
    const { GET } = await import(outfile);

    vi.stubEnv("KEYWARD_URL", service.url);
    vi.stubEnv("KEYWARD_TOKEN", (await service.makeKey({ role: "verifier", scopes: [] })).key);
    const { id, key } = await service.makeKey();
    const send = () => GET(new Request("http://127.0.0.1/catalog", { headers: { "x-api-key": key } }));
    expect(await (await send()).json()).toEqual({ account: "root" });
    await service.root.keys.revoke(id);
    expect((await send()).status).toBe(401);
  });

  it("has a Fastify sample that runs", async () => {
    const listen = 'console.log(await app.listen({ port: 0, host: "127.0.0.1" }));';
    await expectProtected([process.execPath, ["--input-type=module", "-e", FASTIFY + listen]]);
  });
});

describe("by table, with no credentials in the environment", () => {
  /** The endpoint that ECS and EKS Pod Identity have. Each answer is a new set of credentials. */
  async function startEndpoint(lifetimeMs) {
    const endpoint = { issued: [], isDown: false };
    const server = await serve(0, async ({ headers }) => {
      if (endpoint.isDown || headers.authorization !== "pod-token") return jsonAnswer(403, {});
      const Expiration = new Date(Date.now() + lifetimeMs);
      const AccessKeyId = `DUMMY${endpoint.issued.push(Expiration)}`;
      return jsonAnswer(200, { AccessKeyId, SecretAccessKey: "dummy-secret", Token: "authorizer", Expiration });
    });
    onTestFinished(server.close);
    const home = folderWith({ token: "pod-token" });
    const env = {
      HOME: home,
      KEYWARD_TABLE: "keyward",
      AWS_REGION: "us-east-1",
      AWS_ENDPOINT_URL: service.table.url,
      AWS_CONTAINER_CREDENTIALS_FULL_URI: server.url,
      AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: join(home, "token"),
    };
    return Object.assign(endpoint, await run(EXPRESS, env));
  }

  async function signerOf({ send }, key) {
    const calls = await service.table.during(async () => expect((await send(key)).status).toBe(200));
    return /Credential=(\w+)/.exec(calls[0].headers.authorization)[1];
  }

  it("fetches them once for many checks", async () => {
    const [endpoint, { key }] = [await startEndpoint(3_600_000), await service.makeKey()];
    for (let i = 0; i < 3; i++) expect(await signerOf(endpoint, key)).toBe("DUMMY1");
    expect(endpoint.issued).toHaveLength(1);
  });

  it("renews them before they expire", async () => {
    const [endpoint, { key }] = [await startEndpoint(120_000), await service.makeKey()];
    const first = await signerOf(endpoint, key);
    await vi.waitUntil(async () => (await signerOf(endpoint, key)) !== first, { timeout: 30_000 });
  });

  it("answers 503 while there are none to be had, and recovers", async () => {
    const [endpoint, { key }] = [await startEndpoint(3_600_000), await service.makeKey()];
    endpoint.isDown = true;
    const calls = await service.table.during(async () => expect((await endpoint.send(key)).status).toBe(503));
    expect(calls).toEqual([]);
    await endpoint.said(/AWS credentials could not be had/);
    endpoint.isDown = false;
    await sleep(100);
    expect(await signerOf(endpoint, key)).toBe("DUMMY1");
  });

  it("brings nothing of AWS's into a Lambda function's bundle", async () => {
    const packagesOf = async (entry) => {
      const options = {
        bundle: true,
        write: false,
        metafile: true,
        platform: "node",
        format: "esm",
        absWorkingDir: CHECKOUT,
      };
      return Object.keys((await build({ ...options, entryPoints: [entry] })).metafile.inputs).join();
    };
    expect(await packagesOf("dist/lib/server.js")).toContain("@aws-sdk");
    for (const entry of ["dist/lib/middy.js", "functions/authorizer/index.ts"]) {
      expect(await packagesOf(entry)).not.toMatch(/@aws-sdk|@smithy/);
    }
    expect(await packagesOf("dist/lib/middy.js")).not.toContain("zod");
  });
});
