/** Caps hold under any race. */

import bcrypt from "bcryptjs";
import { afterAll, afterEach, describe, expect, it } from "vitest";
import { advanceClock } from "../../support/clock.ts";
import { LONG_AGO } from "../../support/fill.ts";
import { startIssuer } from "../../support/issuer.ts";
import { commitOf, passOn } from "../../support/proxy.ts";
import { trustOn } from "../../support/sample-requests.ts";
import { atOnce, collect, outcomeOf, tally, uniqueId, useService } from "../../support/service.ts";

const issuer = await startIssuer();
afterAll(() => issuer.close());
const service = useService({ config: { issuers: [issuer.url] } });
afterEach(() => {
  service.table.intercept = passOn;
});

const anAccount = async (fields) => (await service.root.accounts.create({ id: uniqueId(), ...fields })).id;
const post = async (path, body) => outcomeOf(await service.call("POST", path, { body }));
const activeIn = async (id) => (await service.root.accounts.get(id)).active_keys;

describe("a key whose expiry is put off at the last moment", () => {
  async function extendedTooLate(account_id, meanwhile) {
    const { id, key, expires_at } = await service.makeKey({ account_id, expires_in: "3s" });
    const held = service.table.hold(commitOf("key.updated"));
    const editing = service.call("PATCH", `/v1/keys/${id}`, { body: { expires_at: null } });
    await held.reached;
    advanceClock(Date.parse(expires_at) - Date.now() + 20);
    await meanwhile();
    held.release();
    return [outcomeOf(await editing), await service.use(key)];
  }

  it("stays expired once a create has taken its place", async () => {
    const id = await anAccount({ limits: { max_active_keys: 1 } });
    expect(await extendedTooLate(id, () => service.makeKey({ account_id: id }))).toEqual(["400 invalid_request", 401]);
    expect(await activeIn(id)).toBe(1);
  });

  it("stays expired once its account has been deleted", async () => {
    const id = await anAccount();
    expect(await extendedTooLate(id, () => service.root.accounts.delete(id))).toEqual(["404 key_not_found", 401]);
  });
});

it("an account is not deleted from under a key that was rotated back to life meanwhile", async () => {
  const account_id = await anAccount();
  await service.fill(1, { account_id, expires_at: LONG_AGO });
  const [{ id }] = await collect(service.root.keys.list({ account_id }));
  const held = service.table.hold(commitOf("account.deleted"));
  const deleting = service.call("DELETE", `/v1/accounts/${account_id}`);
  await held.reached;
  await service.root.keys.rotate(id, { expires_in: "1d" });
  held.release();
  expect(outcomeOf(await deleting)).toBe("409 account_not_empty");
});

it("with 95 trusts held, 5 of 30 creates at once pass", async () => {
  const body = { ...trustOn(issuer), account_id: await anAccount() };
  await service.copyTrust(await service.root.trusts.create(body), 94);
  expect(tally(await atOnce(30, () => post("/v1/trusts", body)))).toEqual({ 201: 5, "409 account_limit_reached": 25 });
});

it("of 24 bcrypt keys with one prefix that are imported at once, 16 go in", async () => {
  const row = (i) => ({
    hash: { algorithm: "bcrypt", value: bcrypt.hashSync(`${i}`, 4) },
    key_prefix: "shared-start",
    scopes: [],
  });
  const results = await atOnce(24, (i) => service.root.keys.import([row(i)]));
  expect(tally(results.map(([{ status }]) => status))).toEqual({ imported: 16, failed: 8 });
});

it("a page of large trusts or events ends early, within what Lambda may answer, and loses none", async () => {
  const account_id = await anAccount();
  // A quote takes two bytes in the body, and four once that body is put into Lambda's reply.
  const values = Array.from({ length: 50 }, (_, i) => `${i}${'"'.repeat(498)}`);
  await service.copyTrust(
    await service.root.trusts.create({ ...trustOn(issuer), account_id, claims: { sub: values } }),
    69,
  );
  for (const [list, count] of [
    [service.root.trusts, 70],
    [service.root.events, 71],
  ]) {
    const ids = (await collect(list.list({ account_id, limit: 100 }))).map(({ id }) => id);
    expect([ids.length, new Set(ids).size]).toEqual([count, count]);
  }
});

it("one Idempotency-Key makes one account, whatever the body, and not again after a delete", async () => {
  const headers = { "idempotency-key": uniqueId() };
  const create = (id) => service.call("POST", "/v1/accounts", { body: { id }, headers });
  const replies = await atOnce(6, () => create(uniqueId()));
  expect(tally(replies.map(outcomeOf))).toEqual({ 201: 1, "409 already_done": 5 });
  const [id, ...others] = new Set(replies.map(({ body }) => body.id ?? body.account_id));
  expect(others).toEqual([]);
  await service.root.accounts.delete(id);
  expect(outcomeOf(await create(id))).toBe("409 already_done");
});
