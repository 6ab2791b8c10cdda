import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { jsonAnswer, readAll, serve } from "../../infra/local/http.ts";
import { Keyward } from "../../provider/client/index.ts";
import { hasMigrated, scratchFolder, startDev } from "../support/dev.ts";
import { scanTable } from "../support/table.ts";

const ROOT_KEY = "a-root-key-of-my-own-choosing";
const clientOf = ({ url }, token) => new Keyward({ url, token, env: {} });
const get = (url, token, headers) => fetch(url, { headers: { "x-api-key": token, ...headers } });

function expectOneLine({ code, stderr, stdout }, message) {
  expect(stderr).toMatch(message);
  expect([code > 0, stderr.trim().split("\n").length, stdout]).toEqual([true, 1, ""]);
}

it("shows the root key once, and keeps keys, though never a token, across a restart", async () => {
  const folder = scratchFolder();
  const first = await startDev(folder);
  const { key } = await clientOf(first, first.rootKey).keys.create({ name: "first", scopes: ["catalog:read"] });
  expect((await first.stop("SIGINT")).code).toBe(0);

  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const stored = files.map((file) => readFileSync(join(file.parentPath, file.name), "latin1")).join("");
  expect([key.slice(0, 12), key.slice(12), first.rootKey.slice(12)].map((text) => stored.includes(text))).toEqual([
    true,
    false,
    false,
  ]);

  const second = await startDev(folder);
  expect(second.stdout).not.toContain("kw_live_");
  expect((await get(`${second.url}/demo/catalog`, key)).status).toBe(200);
  expect((await clientOf(second, first.rootKey).keys.page()).data).toHaveLength(1);
  await second.stop();

  const third = await startDev(folder, [], { KEYWARD_ROOT_KEY: ROOT_KEY });
  expect(third.stdout).not.toContain(ROOT_KEY);
  expect((await clientOf(third, ROOT_KEY).keys.page()).data).toHaveLength(1);
  await expect(clientOf(third, first.rootKey).whoami()).rejects.toMatchObject({ status: 401 });
});

it("says in one line that the port or the data folder is taken, and loses no root key by it", async () => {
  const folder = scratchFolder();
  const running = await startDev(folder);
  const port = new URL(running.url).port;
  expectOneLine(await startDev(folder), /data folder \.keyward is in use/);
  expectOneLine(await startDev(folder, ["--port", port, "--data", "other"]), `Port ${port} is in use`);
  expect((await startDev(folder, ["--data", "other"])).rootKey).toMatch(/^kw_live_/);
});

it("says in one line what is wrong with its settings", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "broken.json"), "{\n  nope");
  writeFileSync(join(folder, "weak.json"), '{"keyFormat": {"length": 10}}');
  const closed = await serve(0, () => {});
  await closed.close();
  const cases = [
    [["--config", "missing.json"], /Can't read missing.json/],
    [["--config", "broken.json"], /broken.json is not valid JSON \(line 2/],
    [["--config", "weak.json"], /keyFormat.length: must give at least 128 bits/],
    [["--upstream", "3000"], /--upstream must be a URL/],
    [["--data", "weak.json"], /Can't open the data folder weak.json/],
    [["--dynamodb", closed.url], /Can't make the table/],
    [[], /KEYWARD_ROOT_KEY must be/, { KEYWARD_ROOT_KEY: "short" }],
  ];
  for (const [flags, message, env] of cases) expectOneLine(await startDev(folder, flags, env), message);
});

it("lets a preflight and a health check through to the upstream, and reads keys where it is told", async () => {
  const folder = scratchFolder();
  const upstream = await serve(0, async ({ headers, method }) => jsonAnswer(202, { ...headers, method }));
  onTestFinished(upstream.close);
  const routes = { "GET /health": { public: true }, "OPTIONS /{proxy+}": { public: true }, "GET /orders": "orders" };
  writeFileSync(join(folder, "config.json"), JSON.stringify({ routes, keyFrom: [{ query: "key" }] }));
  const dev = await startDev(folder, ["--upstream", upstream.url, "--config", "config.json"]);
  const client = clientOf(dev, dev.rootKey);
  await client.health();
  const { key } = await client.keys.create({ name: "a", scopes: ["orders:read"] });

  for (const [method, path] of [
    ["OPTIONS", `/orders?key=${key}`],
    ["GET", "/health"],
  ]) {
    const reply = await fetch(dev.url + path, { method, headers: { "x-keyward-key-id": "forged" } });
    expect([reply.status, (await reply.text()).includes("x-keyward")]).toEqual([202, false]);
  }
  expect((await fetch(`${dev.url}/orders?key=${key}`)).status).toBe(202);
  expect((await get(`${dev.url}/orders`, key)).status).toBe(401);
  await upstream.close();
  expect((await fetch(`${dev.url}/orders?key=${key}`)).status).toBe(502);
  await dev.stop();
  expect(dev.stdout).toContain('"route":"GET /orders"');
  expect(dev.stdout + dev.stderr).not.toContain(key);
});

it("makes its table at another endpoint, and protects an upstream server", async () => {
  const folder = scratchFolder();
  const table = await startEmbeddedTable();
  const upstream = await serve(0, async (request) =>
    jsonAnswer(202, { ...request.headers, url: request.url, body: String(await readAll(request, 99)) }),
  );
  onTestFinished(() => Promise.all([table.close(), upstream.close()]));
  writeFileSync(
    join(folder, "config.json"),
    Buffer.from(`\ufeff${JSON.stringify({ routes: { "ANY /orders/{id}": "orders" } })}`, "utf16le"),
  );
  const dev = await startDev(folder, ["--dynamodb", table.url, "--upstream", upstream.url, "--config", "config.json"]);

  const { id, key } = await clientOf(dev, dev.rootKey).keys.create({
    name: "a\r\nb é",
    scopes: ["orders:write"],
    metadata: { a: "🔑" },
  });
  expect(JSON.stringify(await scanTable(table.url))).toContain(id);
  const forged = { "X-Keyward-Account-Id": "other", x_keyward_key_id: "other" };
  const reply = await fetch(`${dev.url}/orders/7?x=1`, {
    method: "PUT",
    body: "hello",
    headers: { "x-api-key": key, ...forged },
  });
  const seen = await reply.json();
  expect([reply.status, JSON.stringify(seen).includes("other")]).toEqual([202, false]);
  expect(seen).toMatchObject({
    url: "/orders/7?x=1",
    body: "hello",
    "x-keyward-key-id": id,
    "x-keyward-account-id": "root",
  });
  expect([decodeURIComponent(seen["x-keyward-name"]), JSON.parse(seen["x-keyward-metadata"])]).toEqual([
    "a\r\nb é",
    { a: "🔑" },
  ]);
  expect([(await get(`${dev.url}/orders/7`, "wrong")).status, (await get(`${dev.url}/admin`, key)).status]).toEqual([
    401, 403,
  ]);
  await upstream.close();
  expect((await get(`${dev.url}/orders/7`, key)).status).toBe(502);
});

it("scans its table at start only when it can't tell that this release had it last", async () => {
  const folder = scratchFolder();
  const note = join(folder, ".keyward/last-start.json");
  const migratesAfter = async (change) => {
    await change?.();
    return hasMigrated(await (await startDev(folder)).stop("SIGKILL"));
  };
  expect([await migratesAfter(), await migratesAfter()]).toEqual([false, false]);
  for (const change of [
    async () => (await startEmbeddedTable(join(folder, ".keyward/table"))).close(),
    () => writeFileSync(note, JSON.stringify({ ...JSON.parse(readFileSync(note, "utf8")), release: "9.0.0" })),
    () => writeFileSync(note, "{"),
  ])
    expect(await migratesAfter(change), String(change)).toBe(true);
  expect(await migratesAfter()).toBe(false);
});

it("scans a table at another endpoint at every start", async () => {
  const [folder, table] = [scratchFolder(), await startEmbeddedTable()];
  onTestFinished(table.close);
  const migrates = async () => hasMigrated(await (await startDev(folder, ["--dynamodb", table.url])).stop());
  expect([await migrates(), await migrates(), await migrates()]).toEqual([false, true, true]);
});

it("runs the demo beside a server of its own, and leaves nothing behind", async () => {
  const folder = scratchFolder();
  const own = await startDev(folder);
  const before = readdirSync(folder);
  const demo = await startDev(folder, ["--demo"]);
  expect(demo.stdout).toMatch(/^Keyward is listening/);
  expect((await clientOf(demo, demo.rootKey).accounts.page()).data.length).toBeGreaterThan(3);
  const [, token] = /demo\/catalog.*Bearer (\w+)/.exec(demo.stdout);
  expect([
    (await get(`${demo.url}/demo/catalog`, token)).status,
    (await get(`${own.url}/demo/catalog`, token)).status,
  ]).toEqual([200, 401]);
  expectOneLine(await startDev(folder, ["--demo", "--port", new URL(own.url).port]), "is in use");
  // Under npm, one Ctrl+C arrives twice.
  await Promise.all([demo.stop("SIGINT"), demo.stop("SIGHUP")]);
  expect(readdirSync(folder)).toEqual(before);
});

it.each(["--data x", "--config x", "--dynamodb x", "--upstream x", "--prepare-rollback"])(
  "refuses --demo with %s",
  async (flags) => {
    const folder = scratchFolder();
    const { code, stderr } = await startDev(folder, ["--demo", ...flags.split(" ")]);
    expect([code, readdirSync(folder)]).toEqual([2, []]);
    expect(stderr).toContain(`'--demo' cannot be used with option '${flags.split(" ")[0]}`);
  },
);
