/** Naming a key by its id, its name or its displayed prefix. */
import { randomUUID } from "node:crypto";
import { describe, expect, it } from "vitest";
import { hashToken } from "../../../functions/rules/keys/token.ts";
import { jsonAnswer } from "../../../infra/local/http.ts";
import { uniqueId, useService } from "../../support/service.ts";
import { commandFor, proxyFor } from "../keyward.ts";

const service = useService({ config: { keyFormat: { prefix: "ck_", alphabet: "base64url", length: 32 } } });
const keyward = commandFor(service);
const statusesOf = (...keys) => Promise.all(keys.map(async ({ id }) => (await service.root.keys.get(id)).status));
const isSearch = ({ path }) => path === "/v1/search";

/** A service whose search gives the pages that `reword` makes of the true ones. */
const searching = (reword) =>
  proxyFor(service, async (call, forward) => {
    const answer = await forward();
    return isSearch(call) ? jsonAnswer(200, reword(JSON.parse(answer.body))) : answer;
  });

it("works in every command that takes a key, and each change says whose key it was", async () => {
  const { id: account_id } = await service.makeTenant();
  const { id } = await service.makeKey({ account_id, name: "shop front", prepaid: true });
  const whose = `key ${id} (shop front) of account ${account_id}`;
  const change = async (command, named, ...flags) => {
    const { code, stdout, stderr } = await keyward(["keys", command, named, ...flags]);
    expect([command, code, stdout + stderr]).toEqual([command, 0, expect.stringContaining(whose)]);
    return stdout;
  };
  const prefix = (await change("rotate", "shop front")).slice(0, 12);
  await change("end-token", prefix, (await service.root.keys.tokens(id))[1].id);
  expect(await change("credits", `${prefix}****`, "--add", "3")).toBe(`The key ${id} has 3 credits.\n`);
  await change("reset-usage", id);
  await change("update", `${prefix}…`, "--group", "g");
  await change("disable", "shop front");
  expect(await statusesOf({ id })).toEqual(["disabled"]);
  await change("enable", "shop front");
  expect(await keyward.json("keys get shop")).toMatchObject({ id, group: "g", status: "active" });
  expect(await keyward.json(`events --key ${prefix} --action key.created`)).toMatchObject([{ key_id: id }]);
  expect((await keyward("usage --key front")).stderr).toContain(whose);
  expect(await change("revoke", "shop front")).toBe(`Revoked key ${id}.\n`);
  await change("delete", "shop front");
  expect((await keyward(["keys", "get", "shop front"])).code).toBe(4);
});

it("lists the keys that share a name, an ended one too, and changes none", async () => {
  const [tenant, name] = [await service.makeTenant(), uniqueId("twin")];
  const [ended, active] = [await service.makeKey({ name }), await service.makeKey({ name, account_id: tenant.id })];
  await service.root.keys.revoke(ended.id);
  const { code, stdout, stderr } = await keyward(`keys delete ${name} --force`);
  expect([code, stdout, await statusesOf(ended, active)]).toEqual([2, "", ["revoked", "active"]]);
  expect(stderr).toMatch(new RegExp(`${ended.id} +root .* revoked .*\n${active.id} +${tenant.id} .* active `));
  expect((await keyward.json(`keys disable ${name}`, { env: { KEYWARD_TOKEN: tenant.token } })).id).toBe(active.id);
  expect(await keyward.json(`events --key ${name} --account root --limit 1`)).toMatchObject([{ key_id: ended.id }]);
});

it("changes no key for a part of its name, another letter case, a token's start or an earlier token's prefix", async () => {
  const first = await service.makeKey({ name: "Billing job" });
  const second = await service.root.keys.rotate(first.id);
  for (const text of ["Billing", "billing job", second.key.slice(0, 15), first.key_prefix]) {
    expect(await keyward(["keys", "revoke", text])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(first.id),
    });
  }
  expect(await statusesOf(first)).toEqual(["active"]);
});

it("is in doubt about a prefix that another key's earlier token has too", async () => {
  const rows = ["a", "b"].map((name) => ({
    name,
    hash: { algorithm: "sha256", value: hashToken(`old_prefix_1${name.repeat(20)}`) },
    key_prefix: "old_prefix_1",
    scopes: [],
  }));
  const [rotated] = await service.root.keys.import(rows);
  await service.root.keys.rotate(rotated.key_id);
  expect(await keyward("keys revoke old_prefix_1")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("has a token that starts like that"),
  });
});

it("doesn't let a key's name win over another key's token, or over the same name in other letters", async () => {
  const [victim, { id: account_id }] = [await service.makeKey({ name: "Payroll Prod" }), await service.makeTenant()];
  const token = "sk_live_Ab3dEf7hIj9kLm2nOp4qRs6tUv8w";
  const row = { hash: { algorithm: "sha256", value: hashToken(token) }, key_prefix: token, scopes: [] };
  const [{ key_id: imported }] = await service.root.keys.import([row]);
  for (const [name, id] of [
    [`${victim.key.slice(0, 16)}****`, victim.id],
    [victim.key.slice(0, 11), victim.id],
    ["payroll prod", victim.id],
    [token.slice(0, 24), imported],
  ]) {
    const impostor = await service.makeKey({ name, account_id });
    const { code, stderr } = await keyward(["keys", "revoke", name]);
    expect([code, stderr]).toEqual([2, expect.stringContaining(id)]);
    expect(await statusesOf({ id }, impostor)).toEqual(["active", "active"]);
  }
});

it("looks in one account alone with --account", async () => {
  const [{ id: account_id }, name] = [await service.makeTenant(), uniqueId("temp")];
  const [own, theirs] = [await service.makeKey({ name }), await service.makeKey({ name, account_id })];
  expect((await keyward.json(`keys get ${name} --account ${account_id}`)).id).toBe(theirs.id);
  expect((await keyward.json(`keys update ${name} --account root --group g`)).id).toBe(own.id);
  expect((await keyward.json(`keys rotate ${name} --account root`)).id).toBe(own.id);
  expect((await keyward(`keys delete ${name} --account root --force`)).code).toBe(0);
  expect((await keyward(`keys delete ${name} --account root --force`)).code).toBe(4);
  expect((await keyward(`keys revoke ${theirs.id} --account root`)).code).toBe(4);
  expect(await statusesOf(theirs)).toEqual(["active"]);
});

it("lets an id win over a name, even once its key is deleted, and takes any other UUID for a name", async () => {
  const real = await service.makeKey();
  const [namesake, other] = [await service.makeKey({ name: real.id }), await service.makeKey({ name: randomUUID() })];
  expect((await keyward(`keys delete ${real.id} --force`)).code).toBe(0);
  expect((await keyward(`keys delete ${real.id} --force`)).code).toBe(4);
  expect(await keyward.json(`events --key ${other.name}`)).toMatchObject([{ key_id: other.id }]);
  expect(await keyward.json(`events --key ${randomUUID()}`)).toEqual([]);
  expect((await keyward(`keys revoke ${other.name}`)).code).toBe(0);
  expect(await statusesOf(namesake, other)).toEqual(["active", "revoked"]);
});

it("names an actor by its key's name", async () => {
  const admin = await service.makeKey({ name: "deployer", role: "admin" });
  await service.clientFor(admin.key).keys.create({ name: "k", scopes: [] });
  expect(await keyward.json("events --actor deployer")).toMatchObject([{ actor: admin.id }]);
});

it("refuses a whole token of the service's format or an imported one, and an empty text", async () => {
  const [own, token] = [await service.makeKey(), "imported-token"];
  const [{ key_id }] = await service.root.keys.import([
    { hash: { algorithm: "sha256", value: hashToken(token) }, scopes: [] },
  ]);
  const proxy = await proxyFor(service);
  for (const text of [own.key, `ck_${"a-b_".repeat(8)}000000`, "", token]) {
    expect(proxy.calls.filter(isSearch)).toEqual([]);
    const { code, stderr } = await keyward(["keys", "revoke", text], { env: proxy.env });
    expect([code, stderr]).toEqual([2, expect.not.stringContaining(text.slice(-12) || "\0")]);
  }
  expect(await statusesOf(own, { id: key_id })).toEqual(["active", "active"]);
});

describe("a second key of the name is never missed", () => {
  async function twins(name = uniqueId("twin")) {
    const { id: account_id } = await service.makeTenant();
    return [await service.makeKey({ name }), await service.makeKey({ name, account_id })];
  }

  async function expectRefused(keys, { env }, listed = keys) {
    const { code, stderr } = await keyward(["keys", "revoke", "--", keys[0].name], { env });
    expect([code, await statusesOf(...keys)]).toEqual([2, ["active", "active"]]);
    for (const { id } of listed) expect(stderr).toContain(id);
  }

  it("on a later page", async () => {
    const keys = await twins();
    const proxy = await proxyFor(service, async (call, forward) =>
      isSearch(call)
        ? jsonAnswer(200, await service.root.searchPage({ ...JSON.parse(call.body), limit: 1 }))
        : forward(),
    );
    await expectRefused(keys, proxy);
  });

  it("beyond the pages that are read", async () => {
    const keys = await twins();
    const [row] = (await service.root.searchPage({ query: keys[0].name })).data;
    const endless = jsonAnswer(200, { data: [row], next_cursor: "more" });
    await expectRefused(keys, await proxyFor(service, (call, forward) => (isSearch(call) ? endless : forward())), [
      keys[0],
    ]);
  });

  it.each([
    ["says that its index is incomplete", ({ data }) => ({ data: data.slice(1), next_cursor: null, incomplete: true })],
    [
      "can't say so, as in release 0.2",
      ({ data }) => ({ data: [{ key: data[0].key, problem: null }], next_cursor: null }),
    ],
  ])("by a search that %s", async (_how, reword) => expectRefused(await twins(), await searching(reword)));

  it("when the name has no word to index", async () => expectRefused(await twins("???"), {}));
});
