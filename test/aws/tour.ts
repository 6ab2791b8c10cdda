/** Takes a local service through every management route and every path of the authorizer, and records its table calls. */

import bcrypt from "bcryptjs";
import { expect, vi } from "vitest";
import { checksumOf, hashToken } from "../../functions/rules/keys/token.ts";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { advanceClock } from "../support/clock.ts";
import { startIssuer } from "../support/issuer.ts";
import { once } from "../support/once.ts";
import { dynamoFailure, isNoteRemoval, passOn, startProxy } from "../support/proxy.ts";
import { trustOn } from "../support/sample-requests.ts";
import { collect, startService } from "../support/service.ts";
import { abandonNotes, dynamo, editItem, itemsAbout } from "../support/table.ts";

const keyFormat = { prefix: "ck_{env}_", length: 32 };
const scopes = ["catalog:read"];
const adminTrustOn = (issuer) => ({
  ...trustOn(issuer),
  name: "ci",
  claims: { sub: "someone" },
  role: "admin",
  scopes,
});

async function keyLifecycle({ root, makeKey, use, clientFor }) {
  const key = await makeKey();
  expect(await use(key.key)).toBe(200);
  expect(await use(key.key, "POST")).toBe(403);
  await root.keys.get(key.id);
  await root.keys.usage(key.id);
  await clientFor(key.key).keys.info();
  await root.keys.update(key.id, { name: "renamed" });
  await collect(root.keys.list({ unused_for: "0s" }));
  await collect(root.search("renamed"));
  await root.keys.refusals(key.id);
  const rotated = await root.keys.rotate(key.id);
  await root.keys.endToken(key.id, (await root.keys.tokens(key.id))[1].id);
  expect(await use(key.key)).toBe(401);
  expect((await root.keys.verify({ key: rotated.key })).valid).toBe(true);
  await root.keys.revoke(key.id);
  await root.keys.delete(key.id);
  await root.usage.steps({ key_id: key.id });
  await root.usage.byKey();
  return key.id;
}

async function limits({ root, makeKey, makeTenant, use }) {
  const own = await makeKey({ rate_limit: { limit: 1, window: "1h" }, quota: { limit: 5, period: "day" } });
  expect([await use(own.key), await use(own.key)]).toEqual([200, 403]);

  const { id } = await makeTenant({ limits: { rate_limit: { limit: 3, window: "1h" } } });
  const both = await makeKey({ account_id: id, quota: { limit: 9, period: "total" } });
  const sharedOnly = await makeKey({ account_id: id });
  expect((await root.keys.verify({ key: both.key })).valid).toBe(true);
  expect([await use(both.key), await use(sharedOnly.key), await use(both.key)]).toEqual([200, 200, 403]);
}

async function credits({ root, makeKey, makeTenant, use }) {
  const { id: account_id } = await makeTenant({ prepaid: true });
  const key = await makeKey({ account_id, prepaid: true });
  await root.keys.addCredits(key.id, 2);
  await root.accounts.addCredits(account_id, 2);
  expect(await use(key.key)).toBe(200);
  await root.keys.resetUsage(key.id);
  await root.accounts.resetUsage(account_id);
  expect((await root.accounts.usage(account_id)).remaining.credits).toBe(1);
}

/** A management call that is refused gives back what it spent. */
async function refund({ makeKey, call }) {
  const viewer = await makeKey({ role: "viewer", quota: { limit: 1, period: "total" } });
  expect((await call("GET", "/v1/keys/none", { token: viewer.key })).status).toBe(404);
  expect((await call("GET", "/v1/keys", { token: viewer.key })).status).toBe(200);
}

async function foreignTokens({ root, use }) {
  const body = `ck_live_${"a".repeat(32)}`;
  expect(await use(body + checksumOf("another"))).toBe(401);
  expect((await root.keys.verify({ key: body + checksumOf("another") })).valid).toBe(false);

  const [plain, slow] = ["legacy_sha256_token", "legacy_bcrypt_token"];
  const rows = [
    { hash: { algorithm: "sha256", value: hashToken(plain) }, scopes },
    { hash: { algorithm: "bcrypt", value: bcrypt.hashSync(slow, 4) }, key_prefix: slow.slice(0, 12), scopes },
  ];
  const results = await root.keys.import(rows);
  await root.keys.import([{ ...rows[0], name: "corrected" }], { update: true });
  expect([await use(plain), await use(slow), await use(slow), await use(`${slow}x`)]).toEqual([200, 200, 200, 401]);
  expect((await root.keys.verify({ key: slow })).valid).toBe(true);
  await root.keys.delete(results[1].key_id, { force: true });
}

async function expiryReclaim({ root, makeKey, upkeep }) {
  await root.accounts.create({ id: "small", limits: { max_active_keys: 1 } });
  const { expires_at } = await makeKey({ account_id: "small", expires_in: "1s" });
  advanceClock(Math.max(0, Date.parse(expires_at) - Date.now()) + 50);
  await makeKey({ account_id: "small" });
  expect((await upkeep()).outcome).toBe("done");
}

/** The migration finds an account that release 0.1 deleted, which left no task to say so. */
async function migration({ root, makeKey, upkeep }, tableUrl) {
  await root.accounts.create({ id: "left" });
  await makeKey({ account_id: "left" });
  await root.keys.import([
    {
      hash: { algorithm: "bcrypt", value: bcrypt.hashSync("x", 4) },
      key_prefix: "left_behind_",
      scopes,
      account_id: "left",
    },
  ]);
  await root.accounts.revokeKeys("left");
  await dynamo(tableUrl, "DeleteItem", { TableName: "keyward", Key: { pk: { S: "ACCOUNT#left" }, sk: { S: "-" } } });
  const { pk, sk } = (await itemsAbout(tableUrl, (await makeKey()).id, "KEYS"))[0];
  await editItem(tableUrl, pk, sk, (item) => delete item.indexed);
  expect(await upkeep({ deployment: "tour", rollback: "tour" })).toEqual({ outcome: "done", isMigrated: true });
}

async function accountsAndTrusts({ root, makeKey, clientFor }, issuer) {
  await root.accounts.create({ id: "partner", limits: { max_sub_accounts: 1 } });
  await root.accounts.create({ id: "customer", parent_id: "partner" });
  await root.accounts.update("customer", { name: "Customer" });
  await root.accounts.get("customer");
  await collect(root.accounts.list({ parent_id: "partner" }));

  const trust = adminTrustOn(issuer);
  const { id } = await root.trusts.create(trust);
  await root.trusts.get(id);
  await root.trusts.update(id, { name: "pipeline" });
  await collect(root.trusts.list());
  await clientFor(await issuer.sign()).keys.create({ name: "from a pipeline", scopes });
  await root.trusts.delete(id);

  await root.trusts.create({ ...trust, account_id: "customer" });
  await makeKey({ account_id: "customer", expires_in: "1h" });
  await root.accounts.revokeKeys("customer");
  await root.accounts.delete("customer");
}

/** Notes that transactions left behind: the functions look at the items that they name, and later clear them. */
async function notesLeftBehind({ root, makeKey, clientFor, upkeep }, issuer, proxy, tableUrl) {
  const trust = adminTrustOn(issuer);
  for (const account_id of ["recent", "abandoned"]) {
    await root.accounts.create({ id: account_id, limits: { max_active_keys: 1 } });
    proxy.intercept = (call, forward) =>
      isNoteRemoval(call) && !String(call.body).includes("ACCOUNT#*") ? dynamoFailure(400, "AccessDenied") : forward();
    const { id } = await makeKey({ account_id, expires_in: "1h", prepaid: true });
    await expect(makeKey({ account_id })).rejects.toMatchObject({ code: "key_limit_reached" });
    await root.trusts.create({ ...trust, account_id });
    await clientFor(await issuer.sign(), { account: account_id }).whoami();
    proxy.intercept = passOn;
    if (account_id === "abandoned") await abandonNotes(tableUrl);
    await upkeep({ deployment: account_id });
    await root.keys.addCredits(id, 1);
    await root.keys.revoke(id);
    await root.accounts.delete(account_id);
    await upkeep();
  }
  await root.accounts.create({ id: "overtaken" });
  proxy.intercept = (call, forward) =>
    /REMOVE #pending_|^{.*"Key".*"TRUST#/.test(call.body) && /^(Update|Delete)Item/.test(call.operation)
      ? dynamoFailure(400, "AccessDenied")
      : forward();
  const [gone, kept] = [
    await root.trusts.create({ ...trust, account_id: "overtaken" }),
    await root.trusts.create({ ...trust, account_id: "overtaken" }),
  ];
  await root.trusts.delete(gone.id);
  await expect(root.trusts.delete(gone.id)).rejects.toMatchObject({ code: "trust_not_found" });
  await root.trusts.update(kept.id, { name: "noted" });
  proxy.intercept = passOn;
  const [{ pk, sk }] = await itemsAbout(tableUrl, kept.id, "TRUSTS");
  await editItem(tableUrl, pk, sk, ({ data }) => (data.name = "changed since"));
  await root.accounts.delete("overtaken");
  await upkeep();
  await editItem(tableUrl, "ACCOUNT#*", "-", (item) => {
    item.pending_0 = JSON.stringify({ at: 0, items: [["ACCOUNT#recent", "-", null]] });
  });
  await upkeep({ deployment: "abandoned" });
}

/** The commit's reply is lost and the repeat fails against it, so the function looks for its audit event. */
async function commitInDoubt({ makeKey }, proxy) {
  let attempts = 0;
  proxy.intercept = async ({ operation }, forward) => {
    if (operation !== "TransactWriteItems") return forward();
    if (++attempts > 1) {
      const CancellationReasons = [{ Code: "ConditionalCheckFailed" }];
      return dynamoFailure(400, "TransactionCanceledException", { CancellationReasons });
    }
    await forward();
    return dynamoFailure(500, "InternalServerError");
  };
  await makeKey();
  proxy.intercept = (_call, forward) => forward();
}

/** The table calls of the functions, and the management routes that answered with success. */
async function takeTour() {
  const [table, issuer] = await Promise.all([startEmbeddedTable(), startIssuer()]);
  const proxy = await startProxy(table.url);
  const service = await startService({ dynamodb: proxy.url, config: { keyFormat, issuers: [issuer.url] } });
  const afterSetUp = proxy.calls.length;
  let beforeClosing;
  try {
    const keyId = await keyLifecycle(service);
    for (const leg of [limits, credits, refund, foreignTokens, expiryReclaim]) await leg(service);
    await accountsAndTrusts(service, issuer);
    await notesLeftBehind(service, issuer, proxy, table.url);
    await migration(service, table.url);
    await commitInDoubt(service, proxy);
    for (const path of [
      "/v1/audit",
      `/v1/audit?key_id=${keyId}`,
      "/v1/whoami",
      "/v1/settings",
      "/v1/upkeep",
      "/openapi.json",
      "/health",
    ]) {
      expect((await service.call("GET", path)).status).toBe(200);
    }
    // Logs arrive in order, a little after their replies.
    await vi.waitFor(() => expect(service.logs.join()).toContain("GET /health"), 30_000);
  } finally {
    // As it closes, the local server makes a call of its own, which is no function's.
    beforeClosing = proxy.calls.length;
    for (const server of [service, proxy, table, issuer]) await server.close();
  }
  const lines = service.logs.map((line) => JSON.parse(line));
  return {
    calls: proxy.calls
      .slice(afterSetUp, beforeClosing)
      .map(({ headers, operation, input }) => ({ from: headers["x-amz-security-token"], operation, input })),
    routes: lines
      .filter((line) => line.function === "api" && /^(ok|valid)$/.test(line.outcome))
      .map(({ route }) => route),
  };
}

/** The tour is taken once in a run, for all the files that ask. */
export const tour = () => once("tour", takeTour);
