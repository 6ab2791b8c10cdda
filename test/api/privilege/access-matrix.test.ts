import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { ROUTES } from "../../../functions/contract/route-table.ts";
import { startIssuer } from "../../support/issuer.ts";
import { isWrite } from "../../support/proxy.ts";
import { sampleRequest, trustOn } from "../../support/sample-requests.ts";
import { collect, outcomeOf, uniqueId, useService } from "../../support/service.ts";

const issuer = await startIssuer();
afterAll(() => issuer.close());
const service = useService({ config: { issuers: [issuer.url] } });
const TRUST = trustOn(issuer);

/** Every request is aimed at the account `home`, which is below root and has a sub-account. */
const world = {};
const CALLERS = ["none", "plain", "verifier", "viewer", "admin", "sibling", "child", "parent", "jwt"];

beforeAll(async () => {
  const home = await service.makeTenant({ plan: "enterprise", limits: { max_sub_accounts: 100 } });
  const sibling = await service.makeTenant({ limits: { max_sub_accounts: 1 } });
  const child = await service.makeTenant({ parent_id: home.id });
  const keyWith = async (role, account_id = home.id) =>
    (await service.makeKey({ role, account_id, scope: { kind: "all" } })).key;
  await service.root.trusts.create({
    ...TRUST,
    account_id: home.id,
    claims: { sub: "job" },
    role: "admin",
    allow_roles: true,
  });
  Object.assign(world, { home, sibling, child });
  world.tokens = {
    none: null,
    plain: await keyWith(null),
    verifier: await keyWith("verifier"),
    viewer: await keyWith("viewer"),
    admin: home.token,
    sibling: sibling.token,
    child: child.token,
    parent: await keyWith("admin", "root"),
    jwt: await issuer.sign({ sub: "job" }),
  };
});

const aKey = () => service.makeKey({ account_id: world.home.id, scopes: [] });
const aTrust = () => service.root.trusts.create({ ...TRUST, account_id: world.home.id });
const aSubAccount = () => service.root.accounts.create({ id: uniqueId(), parent_id: world.home.id });

const [K, A, T] = ["key", "account", "trust"].map((what) => `404 ${what}_not_found`);
const [NO, ASK] = ["403 forbidden", "401 invalid_credentials"];
const reads = (hidden) => [ASK, NO, NO, "200", "200", hidden, hidden, "200", "200"];
const changes = (hidden, ok = "200") => [ASK, NO, NO, NO, ok, hidden, hidden, ok, ok];

/** What each of CALLERS gets. Written out, so that it doesn't echo the route table's own roles. */
const MATRIX = {
  createKey: changes(A, "201"),
  listKeys: reads(A),
  getKey: reads(K),
  getKeyUsage: reads(K),
  listTokens: reads(K),
  endToken: changes(K),
  listRefusals: reads(K),
  getUsage: reads(A),
  search: reads("200"),
  updateKey: changes(K),
  rotateKey: changes(K),
  changeKeyCredits: changes(K),
  resetKeyUsage: changes(K),
  revokeKey: changes(K),
  deleteKey: changes(K),
  verifyKey: [ASK, NO, "valid", "valid", "valid", "invalid_credentials", "invalid_credentials", "valid", "valid"],
  importKeys: [ASK, NO, NO, NO, NO, NO, NO, "200", NO],
  keyInfo: [ASK, ...Array(7).fill("200"), NO],
  whoami: [ASK, ...Array(8).fill("200")],
  getSettings: reads("200"),
  getUpkeep: [ASK, NO, NO, NO, NO, NO, NO, "200", NO],
  createAccount: changes(A, "201"),
  listAccounts: reads(A),
  getAccount: reads(A),
  getAccountUsage: reads(A),
  changeAccountCredits: changes(A),
  resetAccountUsage: changes(A),
  updateAccount: changes(A),
  deleteAccount: changes(A),
  revokeAccountKeys: changes(A),
  createTrust: changes(A, "201"),
  listTrusts: reads(A),
  getTrust: reads(T),
  updateTrust: changes(T),
  deleteTrust: changes(T),
  listEvents: reads(A),
  health: Array(9).fill("200"),
  openApi: Array(9).fill("200"),
};

it.each(Object.keys(ROUTES))("%s answers each kind of caller as it should", async (name) => {
  expect(MATRIX, "a new route needs a row here").toHaveProperty(name);
  const outcomes = {};
  for (const caller of CALLERS) {
    const { method, path, body } = await sampleRequest(name, service, issuer, world.home.id);
    const options = { token: world.tokens[caller], body, headers: { "keyward-account": world.home.id } };
    let reply;
    const calls = await service.table.during(async () => (reply = await service.call(method, path, options)));
    outcomes[caller] = reply.body.code ?? outcomeOf(reply);
    const changed = calls.filter((call) => isWrite(call) && !call.input.Key?.pk.S.startsWith("USAGE#"));
    if (reply.status >= 400) expect(changed).toEqual([]);
  }
  expect(outcomes).toEqual(Object.fromEntries(CALLERS.map((caller, i) => [caller, MATRIX[name][i]])));
});

describe("from another account", () => {
  it("an id gets the same answer as one that doesn't exist", async () => {
    const answer = async (path) => ({
      ...(await service.call("GET", path, { token: world.sibling.token })).body,
      request_id: "",
    });
    expect(await answer(`/v1/keys/${world.home.admin.id}`)).toEqual(await answer("/v1/keys/none"));
    expect(await answer(`/v1/trusts/${(await aTrust()).id}`)).toEqual(await answer("/v1/trusts/none"));
    for (const id of [world.home.id, "root"])
      expect(await answer(`/v1/accounts/${id}`)).toEqual(await answer("/v1/accounts/none"));
  });

  it.each(["keys", "accounts", "trusts", "events"])("a cursor of %s is refused", async (list) => {
    await Promise.all([aKey(), aTrust(), aSubAccount()]);
    const { next_cursor: cursor } = await world.home.client[list].page({ limit: 1 });
    expect((await world.home.client[list].page({ cursor })).data).not.toEqual([]);
    await expect(world.sibling.client[list].page({ cursor })).rejects.toMatchObject({ code: "invalid_request" });
  });

  it("a filter finds nothing, and a verify spends nothing", async () => {
    const key = await service.makeKey({
      account_id: world.home.id,
      group: "private",
      quota: { limit: 1, period: "total" },
    });
    const { keys, events } = world.sibling.client;
    expect([await collect(keys.list({ group: "private" })), await collect(events.list({ key_id: key.id }))]).toEqual([
      [],
      [],
    ]);
    expect(await keys.verify({ key: key.key })).toEqual({ valid: false, code: "invalid_credentials" });
    expect(await service.root.keys.usage(key.id)).toMatchObject({
      last_used_at: null,
      remaining: { quota: { remaining: 1 } },
    });
  });

  it("an idempotency key neither blocks a request nor tells of another", async () => {
    const create = ({ client }, account_id) =>
      client.keys.create({ name: "k", scopes: [], account_id }, { idempotencyKey: "shared" });
    const made = [
      await create(world.home),
      await create(world.sibling),
      await create(world.child),
      await create(world.home, world.child.id),
    ];
    expect(new Set(made.map(({ id }) => id)).size).toBe(4);
  });
});
