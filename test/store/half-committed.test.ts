/** Each test stops a transaction with some of its items committed, and sends another request meanwhile. */
import bcrypt from "bcryptjs";
import { afterAll, afterEach, describe, expect, it, vi } from "vitest";
import { getAccount } from "../../functions/store/accounts/reads.ts";
import { Table } from "../../functions/store/table/table.ts";
import { recount } from "../../functions/store/upgrades/recount-key-slots.ts";
import { LONG_AGO } from "../support/fill.ts";
import { startInstance } from "../support/instance.ts";
import { expectWholeTable } from "../support/invariants.ts";
import { startIssuer } from "../support/issuer.ts";
import { commitOf, dynamoFailure, isNoteRemoval, passOn } from "../support/proxy.ts";
import { trustOn } from "../support/sample-requests.ts";
import { collect, outcomeOf, sleep, uniqueId, useService } from "../support/service.ts";
import { abandonNotes, itemsAbout, scanTable } from "../support/table.ts";
import { TRANSPORTS } from "../support/transports.ts";
import { startTwoPhaseTable } from "../support/two-phase-table.ts";

const [issuer, table] = await Promise.all([startIssuer(), startTwoPhaseTable()]);
afterAll(() => Promise.all([issuer.close(), table.close()]));
const service = useService({ config: { issuers: [issuer.url] }, dynamodb: table.url });
afterEach(() => {
  service.table.intercept = passOn;
});

const anAccount = async (fields) => (await service.root.accounts.create({ id: uniqueId(), ...fields })).id;
const send = async (method, path, body, more) => outcomeOf(await service.call(method, path, { body, ...more }));
const tryKey = (account_id, more) => send("POST", "/v1/keys", { name: "k", scopes: [], account_id }, more);
const loseNoteRemovals = () => {
  service.table.intercept = (call, forward) =>
    isNoteRemoval(call) ? dynamoFailure(400, "AccessDeniedException") : forward();
};

/** Waits until `work` has ended, or has made so many calls to the table that it must be waiting for something. */
async function untilDoneOrWaiting(work) {
  const before = service.table.calls.length;
  let isDone = false;
  work.finally(() => (isDone = true)).catch(() => undefined);
  while (!isDone && service.table.calls.length < before + 16) await sleep(5);
}

/** Runs `second` while the transaction of `first` that holds `text` lacks its `late` items. Answers both outcomes. */
async function during(text, late, first, second) {
  const held = table.halfCommit(text, late);
  const outcomes = [first()];
  await held.reached;
  outcomes.push(second());
  await untilDoneOrWaiting(outcomes[1]);
  held.release();
  return Promise.all(outcomes);
}

it("the table shows a transaction's early items, and the old state of its late ones", async () => {
  const { id, key } = await service.makeKey();
  const look = async () => [(await service.root.keys.get(id)).status, await service.use(key)];
  const revoke = () => send("POST", `/v1/keys/${id}/revoke`);
  expect(await during("key.revoked", /^TOKEN/, revoke, look)).toEqual(["200", ["revoked", 200]]);
  expect(await look()).toEqual(["revoked", 401]);
});

describe("an instance that reads the accounts' new cache version and then the old account", () => {
  async function disabledHalfSeen() {
    const account_id = await anAccount();
    const key = await service.makeKey({ account_id });
    const check = startInstance(service.table.url);
    const held = table.halfCommit("account.updated", /^ACCOUNT#acct/);
    const disabling = send("PATCH", `/v1/accounts/${account_id}`, { disabled: true });
    await held.reached;
    for (const seconds of [0, 21, 21]) expect(await check(key, seconds)).toBe("valid");
    held.release();
    return { account_id, answer: await disabling, check: () => check(key, 21) };
  }

  it("sees the disable within 30 seconds of its answer", async () => {
    const { answer, check } = await disabledHalfSeen();
    expect([answer, await check()]).toEqual(["200", "account_disabled"]);
  });

  it("sees it too if the request got no further than its commit, and upkeep then clears the note", async () => {
    loseNoteRemovals();
    const { answer, check } = await disabledHalfSeen();
    expect([answer, await check()]).toEqual(["503 unavailable", "account_disabled"]);
    service.table.intercept = passOn;
    vi.useRealTimers();
    const versions = async () => (await scanTable(table.url)).find(({ pk }) => pk === "ACCOUNT#*");
    const before = await versions();
    await abandonNotes(table.url);
    await service.upkeep({ deployment: before.deployment.split(" ")[1] });
    expect([Object.keys(await versions()).join(), (await versions()).era]).toEqual([
      expect.not.stringContaining("pending"),
      expect.not.stringContaining(before.era),
    ]);
  });
});

describe("a trust", () => {
  it("makes no key once its delete has answered", async () => {
    const account_id = await anAccount();
    const { id } = await service.root.trusts.create({ ...trustOn(issuer), account_id });
    const asJwt = { token: await issuer.sign({ sub: "nobody" }), headers: { "keyward-account": account_id } };
    const held = table.halfCommit("trust.deleted", /^TRUSTS/);
    const deleting = send("DELETE", `/v1/trusts/${id}`);
    await held.reached;
    const commit = service.table.hold(commitOf("key.created"));
    const creating = tryKey(account_id, asJwt);
    await Promise.race([commit.reached, untilDoneOrWaiting(creating)]);
    held.release();
    expect(await deleting).toBe("200");
    commit.release();
    expect(await creating).toBe("401 invalid_credentials");
  });

  it("signs nobody in once a repeat of its delete has been told that it is gone", async () => {
    const account_id = await anAccount();
    const { id } = await service.root.trusts.create({ ...trustOn(issuer), account_id });
    const asJwt = { token: await issuer.sign({ sub: "nobody" }), headers: { "keyward-account": account_id } };
    const remove = () => send("DELETE", `/v1/trusts/${id}`);
    const again = async () => [await remove(), await send("GET", "/v1/whoami", undefined, asJwt)];
    expect(await during("trust.deleted", /^(?:TRUSTS|GUARD)/, remove, again)).toEqual([
      "200",
      ["404 trust_not_found", "401 invalid_credentials"],
    ]);
  });

  it("doesn't pass the cap of 100", async () => {
    const body = { ...trustOn(issuer), account_id: await anAccount() };
    for (let i = 0; i < 99; i++) await service.root.trusts.create(body);
    const create = () => send("POST", "/v1/trusts", body);
    expect(await during("trust.created", /^TRUSTS/, create, create)).toEqual(["201", "409 account_limit_reached"]);
  });

  it("isn't deleted from above a wider one that is just being made", async () => {
    const account_id = await anAccount();
    const body = { ...trustOn(issuer), account_id, scope: undefined };
    const { id } = await service.root.trusts.create({ ...body, scopes: [] });
    const { key: token } = await service.makeKey({ account_id, role: "admin" });
    const widen = () => send("POST", "/v1/trusts", { ...body, scopes: ["billing:admin"] });
    const uncover = () => send("DELETE", `/v1/trusts/${id}`, undefined, { token });
    expect(await during("trust.created", /^TRUSTS/, widen, uncover)).toEqual(["201", "403 forbidden"]);
  });
});

describe("an account's new count beside its old expiries", () => {
  /** It is full with one active key. The slot of an expired one is waiting for upkeep. */
  async function fullAccount() {
    const account_id = await anAccount({ limits: { max_active_keys: 1 } });
    await service.fill(1, { account_id, expires_at: LONG_AGO });
    const [expired] = await collect(service.root.keys.list({ account_id }));
    await service.makeKey({ account_id });
    return { account_id, expired };
  }

  describe.each([
    ["upkeep frees a slot", "holds_slot", () => service.upkeep()],
    ["an expired key is revoked", "key.revoked", ({ id }) => service.root.keys.revoke(id)],
    ["an expired key is deleted", "key.deleted", ({ id }) => service.root.keys.delete(id, { force: true })],
  ])("while %s", (_what, text, change) => {
    it.each([
      ["a create doesn't pass the cap", tryKey, "409 key_limit_reached"],
      [
        "a delete leaves an account with an active key",
        (id) => send("DELETE", `/v1/accounts/${id}`),
        "409 account_not_empty",
      ],
    ])("%s", async (_rule, request, refusal) => {
      await service.upkeep();
      const { account_id, expired } = await fullAccount();
      const [, outcome] = await during(
        text,
        /^EXPIRIES/,
        () => change(expired),
        () => request(account_id),
      );
      expect(outcome).toBe(refusal);
    });
  });

  it("a create doesn't pass the cap while the last slot is being taken, where only unexpired keys are counted", async () => {
    const account_id = await anAccount({ limits: { max_active_keys: 1 } });
    await service.fill(30, { account_id, expires_at: LONG_AGO });
    const create = () => send("POST", "/v1/keys", { name: "k", scopes: [], account_id, expires_in: "1d" });
    expect(await during("key.created", /^EXPIRIES/, create, create)).toEqual(["201", "409 key_limit_reached"]);
  });

  it("upkeep's recount leaves the counts true", async () => {
    const account_id = await anAccount();
    const own = new Table("keyward", TRANSPORTS.http(service.table.url));
    const create = () => service.makeKey({ account_id, expires_in: "1d" });
    await during("key.created", /^EXPIRIES/, create, async () => recount(own, await getAccount(own, account_id)));
    await expectWholeTable(table.url);
  });

  it("notes that were never removed hold nothing up, and a later create clears them", async () => {
    const account_id = await anAccount({ limits: { max_active_keys: 2 } });
    loseNoteRemovals();
    for (let i = 0; i < 2; i++) await service.makeKey({ account_id, expires_in: "1d" });
    service.table.intercept = passOn;
    expect(await tryKey(account_id)).toBe("409 key_limit_reached");
    await service.root.accounts.update(account_id, { limits: { max_active_keys: 9 } });
    const notes = async () => JSON.stringify(await itemsAbout(table.url, account_id, "ACCOUNT")).match(/pending_/g);
    expect(await notes()).toHaveLength(2);
    await abandonNotes(table.url);
    await service.makeKey({ account_id, expires_in: "1d" });
    expect(await notes()).toBeNull();
  });
});

describe("a token whose item is committed late", () => {
  const at = (method, path, body) => (id) => send(method, `/v1/keys/${id}${path}`, body);
  const [revoke, remove] = [at("POST", "/revoke"), at("DELETE", "?force=true")];
  const [disable, narrow] = [at("PATCH", "", { disabled: true }), at("PATCH", "", { scopes: [] })];
  const rotate = at("POST", "/rotate", { end_earlier: true });

  it.each([
    ["a repeated revoke", revoke, revoke, "200", 401],
    ["a repeated disable", disable, disable, "200", 401],
    ["a repeated narrowing", narrow, narrow, "200", 403],
    ["a repeated delete", remove, remove, "404 key_not_found", 401],
    ["a revoke after a delete", remove, revoke, "404 key_not_found", 401],
    ["a revoke after a rotation that dropped it", rotate, revoke, "200", 401],
  ])("has lost its rights when %s answers", async (_what, first, second, answer, status) => {
    const { id, key } = await service.makeKey();
    const again = async () => [await second(id), await service.use(key)];
    expect(await during(id, /^TOKEN/, () => first(id), again)).toEqual(["200", [answer, status]]);
  });

  it("has ended when a repeat of its rotation is told that it was done", async () => {
    const { id, key } = await service.makeKey();
    const headers = { "idempotency-key": uniqueId() };
    const request = () => send("POST", `/v1/keys/${id}/rotate`, { overlap: "0s" }, { headers });
    const again = async () => [await request(), await service.use(key)];
    expect(await during("key.rotated", /^(?:TOKEN|KEYS)/, request, again)).toEqual(["200", ["409 already_done", 401]]);
  });

  it("has ended when a sweep that found its key revoked says that it is done", async () => {
    const account_id = await anAccount();
    const { id, key } = await service.makeKey({ account_id });
    const sweep = () => service.root.accounts.revokeKeys(account_id).then(() => service.use(key));
    expect(await during("key.revoked", /^TOKEN/, () => revoke(id), sweep)).toEqual(["200", 401]);
  });
});

it("a disable isn't lost to an enable that checks already go by", async () => {
  const { id, key } = await service.makeKey({ disabled: true });
  const set = (disabled) => () => send("PATCH", `/v1/keys/${id}`, { disabled });
  await during("key.updated", /^KEYS/, set(false), set(true));
  expect(await service.use(key)).toBe(401);
});

it("a sweep catches the key that one of its admins is still committing", async () => {
  const { id: account_id, client } = await service.makeTenant();
  const create = () => client.keys.create({ name: "late", scopes: ["catalog:read"] });
  const sweep = () => service.root.accounts.revokeKeys(account_id);
  const [{ key }] = await during("key.created", /^KEYS/, create, sweep);
  expect(await service.use(key)).toBe(401);
});

it("a sweep isn't stopped by a note that was never removed, whose key it has changed itself", async () => {
  const { id: account_id, client, token } = await service.makeTenant();
  loseNoteRemovals();
  const { key } = await client.keys.create({ name: "noted", scopes: ["catalog:read"] });
  service.table.intercept = passOn;
  expect(await send("POST", `/v1/accounts/${account_id}/revoke-keys`, {}, { token })).toBe("200");
  expect([await service.use(key), await service.use(token)]).toEqual([401, 401]);
});

describe("an import", () => {
  const row = (token) => ({
    hash: { algorithm: "bcrypt", value: bcrypt.hashSync(token, 4) },
    key_prefix: token,
    scopes: [],
  });
  const statusOf = (one, options) => async () => (await service.root.keys.import([one], options))[0].status;

  it("doesn't pass the cap on bcrypt keys with one prefix", async () => {
    const next = () => row(uniqueId("shared-start"));
    await service.root.keys.import(Array.from({ length: 15 }, next));
    expect(await during("key.imported", /^BCRYPT/, statusOf(next()), statusOf(next()))).toEqual(["imported", "failed"]);
  });

  it("doesn't take a key that is still being imported for a deleted one, and import its token twice", async () => {
    const one = row(uniqueId("another-start"));
    const again = statusOf(one, { reimport_deleted: true });
    expect(await during("key.imported", /^(?:BCRYPT|KEY)/, statusOf(one), again)).toEqual(["imported", "exists"]);
  });
});

describe("the purge", () => {
  it("isn't dropped when its task shows before the account's delete", async () => {
    const account_id = await anAccount();
    const { id } = await service.makeKey({ account_id });
    await service.root.keys.revoke(id);
    await during("account.deleted", /^ACCOUNT#acct/, () => service.root.accounts.delete(account_id), service.upkeep);
    await service.upkeep();
    expect(await itemsAbout(table.url, id, "KEYS", "TOKEN")).toEqual([]);
  });

  it("removes a trust that was still being committed when its account was deleted", async () => {
    const account_id = await anAccount();
    const create = () => service.root.trusts.create({ ...trustOn(issuer), account_id });
    const held = table.halfCommit("trust.created", /^TRUSTS/);
    const creating = create();
    await held.reached;
    await service.root.accounts.delete(account_id);
    const purging = service.upkeep();
    await untilDoneOrWaiting(purging);
    held.release();
    await Promise.all([creating, purging]);
    expect(await itemsAbout(table.url, account_id, "TRUSTS")).toEqual([]);
  });
});

it("a deleted account's event has the credits of a top-up that was still being committed", async () => {
  const account_id = await anAccount({ prepaid: true });
  const topUp = () => service.root.accounts.addCredits(account_id, 50);
  await during("credits_changed", /^USAGE/, topUp, () => service.root.accounts.delete(account_id));
  const { data } = await service.root.events.page({ action: "account.deleted", limit: 1 });
  expect(data).toMatchObject([{ account_id, changes: { credits: { from: 50, to: null } } }]);
});
