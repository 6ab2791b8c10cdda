import { describe, expect, it, onTestFinished } from "vitest";
import { atOnce, collect, outcomeOf, startService, tally, uniqueId, useService } from "../support/service.ts";

const service = useService();
const tryKey = async (account_id, more) =>
  outcomeOf(await service.call("POST", "/v1/keys", { body: { name: "k", scopes: [], account_id, ...more } }));
const makeAccount = async (fields) => (await service.root.accounts.create({ id: uniqueId(), ...fields })).id;
const makePartner = (limits, more) => service.makeTenant({ limits: { max_sub_accounts: 2, ...limits }, ...more });
const only = (...resources) => ({
  kind: "restricted",
  resources: Object.fromEntries(resources.map((one) => one.split(":")).map(([r, a]) => [r, [a]])),
});

describe("an account", () => {
  it("has defaults, and takes its key limit from its own setting, else its plan", async () => {
    const id = uniqueId();
    expect(await service.root.accounts.create({ id })).toMatchObject({
      id,
      name: id,
      parent_id: "root",
      disabled: false,
      plan: null,
      active_keys: 0,
      sub_accounts: 0,
      limits: { max_active_keys: 25, scope: null, rate_limit: null, max_sub_accounts: 0 },
    });
    const limitAfter = async (body) => {
      const { limits, max_active_keys_from } = await service.root.accounts.update(id, body);
      return [limits.max_active_keys, max_active_keys_from];
    };
    expect(await limitAfter({ plan: "free" })).toEqual([2, "plan"]);
    expect(await limitAfter({ limits: { max_active_keys: 7 } })).toEqual([7, "limits"]);
    expect(await limitAfter({ plan: "enterprise", limits: { max_active_keys: null } })).toEqual([null, "plan"]);
    await expect(limitAfter({ plan: "constructor" })).rejects.toThrow("plan: must be one of: free, team, enterprise");
  });

  it("has an id of its own, of which one of many racers gets it", async () => {
    const id = uniqueId();
    const create = async (id) => outcomeOf(await service.call("POST", "/v1/accounts", { body: { id } }));
    expect(tally(await atOnce(5, () => create(id)))).toEqual({ 201: 1, "409 account_exists": 4 });
    expect([await create("root"), await create("Root"), await create("a/b")]).toEqual([
      "409 account_exists",
      "409 account_exists",
      "400 invalid_request",
    ]);
  });

  it("changes its own name, but not its plan, limits or disabled", async () => {
    const { id, client } = await service.makeTenant({ plan: "free" });
    expect((await client.accounts.update(id, { name: "Acme" })).name).toBe("Acme");
    for (const body of [
      { plan: "enterprise" },
      { plan: null },
      { limits: null },
      { limits: { max_sub_accounts: 1 } },
      { disabled: false },
    ]) {
      await expect(client.accounts.update(id, body)).rejects.toMatchObject({ code: "forbidden" });
    }
    await expect(service.root.accounts.update("root", { disabled: true })).rejects.toMatchObject({ code: "forbidden" });
  });

  it("is deleted only when empty, and whoever takes its id sees nothing of it", async () => {
    const old = await makePartner();
    const child = await makeAccount({ parent_id: old.id });
    const expired = await service.makeKey({ account_id: old.id });
    await service.expire(expired);
    const remove = async (id) => outcomeOf(await service.call("DELETE", `/v1/accounts/${id}`));
    expect([await remove(old.id), await remove(child), await remove(old.id)]).toEqual([
      "409 account_not_empty",
      "200",
      "409 account_not_empty",
    ]);
    await service.root.keys.revoke(old.admin.id);
    expect(await remove(old.id)).toBe("200");
    expect((await service.root.events.page({ limit: 1 })).data[0]).toMatchObject({
      action: "account.deleted",
      account_id: old.id,
    });

    const { client, admin } = await service.makeTenant({ id: old.id });
    expect((await collect(client.keys.list())).map(({ id }) => id)).toEqual([admin.id]);
    expect((await collect(client.events.list())).map(({ action }) => action)).toEqual([
      "key.created",
      "account.created",
    ]);
    expect(await collect(client.events.list({ key_id: expired.id }))).toEqual([]);
    await expect(client.keys.get(expired.id)).rejects.toMatchObject({ code: "key_not_found" });
    await expect(service.root.keys.rotate(expired.id, { expires_in: "1d" })).rejects.toMatchObject({
      code: "key_not_found",
    });
  });
});

describe("max_active_keys", () => {
  it("leaves exactly 25 of 60 creates at once", async () => {
    const id = await makeAccount();
    expect(tally(await atOnce(60, () => tryKey(id)))).toEqual({ 201: 25, "409 key_limit_reached": 35 });
    expect(await collect(service.root.keys.list({ account_id: id }))).toHaveLength(25);
    expect((await service.root.accounts.get(id)).active_keys).toBe(25);
  });

  it("frees a slot on revoke, delete and expiry, each once, and not on disable", async () => {
    const id = await makeAccount({ limits: { max_active_keys: 5 } });
    const [revoked, deleted, disabled, ...expiring] = await atOnce(5, () =>
      service.makeKey({ account_id: id, expires_in: "1h" }),
    );
    await atOnce(3, () => service.root.keys.revoke(revoked.id));
    await service.root.keys.delete(revoked.id);
    await service.root.keys.delete(deleted.id, { force: true });
    await service.root.keys.update(disabled.id, { disabled: true });
    await service.expire(...expiring);
    expect((await service.root.accounts.get(id)).active_keys).toBe(1);
    expect(tally(await atOnce(12, () => tryKey(id)))).toEqual({ 201: 4, "409 key_limit_reached": 8 });
    await service.root.keys.revoke(expiring[0].id);
    expect(await tryKey(id)).toBe("409 key_limit_reached");
  });

  it("lets an active key rotate at the limit, but an expired one only into a free slot", async () => {
    const id = await makeAccount({ plan: "free" });
    const [live, expired] = await atOnce(2, () => service.makeKey({ account_id: id }));
    await service.expire(expired);
    await service.root.accounts.update(id, { limits: { max_active_keys: 1 } });
    expect(await service.use((await service.root.keys.rotate(live.id)).key)).toBe(200);
    await expect(service.root.keys.rotate(expired.id, { expires_in: "1d" })).rejects.toMatchObject({
      code: "key_limit_reached",
    });
    await service.root.keys.revoke(live.id);
    expect(await service.use((await service.root.keys.rotate(expired.id, { expires_in: "1d" })).key)).toBe(200);
    expect(await tryKey(id)).toBe("409 key_limit_reached");
  });

  it("gives a free account no more keys through sub-accounts", async () => {
    const partner = await makePartner({}, { plan: "free" });
    const children = await atOnce(2, () => partner.client.accounts.create({ id: uniqueId() }));
    expect(children[0]).toMatchObject({
      parent_id: partner.id,
      limits: { max_active_keys: 2 },
      max_active_keys_from: "parent",
    });
    expect(tally(await atOnce(8, (i) => tryKey(children[i % 2].id)))).toEqual({ 201: 1, "409 key_limit_reached": 7 });
  });

  it("reclaims a sub-account's expired slot for its parent", async () => {
    const parent_id = await makeAccount({ limits: { max_active_keys: 1, max_sub_accounts: 1 } });
    await service.expire(await service.makeKey({ account_id: await makeAccount({ parent_id }) }));
    expect([await tryKey(parent_id), await tryKey(parent_id)]).toEqual(["201", "409 key_limit_reached"]);
  });
});

describe("a partner", () => {
  it("makes no more sub-accounts than it may, and none below those", async () => {
    const create = async (token, body) =>
      outcomeOf(await service.call("POST", "/v1/accounts", { token, body: { id: uniqueId(), ...body } }));
    const [plain, partner] = [await service.makeTenant(), await makePartner()];
    expect([await create(plain.token), await create(plain.token, { id: partner.id })]).toEqual(
      Array(2).fill("409 account_limit_reached"),
    );
    expect(await create(partner.token, { limits: { max_sub_accounts: 1 } })).toBe("403 forbidden");
    expect(tally(await atOnce(6, () => create(partner.token)))).toEqual({ 201: 2, "409 account_limit_reached": 4 });
    const children = await collect(partner.client.accounts.list({ limit: 1 }));
    expect(children).toHaveLength(2);
    expect(await create(service.rootKey, { parent_id: children[0].id })).toBe("409 account_limit_reached");
  });

  it.each([
    { plan: "enterprise" },
    { limits: { max_active_keys: 11 } },
    { limits: { scope: { kind: "all" } } },
    { limits: { rate_limit: { limit: 2, window: "1s" } } },
  ])("can't give a sub-account %j, which is beyond its own", async (body) => {
    const { client } = await makePartner({
      max_active_keys: 10,
      scope: only("catalog:write"),
      rate_limit: { limit: 60, window: "1m" },
    });
    const { id } = await client.accounts.create({ id: uniqueId() });
    await expect(client.accounts.create({ id: uniqueId(), ...body })).rejects.toMatchObject({ code: "forbidden" });
    await expect(client.accounts.update(id, body)).rejects.toMatchObject({ code: "forbidden" });
  });

  it("manages keys that the sub-account can see and not touch", async () => {
    const partner = await makePartner();
    const child = await service.makeTenant({ parent_id: partner.id });
    const managed = await partner.client.keys.create({ name: "m", scopes: ["catalog:read"], account_id: child.id });
    expect((await service.call("GET", "/demo/catalog", { token: managed.key })).body.account_id).toBe(child.id);
    expect((await child.client.keys.get(managed.id)).managed_by).toBe(partner.id);
    const { keys } = child.client;
    for (const attempt of [
      () => keys.update(managed.id, { disabled: true }),
      () => keys.rotate(managed.id),
      () => keys.revoke(managed.id),
      () => keys.delete(managed.id, { force: true }),
    ]) {
      await expect(attempt()).rejects.toMatchObject({
        code: "forbidden",
        message: expect.stringContaining("managed by"),
      });
    }
    await expect(keys.create({ name: "m", scopes: [], managed_by: partner.id })).rejects.toMatchObject({
      code: "forbidden",
    });
    expect(await child.client.accounts.revokeKeys(child.id)).toEqual({ revoked: 1, skipped: 1 });
    expect(await service.use(managed.key)).toBe(200);
    expect((await partner.client.keys.revoke(managed.id)).success).toBe(true);
  });

  it("binds its sub-accounts' existing keys by its disabled and its ceiling", async () => {
    const partner = await makePartner();
    const child = await service.makeTenant({ parent_id: partner.id });
    const verify = (scope) => service.root.keys.verify({ key: child.token, scope });
    await service.root.accounts.update(partner.id, { limits: { scope: only("catalog:read") } });
    expect(await verify("catalog:read")).toMatchObject({ valid: true, key: { scope: only("catalog:read") } });
    expect((await verify("catalog:write")).code).toBe("insufficient_scope");
    expect([await service.use(child.token), await service.use(child.token, "POST")]).toEqual([200, 403]);
    expect(await tryKey(child.id, { scopes: ["catalog:write"] })).toBe("403 forbidden");

    await service.root.accounts.update(partner.id, { disabled: true });
    expect((await verify("catalog:read")).code).toBe("invalid_credentials");
    await expect(child.client.keys.page()).rejects.toMatchObject({ status: 401 });
  });
});

it("the accounts on a plan that is renamed or removed keep the limit that it last gave", async () => {
  const withPlans = async (plans) => {
    const instance = await startService({ config: { plans }, dynamodb: service.tableUrl, rootKey: service.rootKey });
    onTestFinished(instance.close);
    return instance;
  };
  const first = await withPlans({ starter: 5, unlimited: null });
  const [small, large] = await Promise.all(
    ["starter", "unlimited"].map(async (plan) => (await first.root.accounts.create({ id: uniqueId(), plan })).id),
  );
  // No request meets this limit before its plan is gone.
  await withPlans({ starter: 1, unlimited: null });
  const { root, call } = await withPlans({ basic: 3 });

  expect(await root.accounts.get(large)).toMatchObject({ plan: "unlimited", limits: { max_active_keys: null } });
  expect(await root.accounts.update(small, { plan: "starter", name: "Still here" })).toMatchObject({
    limits: { max_active_keys: 1 },
    max_active_keys_from: "plan",
  });
  const post = async (path, body) => outcomeOf(await call("POST", path, { body }));
  const create = () => post("/v1/keys", { name: "k", scopes: [], account_id: small });
  expect([await create(), await create()]).toEqual(["201", "409 key_limit_reached"]);
  expect(await post("/v1/accounts", { id: uniqueId(), plan: "starter" })).toBe("400 invalid_request");
  expect((await root.settings()).plans).toEqual({ basic: 3 });
  expect((await root.accounts.update(small, { plan: "basic" })).limits.max_active_keys).toBe(3);
});
