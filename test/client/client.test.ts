import { Keyward, KeywardError } from "keyward/client";
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { jsonAnswer, serve } from "../../infra/local/http.ts";
import { startIssuer } from "../support/issuer.ts";
import { passOn, startProxy } from "../support/proxy.ts";
import { collect, uniqueId, useService } from "../support/service.ts";

const issuer = await startIssuer();
const service = useService({ config: { issuers: [issuer.url] } });
const TRUST = {
  name: "t",
  issuer: issuer.url,
  audience: "keyward",
  claims: { sub: "someone" },
  role: "viewer",
  scopes: [],
};
let proxy;
let client;

beforeAll(async () => {
  proxy = await startProxy(service.url);
  client = new Keyward({ url: proxy.url, token: service.rootKey, env: {} });
});
afterAll(() => Promise.all([proxy.close(), issuer.close()]));
afterEach(() => {
  proxy.intercept = passOn;
  proxy.calls.length = 0;
});

/** The service carries out the calls with these numbers, and the client never hears of it. */
function loseReplies(...numbers) {
  let count = 0;
  proxy.intercept = async (_call, forward) => {
    const answer = await forward();
    if (numbers.includes(++count)) throw new Error("reset");
    return answer;
  };
}

describe("when a reply is lost", () => {
  it.each([[[1]], [[1, 3]]])("a create leaves one key, whose token it returns (%j)", async (lost) => {
    const group = uniqueId();
    loseReplies(...lost);
    const { id, key } = await client.keys.create({ name: "k", group, scopes: ["catalog:read"] });
    expect((await collect(service.root.keys.list({ group }))).map((one) => one.id)).toEqual([id]);
    expect(await service.use(key)).toBe(200);
  });

  it("a rotation ends the token that nobody saw, and keeps the old one's overlap", async () => {
    const old = await service.makeKey();
    let unseen;
    proxy.intercept = async (_call, forward) => {
      proxy.intercept = passOn;
      unseen = JSON.parse((await forward()).body);
      return jsonAnswer(504, { message: "Endpoint request timed out" });
    };
    const rotated = await client.keys.rotate(old.id);
    expect(await Promise.all([old, unseen, rotated].map(({ key }) => service.use(key)))).toEqual([200, 401, 200]);
  });

  it.each([
    [{}, [200, 200]],
    [{ overlap: "0s" }, [200, 401]],
    [{ end_earlier: true }, [401, 401]],
  ])("recovery from a rotation with %j ends no earlier token that the rotation didn't", async (body, expected) => {
    const first = await service.makeKey();
    const second = await service.root.keys.rotate(first.id, { overlap: "1h" });
    loseReplies(1);
    const third = await client.keys.rotate(first.id, body);
    expect(proxy.calls.map((call) => JSON.parse(call.body))).toEqual([body, body, { overlap: "0s" }]);
    expect(await Promise.all([first, second, third].map(({ key }) => service.use(key)))).toEqual([...expected, 200]);
  });

  it("a key that rotated itself, and may not do so again, says what happened", async () => {
    const { id, key } = await service.makeKey({ role: "admin" });
    loseReplies(1);
    const rotation = new Keyward({ url: proxy.url, token: key, env: {} }).keys.rotate(id);
    await expect(rotation).rejects.toMatchObject({
      keyId: id,
      inDoubt: true,
      message: expect.stringMatching(/has a new token/),
    });
  });

  it("accounts and trusts are made once, and deletes succeed", async () => {
    const id = uniqueId();
    loseReplies(1, 4, 7, 9);
    expect((await client.accounts.create({ id })).id).toBe(id);
    const trust = await client.trusts.create({ ...TRUST, account_id: id });
    expect(await collect(service.root.trusts.list({ account_id: id }))).toEqual([trust]);
    await client.trusts.delete(trust.id);
    await client.accounts.delete(id);
    await expect(client.accounts.delete(id)).rejects.toMatchObject({ code: "account_not_found", inDoubt: false });
  });

  it("a verify is not sent again, since it spends", async () => {
    const { key } = await service.makeKey();
    loseReplies(1);
    await expect(client.keys.verify({ key })).rejects.toMatchObject({ code: "unreachable", inDoubt: true });
    expect(proxy.calls).toHaveLength(1);
  });
});

describe("under a private idempotency key", () => {
  /** The first call fails for good, and the caller repeats it: the second has lost no reply of its own. */
  async function repeated(call) {
    const options = { idempotencyKey: uniqueId(), idempotencyKeyIsPrivate: true };
    let unseen;
    proxy.intercept = async (_call, forward) => {
      proxy.intercept = passOn;
      unseen = JSON.parse((await forward()).body);
      throw new Error("reset");
    };
    const impatient = new Keyward({ url: proxy.url, token: service.rootKey, retries: 0, env: {} });
    await expect(call(impatient, options)).rejects.toMatchObject({ code: "unreachable", inDoubt: true });
    return [unseen, await call(impatient, options)];
  }
  const statusesOf = (...keys) => Promise.all(keys.map(({ key }) => service.use(key)));

  it("a repeated create gives the same key, and ends the token that nobody saw", async () => {
    const body = { name: "k", scopes: ["catalog:read"] };
    const [unseen, made] = await repeated(({ keys }, options) => keys.create(body, options));
    expect(made.id).toBe(unseen.id);
    expect(await statusesOf(unseen, made)).toEqual([401, 200]);
  });

  it("a repeated rotation keeps the old token's overlap", async () => {
    const old = await service.makeKey();
    const [unseen, rotated] = await repeated(({ keys }, options) => keys.rotate(old.id, {}, options));
    expect(await statusesOf(old, unseen, rotated)).toEqual([200, 401, 200]);
  });

  it.each([
    ["accounts", { id: uniqueId() }],
    ["trusts", TRUST],
  ])("a repeat gives what %s.create made, where a key that may be shared is refused", async (kind, body) => {
    let idempotencyKey;
    const [unseen, made] = await repeated((caller, options) => {
      idempotencyKey = options.idempotencyKey;
      return caller[kind].create(body, options);
    });
    expect(made).toEqual(unseen);
    await expect(client[kind].create(body, { idempotencyKey })).rejects.toMatchObject({ code: "already_done" });
  });
});

it("gives up replacing a token when every new one is lost, and names the key", async () => {
  const { id } = await service.makeKey();
  let lost = 0;
  proxy.intercept = async (_call, forward) => {
    const answer = await forward();
    if (answer.status !== 200) return answer;
    lost++;
    throw new Error("reset");
  };
  await expect(client.keys.rotate(id)).rejects.toMatchObject({ code: "already_done", keyId: id, inDoubt: true });
  expect(lost).toBe(6);
});

it("never rotates a key whose create it didn't lose", async () => {
  const create = () => client.keys.create({ name: "k", scopes: ["catalog:read"] }, { idempotencyKey: "mine" });
  const { id, key } = await create();
  await expect(create()).rejects.toMatchObject({ code: "already_done", keyId: id });
  proxy.intercept = () => {
    proxy.intercept = passOn;
    return jsonAnswer(503, { message: "Service Unavailable" });
  };
  await expect(create()).rejects.toMatchObject({ code: "already_done", keyId: id, inDoubt: true });
  expect(await service.use(key)).toBe(200);
});

it("waits out the gateway's throttle, gives up on silence, and doesn't repeat a refusal", async () => {
  proxy.intercept = (_call, forward) =>
    proxy.calls.length < 3 ? jsonAnswer(429, { message: "Too Many Requests" }) : forward();
  expect((await client.whoami()).actor).toBe("root");
  const error = await client.keys.create({ name: "" }).catch((thrown) => thrown);
  expect([error instanceof KeywardError, error.status, error.details[0].field, proxy.calls.length]).toEqual([
    true,
    400,
    "name",
    4,
  ]);
  proxy.intercept = () => new Promise(() => {});
  await expect(new Keyward({ url: proxy.url, timeoutMs: 50, retries: 1, env: {} }).health()).rejects.toThrow(
    /no reply within 50 ms/,
  );
});

it.each([
  jsonAnswer(404, { error: "key_not_found" }),
  jsonAnswer(200, {}),
  { status: 200, headers: {}, body: "<html>" },
  { status: 307, headers: { location: "/v1/whoami" }, body: "" },
])("takes nothing for Keyward's word from a stranger's $status", async (answer) => {
  proxy.intercept = () => answer;
  await expect(client.keys.revoke("id")).rejects.toMatchObject({ code: "unexpected_reply" });
  expect(proxy.calls).toHaveLength(1);
});

it("keeps an id and a filter as text", async () => {
  const group = "a&status=revoked é/#";
  const { id } = await service.makeKey({ group });
  expect((await client.keys.page({ group })).data).toMatchObject([{ id }]);
  await expect(client.keys.get("../accounts/root")).rejects.toMatchObject({ code: "key_not_found" });
  await expect(client.keys.get("")).rejects.toMatchObject({ code: "invalid_request" });
});

describe("the credential", () => {
  it("in the environment goes to KEYWARD_URL and nowhere else", async () => {
    const env = { KEYWARD_URL: `${service.url}/`, KEYWARD_TOKEN: `${service.rootKey}\n` };
    expect((await new Keyward({ env }).whoami()).actor).toBe("root");
    await expect(new Keyward({ env, url: proxy.url }).whoami()).rejects.toThrow(/sent only to KEYWARD_URL/);
    expect(proxy.calls).toEqual([]);
  });

  it("is never sent in the clear to another machine, or quoted in an error", async () => {
    expect(() => new Keyward({ url: "http://keys.example", env: {} })).toThrow(/https/);
    const error = await new Keyward({ url: proxy.url, token: "sec\nret", env: {} }).whoami().catch((thrown) => thrown);
    expect(error.message).toBe("The value for the authorization header has a line break or a character outside ASCII.");
  });

  it.each([
    [300, 1],
    [30, 3],
  ])("of a GitHub job that lasts %i s is asked for %i times in three calls", async (seconds, times) => {
    const { id } = await service.root.accounts.create({ id: uniqueId() });
    await service.root.trusts.create({ ...TRUST, audience: service.url, account_id: id });
    const asked = [];
    const runner = await serve(0, async ({ url, headers }) => {
      asked.push(headers.authorization);
      const aud = new URL(url, runner.url).searchParams.get("audience");
      return jsonAnswer(200, { value: await issuer.sign({ aud, exp: Math.floor(Date.now() / 1000) + seconds }) });
    });
    onTestFinished(runner.close);
    const env = {
      KEYWARD_URL: service.url,
      KEYWARD_ACCOUNT: id,
      ACTIONS_ID_TOKEN_REQUEST_URL: `${runner.url}/?v=2`,
      ACTIONS_ID_TOKEN_REQUEST_TOKEN: "runner",
    };
    const job = new Keyward({ env });
    for (let i = 0; i < 3; i++) expect((await job.whoami()).account_id).toBe(id);
    expect(asked).toEqual(Array(times).fill("Bearer runner"));
  });
});
