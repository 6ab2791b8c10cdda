/** Changing credits and resetting usage, on a key and on an account. */
import { afterEach, describe, expect, it, onTestFinished } from "vitest";
import { commitOf, dynamoFailure, passOn, startProxy } from "../../support/proxy.ts";
import { atOnce, collect, outcomeOf, tally, uniqueId, useService } from "../../support/service.ts";
import { itemsAbout } from "../../support/table.ts";

const service = useService();
afterEach(() => {
  service.table.intercept = passOn;
});

const total = (limit) => ({ limit, period: "total" });
const verify = async ({ key, environment }, cost) => (await service.root.keys.verify({ key, cost, environment })).code;
const anAccount = (fields) => service.root.accounts.create({ id: uniqueId(), ...fields });

/** Each makes something prepaid with a quota and a rate limit, and a key that spends from it. */
const HOLDERS = {
  async keys(limits) {
    const key = await service.makeKey({ prepaid: true, ...limits });
    return { id: key.id, key, events: { key_id: key.id } };
  },
  async accounts(limits) {
    const { id } = await anAccount({ prepaid: true, limits });
    return { id, key: await service.makeKey({ account_id: id }), events: { account_id: id } };
  },
};

describe.each(Object.keys(HOLDERS))("on %s", (kind) => {
  async function holder(limits = {}) {
    const made = await HOLDERS[kind](limits);
    const client = service.root[kind];
    const changes = async (action) =>
      (await collect(service.root.events.list({ ...made.events, action: `${kind.slice(0, -1)}.${action}` }))).map(
        (one) => one.changes,
      );
    return {
      ...made,
      client,
      changes,
      add: async (add) => (await client.addCredits(made.id, add)).credits,
      post: (body, headers) => service.call("POST", `/v1/${kind}/${made.id}/credits`, { body, headers }),
      left: async () => (await client.usage(made.id)).remaining,
    };
  }

  it("a balance starts at 0, is spent whole or not at all, goes down to 0 and no further, and is audited", async () => {
    const { key, add, left, changes } = await holder();
    expect([(await left()).credits, await verify(key), await verify(key, 0)]).toEqual([0, "quota_exceeded", "valid"]);
    expect([await add(-1), await add(10), await verify(key, 7), await verify(key, 4)]).toEqual([
      0,
      10,
      "valid",
      "quota_exceeded",
    ]);
    expect([await add(-1), await add(-5), await add(1), await verify(key), await verify(key)]).toEqual([
      2,
      0,
      1,
      "valid",
      "quota_exceeded",
    ]);
    const audited = (await changes("credits_changed")).map(
      ({ credits, add }) => `${credits.from} ${add.to} ${credits.to}`,
    );
    expect(audited.reverse()).toEqual(["0 -1 0", "0 10 10", "3 -1 2", "2 -5 0", "0 1 1"]);
  });

  it("a balance waits, unspent, while prepaid is off", async () => {
    const { id, key, client, add, left } = await holder();
    await add(3);
    expect((await client.update(id, { prepaid: false })).prepaid).toBe(false);
    expect([await verify(key, 9), (await left()).credits]).toEqual(["valid", null]);
    await expect(add(1)).rejects.toMatchObject({ status: 400, details: [{ field: "prepaid" }] });
    await client.update(id, { prepaid: true });
    expect((await left()).credits).toBe(3);
  });

  it("one top-up counts once, however many times it is sent at once, and different ones all count", async () => {
    const { post, left, changes } = await holder();
    const replies = await atOnce(20, () => post({ add: 5 }, { "idempotency-key": "invoice-17" }));
    expect(tally(replies.map(outcomeOf))).toEqual({ 200: 1, "409 already_done": 19 });
    expect(replies.map(({ text }) => text).join()).not.toContain("rotate");
    expect(tally((await atOnce(10, () => post({ add: 1 }))).map(outcomeOf))).toEqual({ 200: 10 });
    expect([(await left()).credits, (await changes("credits_changed")).length]).toEqual([15, 11]);
  });

  it("the client repeats a top-up or a reset whose reply was lost, and each counts once", async () => {
    const { id, changes } = await holder();
    const proxy = await startProxy(service.url);
    onTestFinished(proxy.close);
    const lost = new Set();
    proxy.intercept = async ({ method, path }, forward) => {
      const answer = await forward();
      if (method === "GET" || lost.has(path)) return answer;
      lost.add(path);
      throw new Error("reset");
    };
    const client = service.clientFor(service.rootKey, { url: proxy.url })[kind];
    expect(await client.addCredits(id, 5)).toEqual({ credits: 5 });
    await client.resetUsage(id);
    expect([lost.size, (await changes("credits_changed")).length, (await changes("usage_reset")).length]).toEqual([
      2, 1, 1,
    ]);
  });

  it.each([
    [5, 7],
    [-3, 0],
    [-20, 0],
  ])("a change of %i loses no check that spends just before it commits", async (amount, balance) => {
    const { key, add } = await holder();
    await add(10);
    const { reached, release } = service.table.hold(commitOf("credits_changed"));
    const adding = add(amount);
    await reached;
    await verify(key, 8);
    release();
    expect(await adding).toBe(balance);
  });

  it("a top-up that races the end of prepaid adds nothing", async () => {
    const { id, client, add, changes } = await holder();
    const { reached, release } = service.table.hold(commitOf("credits_changed"));
    const adding = add(5).catch(({ status }) => status);
    await reached;
    await client.update(id, { prepaid: false });
    release();
    expect([await adding, await changes("credits_changed")]).toEqual([400, []]);
  });

  it("a reset starts every counter again, leaves the credits, and says what was used", async () => {
    const { id, key, client, add, left, changes } = await holder({
      quota: total(2),
      rate_limit: { limit: 2, window: "1h" },
    });
    await add(9);
    expect([await verify(key, 2), await verify(key)]).toEqual(["valid", "quota_exceeded"]);
    await client.resetUsage(id);
    expect(await left()).toMatchObject({ quota: { remaining: 2 }, rate_limit: { remaining: 2 }, credits: 7 });
    expect([await verify(key, 2), await verify(key)]).toEqual(["valid", "quota_exceeded"]);
    expect(await changes("usage_reset")).toEqual([{ used: { from: { quota: 2, rate_limit: 2 }, to: null } }]);
  });

  it.each([{}, { add: 1.5 }, { add: "5" }, { add: 2 ** 53 }, { add: null }])("refuses %j, naming add", async (body) => {
    const { status, body: reply } = await (await holder()).post(body);
    expect([status, reply.details[0].field]).toEqual([400, "add"]);
  });
});

it("a check spends from every balance above it, or from none, and a test key from no account's", async () => {
  const { keys, accounts } = service.root;
  const parent = await anAccount({ prepaid: true, limits: { max_sub_accounts: 1 } });
  const child = await anAccount({ prepaid: true, parent_id: parent.id });
  const [live, test] = await Promise.all(
    ["live", "test"].map((environment) => service.makeKey({ account_id: child.id, prepaid: true, environment })),
  );
  for (const [kind, { id }, add] of [
    [keys, live, 9],
    [keys, test, 9],
    [accounts, child, 8],
    [accounts, parent, 3],
  ])
    await kind.addCredits(id, add);
  expect([await verify(live, 2), await verify(live, 2), await verify(test, 5)]).toEqual([
    "valid",
    "quota_exceeded",
    "valid",
  ]);
  const balances = [keys.usage(live.id), keys.usage(test.id), accounts.usage(child.id), accounts.usage(parent.id)];
  expect((await Promise.all(balances)).map(({ remaining }) => remaining.credits)).toEqual([7, 4, 6, 1]);
});

it("a key's reset takes in its named limits, and a key's and its account's leave each other alone", async () => {
  const { id: account_id } = await anAccount({ limits: { quota: total(9) } });
  const key = await service.makeKey({ account_id, limits: { a: total(9), b: { limit: 9, window: "1h" } } });
  const left = async () => {
    const { limits, account_quota } = (await service.root.keys.usage(key.id)).remaining;
    return [limits.a, limits.b, account_quota].map(({ remaining }) => remaining);
  };
  await verify(key, 4);
  await service.root.keys.resetUsage(key.id);
  expect(await left()).toEqual([9, 9, 5]);
  await verify(key, 1);
  await service.root.accounts.resetUsage(account_id);
  expect(await left()).toEqual([8, 8, 9]);
});

it("an account that takes a deleted one's id has none of its balance, and a revoked key takes no top-up", async () => {
  const { id } = await anAccount({ prepaid: true });
  await service.root.accounts.addCredits(id, 5, { idempotencyKey: "welcome" });
  await service.root.accounts.delete(id);
  await anAccount({ id, prepaid: true });
  expect(await service.root.accounts.addCredits(id, 1, { idempotencyKey: "welcome" })).toEqual({ credits: 1 });
  const key = await service.makeKey({ prepaid: true });
  await service.root.keys.revoke(key.id);
  await expect(service.root.keys.addCredits(key.id, 1)).rejects.toMatchObject({ code: "api_key_revoked" });
});

describe("who may loosen", () => {
  /** The status of each way to give a key or account more. */
  async function attempts(token, kind, id) {
    const quota = kind === "keys" ? { quota: total(99) } : { limits: { quota: total(99) } };
    const requests = [
      ["POST", "/credits", { add: 1 }],
      ["POST", "/reset-usage"],
      ["PATCH", "", quota],
      ["PATCH", "", { prepaid: false }],
    ];
    const statuses = [];
    for (const [method, path, body] of requests)
      statuses.push((await service.call(method, `/v1/${kind}/${id}${path}`, { token, body })).status);
    return [...new Set(statuses)];
  }
  const limited = { prepaid: true, quota: total(50) };

  it("an account's admin: its own keys and the accounts below, but not itself, its account or a key managed from above", async () => {
    const tenant = await service.makeTenant({ prepaid: true, limits: { quota: total(500), max_sub_accounts: 1 } });
    const inTenant = (more) => service.makeKey({ account_id: tenant.id, ...limited, ...more });
    const self = await inTenant({ role: "admin", scope: { kind: "all" } });
    const child = await anAccount({ parent_id: tenant.id, prepaid: true });
    expect({
      itself: await attempts(self.key, "keys", self.id),
      account: await attempts(self.key, "accounts", tenant.id),
      managed: await attempts(self.key, "keys", (await inTenant({ managed_by: "root" })).id),
      own: await attempts(self.key, "keys", (await inTenant()).id),
      below: await attempts(self.key, "accounts", child.id),
    }).toEqual({ itself: [403], account: [403], managed: [403], own: [200], below: [200] });
    expect((await service.root.accounts.usage(tenant.id)).remaining.credits).toBe(0);
  });

  it("not a narrower admin, a test admin, or anyone for root", async () => {
    const [key, account] = [await service.makeKey(limited), await anAccount({ prepaid: true })];
    const narrow = await service.makeKey({ role: "admin", scopes: [] });
    const test = await service.makeKey({ role: "admin", environment: "test" });
    const refused = [
      [narrow.key, "keys", key.id],
      [test.key, "keys", key.id],
      [test.key, "accounts", account.id],
      [service.rootKey, "accounts", "root"],
    ];
    for (const [token, kind, id] of refused) expect(await attempts(token, kind, id)).toEqual([403]);
  });
});

describe("a top-up's Idempotency-Key", () => {
  it.each(Object.keys(HOLDERS))("on %s is kept for 400 days, and is in the audit event", async (kind) => {
    const { id, events } = await HOLDERS[kind]();
    const idempotencyKey = "in_1MtHbELkdIwHu7ixl4OzzPMv";
    await service.root[kind].addCredits(id, 5, { idempotencyKey });
    await service.root[kind].resetUsage(id, { idempotencyKey });
    const days = (await itemsAbout(service.tableUrl, id, "IDEMPOTENCY")).map(
      ({ ttl }) => (ttl - Date.now() / 1000) / 86_400,
    );
    expect(days.map(Math.round).sort()).toEqual([1, 1, 400]);
    const [, topUp] = await collect(service.root.events.list(events));
    expect(topUp.changes.idempotency_key).toEqual({ from: null, to: idempotencyKey });
  });

  it("is cut short there if it holds a token", async () => {
    const { id, key, events } = await HOLDERS.keys();
    await service.root.keys.addCredits(id, 5, { idempotencyKey: `for ${key.key}` });
    const [{ changes }] = await collect(service.root.events.list(events));
    expect(changes.idempotency_key.to).toBe(`for ${key.key_prefix}…`);
  });
});

describe("a balance that goes with a delete", () => {
  const lostIn = async (account_id, name) =>
    (await collect(service.root.events.list({ account_id })))
      .filter((event) => event.action.endsWith(".deleted") && event.name === name)
      .map(({ action, actor, changes }) => [action, actor, changes.credits?.from]);

  it.each(Object.keys(HOLDERS))("of one of the %s is in the event, also while prepaid is off", async (kind) => {
    const { id, key } = await HOLDERS[kind]();
    const name = uniqueId();
    await service.root[kind].addCredits(id, 70);
    await service.root[kind].update(id, { prepaid: false, name });
    await service.root.keys.revoke(key.id);
    await service.root[kind].delete(id);
    expect(await lostIn("root", name)).toEqual([[`${kind.slice(0, -1)}.deleted`, "root", 70]]);
  });

  it.each(Object.keys(HOLDERS))("of one of the %s takes in a top-up that came just before it", async (kind) => {
    const { id, key } = await HOLDERS[kind]();
    const { name } = await service.root[kind].update(id, { name: uniqueId() });
    if (kind === "accounts") await service.root.keys.revoke(key.id);
    const held = service.table.hold(commitOf(".deleted"));
    const deleting = service.root[kind].delete(id, { force: true });
    await held.reached;
    await service.root[kind].addCredits(id, 70);
    held.release();
    await deleting;
    expect((await lostIn("root", name)).map(([, , credits]) => credits)).toEqual([70]);
  });

  async function deletedSubAccount() {
    const { id: parent } = await anAccount({ limits: { max_sub_accounts: 1 } });
    const { id: account_id } = await anAccount({ parent_id: parent });
    const name = uniqueId();
    const make = (prepaid) => service.makeKey({ account_id, name, prepaid });
    const [funded, paused] = [await make(true), await make(true), await make(true), await make(false)];
    await service.root.keys.addCredits(funded.id, 30);
    await service.root.keys.addCredits(paused.id, 12);
    await service.root.keys.update(paused.id, { prepaid: false });
    await service.root.accounts.revokeKeys(account_id);
    service.table.intercept = (call, forward) => (call.from === "upkeep" ? denied() : forward());
    await service.root.accounts.delete(account_id);
    return { parent, name };
  }
  const denied = () => dynamoFailure(400, "AccessDeniedException");
  const BOTH = [12, 30].map((credits) => ["key.deleted", "keyward", credits]);

  it("of a deleted account's keys is in the parent's log, once, wherever the purge is cut short", async () => {
    const { parent, name } = await deletedSubAccount();
    for (let most = 0, outcome; outcome !== "done"; most++) {
      let calls = 0;
      service.table.intercept = (_call, forward) => (calls++ < most ? forward() : denied());
      ({ outcome } = await service.upkeep());
    }
    service.table.intercept = passOn;
    expect(await lostIn(parent, name)).toEqual(BOTH);
  });

  it("is in root's log if the parent has been deleted too", async () => {
    const { parent, name } = await deletedSubAccount();
    await service.root.accounts.delete(parent);
    service.table.intercept = passOn;
    await service.upkeep();
    expect(await lostIn("root", name)).toEqual(BOTH);
  });
});

it.each(Object.keys(HOLDERS))("the usage of one of the %s gives its balance while prepaid is off", async (kind) => {
  const { id } = await HOLDERS[kind]();
  await service.root[kind].addCredits(id, 70);
  await service.root[kind].update(id, { prepaid: false });
  expect(await service.root[kind].usage(id)).toMatchObject({ balance: 70, remaining: { credits: null } });
});
