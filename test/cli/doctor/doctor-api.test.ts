/** `doctor --api` against the sample API, and against gateways that are set up wrongly. */
import { once } from "node:events";
import { createServer } from "node:http";
import { afterEach, expect, it, onTestFinished } from "vitest";
import { judgeAuthorizer } from "../../../infra/local/gateway-rules.ts";
import { jsonAnswer } from "../../../infra/local/http.ts";
import { startAuthorizer } from "../../support/authorizer.ts";
import { EVENTS } from "../../support/events.ts";
import { backend } from "../../support/in-process.ts";
import { collect, useService } from "../../support/service.ts";
import { commandFor, proxyFor } from "../keyward.ts";

const keyFrom = [
  { header: "authorization", scheme: "Bearer" },
  { header: "x-api-key" },
  { basic: "password" },
  { query: "key" },
];
const service = useService({ config: { keyFrom } });
const keyward = commandFor(service);
const flagsFor = (url, ...more) => ["doctor", "--api", `${url}/demo/catalog`, "--scope", "catalog", ...more];
const failuresOf = ({ steps }) => steps.filter(({ status }) => status === "failed");

afterEach(async () => expect(await collect(service.root.search("keyward doctor"))).toEqual([]));

it("passes a protected route, with GET alone, room for one key, and never its own credential", async () => {
  const [api, tenant] = [await proxyFor(service), await service.makeTenant({ limits: { max_active_keys: 2 } })];
  const flags = flagsFor(api.url, "--key-from", JSON.stringify(keyFrom.slice(0, 3)), "--key-from", '{"query":"key"}');
  const { code, stdout } = await keyward(flags, { env: { KEYWARD_TOKEN: tenant.token } });
  expect(code, stdout).toBe(0);
  expect(
    stdout
      .match(/(?<=^ok {7}).{9}/gm)
      .slice(9)
      .map((name) => name.trim())
      .join(),
  ).toBe("no key,good key,place,place,place,place,revoked,scope,address");
  expect(stdout).toContain("refuses as such");
  expect(stdout).not.toContain("kw_live_");
  expect(new Set(api.calls.map(({ method }) => method))).toEqual(new Set(["GET"]));
  expect(JSON.stringify(api.calls)).not.toContain(tenant.token);

  const { data } = await tenant.client.usage.byKey();
  expect(data.find(({ key_id }) => key_id === /good key +key (\S+),/.exec(stdout)[1]).valid).toBe(4);
});

it("sends another method when told, with the scope that it needs", async () => {
  const api = await proxyFor(service);
  expect((await keyward.json(flagsFor(api.url, "--method", "post"))).ok).toBe(true);
  expect(new Set(api.calls.map(({ method }) => method))).toEqual(new Set(["POST"]));
});

/** A cache of whatever passed, by some part of the request. */
function cachingBy(keyOf, headers) {
  const cache = new Map();
  return async (call, forward) => {
    if (cache.has(keyOf(call))) return { ...cache.get(keyOf(call)), headers };
    const answer = await forward();
    if (answer.status === 200) cache.set(keyOf(call), answer);
    return answer;
  };
}
const passing = (code) => async (_call, forward) => {
  const answer = await forward();
  return answer.body.includes(code) ? jsonAnswer(200, {}) : answer;
};

it.each([
  ["is open", () => jsonAnswer(200, {}), ["no key"], /route is open.*deployed again/],
  [
    "isn't deployed",
    () => jsonAnswer(403, { message: "Missing Authentication Token" }),
    ["no key"],
    /no such route.*deployed again/,
  ],
  ["redirects", () => ({ status: 301, headers: { location: service.url }, body: "" }), ["no key"], /Redirects/],
  ["drops connections", () => Promise.reject(new Error("reset")), ["no key"], /DNS/],
  ["can't invoke its authorizer", () => jsonAnswer(500, { error: "\u001b[2J" }), ["no key"], /may not invoke/],
  ["knows no key of ours", () => jsonAnswer(401, {}), ["good key"], /another service/],
  [
    "demands Authorization",
    (call, forward) => (call.headers.authorization ? forward() : jsonAnswer(401, {})),
    ["place"],
    /identity source/,
  ],
  [
    "caches by header",
    cachingBy(({ headers }) => headers.authorization ?? headers["x-api-key"]),
    ["revoked"],
    /caching is on, or/,
  ],
  ["caches one result for all", cachingBy(() => ""), ["revoked", "scope", "address"], /callers share one result/],
  [
    "is behind a CDN's cache",
    cachingBy(() => "", { "x-cache": "Hit from cloudfront" }),
    ["revoked", "scope", "address"],
    /A CDN/,
  ],
  ["ignores scopes", passing("insufficient_scope"), ["scope"], /asks for no scope/],
  [
    "counts too many hops",
    (call, forward) => (call.headers["x-forwarded-for"]?.split(",").at(-9) ? jsonAnswer(200, {}) : forward()),
    ["address"],
    /hops/,
  ],
  [
    "passes on Cloudflare's header",
    (call, forward) => (call.headers["cf-connecting-ip"] ? jsonAnswer(200, {}) : forward()),
    ["address"],
    /overwrite/,
  ],
  ["believes a forged address", passing("ip_not_allowed"), ["address"], /choose its own address/],
])("names the cause when the API %s", async (_what, intercept, steps, cause) => {
  const api = await proxyFor(service, intercept);
  const report = await keyward.json(flagsFor(api.url), { code: 1 });
  expect(failuresOf(report).map(({ step }) => step)).toEqual(steps);
  expect(failuresOf(report)[0].check).toMatch(cause);
  expect(JSON.stringify(report)).not.toContain("[2J");
});

it("says when the route needs another scope or environment", async () => {
  for (const [flags, cause] of [
    [["doctor", "--api", `${service.url}/demo/agents`, "--scope", "catalog:read"], /another scope than --scope/],
    [flagsFor(service.url, "--environment", "test"), /other environment/],
  ]) {
    expect(failuresOf(await keyward.json(flags, { code: 1 }))).toMatchObject([
      { step: "good key", check: expect.stringMatching(cause) },
    ]);
  }
});

it("tries a WebSocket's handshake, and notices when the subprotocol isn't echoed", async () => {
  const place = { subprotocol: "api-key" };
  const authorizer = startAuthorizer(service, { routes: { $connect: "chat" }, keyFrom: [place] });
  let integration = backend({}, () => ({ statusCode: 200 }));
  const gateway = createServer().on("upgrade", async ({ headers }, socket) => {
    const event = EVENTS.webSocket(null, { headers });
    const { outcome, context } = judgeAuthorizer(await authorizer.invoke(event), event.methodArn);
    socket.on("error", () => {});
    if (outcome !== "ALLOWED") return socket.end(`HTTP/1.1 ${outcome === "UNAUTHORIZED" ? 401 : 403} No\r\n\r\n`);
    const reply = await integration({ headers, requestContext: { connectionId: "c", authorizer: context } });
    const lines = Object.entries({ connection: "Upgrade", upgrade: "websocket", ...reply.headers }).map((pair) =>
      pair.join(": "),
    );
    socket.write(["HTTP/1.1 101 Switching Protocols", ...lines, "\r\n"].join("\r\n"));
  });
  onTestFinished(() => gateway.close());
  await once(gateway.listen(0, "127.0.0.1"), "listening");
  const flags = [
    "doctor",
    "--api",
    `ws://127.0.0.1:${gateway.address().port}`,
    "--scope",
    "chat",
    "--key-from",
    JSON.stringify(place),
  ];
  expect((await keyward.json(flags)).ok).toBe(true);
  integration = () => ({ statusCode: 200 });
  expect(failuresOf(await keyward.json(flags, { code: 1 }))).toMatchObject([
    { step: "place", check: expect.stringContaining("$connect") },
  ]);
});

it("cleans up after Ctrl-C", async () => {
  const api = await proxyFor(service, (call, forward) => {
    if (call.headers.authorization) running.child.kill("SIGINT");
    return forward();
  });
  const running = keyward.begin(flagsFor(api.url));
  expect(await running.ended).toMatchObject({ code: 130, stdout: expect.stringMatching(/ok +clean up/) });
});

it.each([
  ["--scope a", "--api, which is missing"],
  ["--api https://127.0.0.1/a", "--scope must be"],
  ["--api http://api.invalid/a --scope a", "https or wss"],
  ["--api wss://127.0.0.1 --scope a --method POST", "--method can't"],
  ["--api https://127.0.0.1 --scope a --method FETCH", "--method must be"],
  ["--api https://127.0.0.1 --scope a --key-from apikey", "--key-from is not valid JSON"],
  ['--api https://127.0.0.1 --scope a --key-from {"basic":"user"}', "keyFrom.0.basic"],
])("refuses %s before it does anything", async (flags, message) => {
  expect(await keyward(`doctor ${flags}`)).toMatchObject({
    code: 2,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});
