/** Where keys and addresses are read from, and routes that need no key. */
import { describe, expect, it } from "vitest";
import { hashToken } from "../../functions/rules/keys/token.ts";
import { startAuthorizer } from "../support/authorizer.ts";
import { EVENTS, GATEWAYS } from "../support/events.ts";
import { backend, useServiceInProcess } from "../support/in-process.ts";
import { dynamoFailure } from "../support/proxy.ts";
import { useService } from "../support/service.ts";

const service = useService();
useServiceInProcess(service);

const jwtOf = (sub) => `eyJhbGciOiJIUzI1NiJ9.${Buffer.from(JSON.stringify({ sub })).toString("base64url")}.c2ln`;
const USER = `Bearer ${jwtOf("a user")}`;
const SECRET = "only-the-cdn-knows-this";
const routes = { "GET /catalog": { scope: "catalog:read" }, $connect: "catalog:read" };
const basic = (text) => ({ Authorization: `Basic ${btoa(text)}` });
const lastLine = () => JSON.parse(service.logs.at(-1));

async function importKey(token) {
  const hash = { algorithm: "sha256", value: hashToken(token) };
  await service.root.keys.import([{ hash, key_prefix: "old", scopes: ["catalog:read"] }]);
  return token;
}

/** Each gives a function from the parts of a request to its status. */
const READERS = [
  ...GATEWAYS.filter(([name]) => name !== "REST TOKEN").map(([name, event, reply]) => [
    name,
    (settings) => {
      const authorizer = startAuthorizer(service, { routes, reply, ...settings });
      return (request) => authorizer.status(event(null, request));
    },
  ]),
  [
    "requireKey",
    (settings) => {
      const handle = backend({ table: "keyward", ...settings });
      return async (request) => (await handle(EVENTS.httpV2(null, request))).statusCode;
    },
  ],
];

describe.each(READERS)("%s", (_name, start) => {
  it("with no setting passes over a user's JWT beside a key, and reads nothing else", async () => {
    const status = start({});
    const [{ key }, other] = [await service.makeKey(), await service.makeKey()];
    const imported = await importKey(jwtOf(crypto.randomUUID()));
    const cases = [
      [200, { Authorization: USER, "x-api-key": key }],
      [200, { Authorization: "Bearer eyJhbGciOiJkaXIifQ..aXY.Y2lwaGVy.dGFn", "x-api-key": key }],
      [200, { Authorization: `Bearer ${imported}` }],
      [200, { Authorization: USER, "x-api-key": imported }],
      [401, { Authorization: USER }],
      [401, { Authorization: `Bearer ${imported}`, "x-api-key": "wrong" }],
      [401, { Authorization: `Bearer ${key}`, "x-api-key": jwtOf("a user") }],
      [401, { Authorization: `Bearer ${other.key}`, "x-api-key": key }],
      [401, { Authorization: `${USER}, Bearer ${other.key}`, "x-api-key": key }],
      [401, { Authorization: key }],
      [401, basic(`${key}:`)],
    ];
    for (const [wanted, headers] of cases) expect(await status({ headers }), JSON.stringify(headers)).toBe(wanted);
    expect(await status({ query: { api_key: key } })).toBe(401);
  });

  it("reads each place of keyFrom and no other, and refuses two keys", async () => {
    const status = start({
      keyFrom: [
        { header: "ApiKey" },
        { header: "authorization", scheme: "Token" },
        { header: "authorization" },
        { basic: "username" },
        { basic: "password" },
        { query: "api_key" },
        { subprotocol: "api-key" },
      ],
    });
    const [{ key }, { key: other }] = [await service.makeKey(), await service.makeKey()];
    const cases = [
      [200, { headers: { APIKEY: key } }],
      [200, { headers: { Authorization: `token  ${key}` } }],
      [200, { headers: { Authorization: key } }],
      [200, { headers: basic(`${key}:`) }],
      [200, { headers: basic(`:${key}`) }],
      [200, { query: { api_key: key } }],
      [200, { headers: { "Sec-WebSocket-Protocol": `graphql-ws, api-key,${key}` } }],
      [200, { headers: { apikey: key }, query: { api_key: key } }],
      [200, { headers: { Authorization: jwtOf("a user") }, query: { api_key: key } }],
      [200, { headers: { Authorization: "Digest username=a, nonce=b", apikey: key } }],
      [401, { headers: { Authorization: `Bearer ${key}` } }],
      [401, { headers: { "x-api-key": key } }],
      [401, { query: { API_KEY: key } }],
      [401, { headers: { "Sec-WebSocket-Protocol": `${key}, api-key` } }],
      [401, { headers: { apikey: key }, query: { api_key: other } }],
      [401, { query: { api_key: `${key},${other}` } }],
      [401, { headers: basic(`${key}:${other}`) }],
      [401, { headers: { "Sec-WebSocket-Protocol": `api-key, ${key}, api-key, ${other}` } }],
    ];
    for (const [wanted, request] of cases) expect(await status(request), JSON.stringify(request)).toBe(wanted);
  });

  it("believes a proxy's header only beside one of its secrets", async () => {
    const trustedProxy = {
      header: "X-Forwarded-For",
      hops: 2,
      secretHeader: "X-Secret",
      secrets: ["a".repeat(16), SECRET],
    };
    const status = start({ trustedProxy });
    const { key } = await service.makeKey({ allowed_ips: ["198.51.100.1"] });
    const from = (ip, forwarded, secret) =>
      status({
        ip,
        headers: { "x-api-key": key, "X-Forwarded-For": forwarded, ...(secret && { "x-secret": secret }) },
      });
    expect(await from("10.0.0.1", "198.51.100.1, 10.0.0.2", SECRET)).toBe(200);
    expect(lastLine().source_ip).toBe("198.51.100.1");
    expect(await from("10.0.0.1", "198.51.100.1, 203.0.113.9, 10.0.0.2", SECRET)).toBe(403);
    // Too few hops leave no address, and not the proxy's own.
    expect(await from("198.51.100.1", "198.51.100.1", SECRET)).toBe(403);
    for (const secret of [undefined, `${SECRET}x`, hashToken(SECRET)]) {
      expect(await from("10.0.0.1", "198.51.100.1, 10.0.0.2", secret)).toBe(403);
      expect(lastLine().source_ip).toBe("10.0.0.1");
      expect(await from("198.51.100.1", "203.0.113.9, 10.0.0.2", secret)).toBe(200);
    }
    expect(service.logs.join()).not.toContain(SECRET);
  });
});

it("a TOKEN authorizer reads its one value as any header of keyFrom", async () => {
  const { key } = await service.makeKey();
  const keyFrom = [{ header: "x-auth", scheme: "Token" }, { basic: "username" }, { query: "key" }];
  const authorizer = startAuthorizer(service, { routes, keyFrom });
  const status = (value) => authorizer.status(EVENTS.restToken(null, { headers: { any: value } }));
  const values = [`Token ${key}`, `Basic ${btoa(`${key}:`)}`, `Bearer ${key}`, key];
  expect(await Promise.all(values.map(status))).toEqual([200, 200, 401, 401]);
});

it("the management API still refuses a key beside a JWT", async () => {
  const headers = { "x-api-key": service.rootKey, authorization: USER };
  const { status, body } = await service.call("GET", "/v1/whoami", { token: null, headers });
  expect([status, (await service.logOf(body.request_id)).reason]).toEqual([401, "conflicting_keys"]);
});

it("behind a load balancer, requireKey decodes the query and takes a proxy's address", async () => {
  const token = await importKey("an/old+key==");
  const trustedProxy = { header: "x-forwarded-for", hops: 2, secretHeader: "x-secret", secrets: [SECRET] };
  const handle = backend({ table: "keyward", keyFrom: [{ query: "key" }], trustedProxy });
  const event = { httpMethod: "GET", requestContext: { elb: {} } };
  const headers = { "x-forwarded-for": "[2001:db8::7]:5000, 10.0.0.2:80", "x-secret": SECRET };
  const reply = await handle({ ...event, headers, queryStringParameters: { key: encodeURIComponent(token), a: "%" } });
  expect([reply.statusCode, lastLine().source_ip]).toEqual([200, "2001:db8::7"]);
  const twice = { key: ["other", encodeURIComponent(token)] };
  expect((await handle({ ...event, multiValueQueryStringParameters: twice })).statusCode).toBe(401);
});

describe("a browser's WebSocket", () => {
  const keyFrom = [{ subprotocol: "api-key" }, { header: "x-api-key" }];
  const protocolsIn = ({ headers, multiValueHeaders }) =>
    Object.entries({ ...headers, ...multiValueHeaders }).filter(([name]) => /protocol/i.test(name));

  async function connect(headers, answer, options = {}) {
    const event = EVENTS.webSocket(null, { headers });
    const { context } = (await startAuthorizer(service, { routes, keyFrom }).invoke(event)).result;
    const requestContext = {
      ...event.requestContext,
      connectionId: "c",
      authorizer: options.table ? undefined : context,
    };
    const handle = backend(options, () => ({ statusCode: 200, ...answer }));
    return { reply: await handle({ ...event, requestContext }), message: await handle({ requestContext }) };
  }

  it.each([
    ["nothing", () => ({}), "api-key"],
    ["the whole offer", (offer) => ({ headers: { "sec-websocket-protocol": offer } }), "api-key"],
    ["the key", (_, key) => ({ multiValueHeaders: { "Sec-WebSocket-Protocol": [key] } }), "api-key"],
    ["another protocol", () => ({ headers: { "SEC-WEBSOCKET-PROTOCOL": "graphql-ws" } }), "graphql-ws"],
  ])("gets one name and never the key, when the handler answers %s", async (_what, answer, wanted) => {
    const { key } = await service.makeKey();
    const offer = `graphql-ws, api-key, ${key}`;
    const { reply, message } = await connect({ "Sec-WebSocket-Protocol": offer }, answer(offer, key));
    expect(protocolsIn(reply)).toEqual([["Sec-WebSocket-Protocol", wanted]]);
    expect(message).toEqual({ statusCode: 200, ...answer(offer, key) });
  });

  it("gets the name from requireKey alone too, and none that it didn't offer", async () => {
    const { key } = await service.makeKey();
    const alone = await connect({ "sec-websocket-protocol": `api-key, ${key}` }, {}, { table: "keyward", keyFrom });
    expect(protocolsIn(alone.reply)).toEqual([["Sec-WebSocket-Protocol", "api-key"]]);
    expect(protocolsIn((await connect({ "x-api-key": key }, {})).reply)).toEqual([]);
  });
});

describe.each(GATEWAYS)("a public route on %s", (name, event, reply) => {
  const open = { public: true };
  const withPublic = {
    $connect: open,
    "GET /catalog": open,
    "GET /files/{name}": open,
    "OPTIONS /{proxy+}": open,
    "ANY /{proxy+}": "all",
  };
  const start = () => startAuthorizer(service, { routes: withPublic, reply });

  it("lets anyone in with no context, ignores a key, and needs no table", async () => {
    const { key } = await service.makeKey({ quota: { limit: 0, period: "total" } });
    const authorizer = start();
    service.table.intercept = () => dynamoFailure(500, "InternalServerError");
    const calls = await service.table.during(async () => {
      for (const token of [null, "wrong", key]) {
        expect(await authorizer.status(event(token))).toBe(200);
        expect((await authorizer.invoke(event(token))).result.context).toEqual({});
      }
    });
    expect([calls, lastLine().outcome]).toEqual([[], "public"]);
  });

  if (name === "WebSocket") return;
  it("opens nothing that a lenient backend could take for a route that needs a key", async () => {
    const routes = {
      "ANY /{proxy+}": open,
      "GET /admin": "admin",
      "ANY /Users/{id}": "users",
      "HEAD /Users/{id}": open,
    };
    const authorizer = startAuthorizer(service, { routes, reply });
    const status = (method, path) => authorizer.status(event(null, { method, path, template: "/{proxy+}" }));
    for (const [method, path] of [
      ["GET", "/ADMIN"],
      ["GET", "/admin;x"],
      ["POST", "/users/7"],
    ]) {
      expect(await status(method, path), `${method} ${path}`).toBe(403);
    }
    // A TOKEN event's path is matched against the rules themselves, so there it is no public route in the first place.
    expect(await status("HEAD", "/admin")).toBe(name === "REST TOKEN" ? 401 : 403);
    for (const [method, path] of [
      ["GET", "/about"],
      ["POST", "/ADMIN"],
      ["HEAD", "/users/7"],
    ]) {
      expect(await status(method, path), `${method} ${path}`).toBe(200);
    }
  });

  it("opens only its own method, and no ambiguous path or method override", async () => {
    const authorizer = start();
    const status = (request) => authorizer.status(event(null, { template: "/{proxy+}", path: "/a/b", ...request }));
    expect(await status({ method: "OPTIONS" })).toBe(200);
    expect(await status({ method: "DELETE" })).toBe(401);
    expect(await status({ method: "OPTIONS", path: "/a/../b" })).toBe(403);
    expect(await status({ template: "/files/{name}", path: "/files/..%2Fadmin" })).toBe(403);
    if (name === "REST TOKEN") return;
    expect(await status({ method: "OPTIONS", headers: { "X-HTTP-Method-Override": "DELETE" } })).toBe(403);
    expect(lastLine()).toMatchObject({ outcome: "forbidden", reason: expect.stringContaining("Override") });
  });
});
