/** Importing many rows together, and rows whose hashes were imported before. */
import bcrypt from "bcryptjs";
import { describe, expect, it } from "vitest";
import { hashToken } from "../../../functions/rules/keys/token.ts";
import { expectWholeTable } from "../../support/invariants.ts";
import { isWrite } from "../../support/proxy.ts";
import { atOnce, collect, tally, uniqueId, useService } from "../../support/service.ts";

const service = useService();
const newToken = () => `${crypto.randomUUID()}_legacy`;
const shaRow = (token, more) => ({
  hash: { algorithm: "sha256", value: hashToken(token) },
  scopes: ["catalog:read"],
  ...more,
});
const bcryptRow = (token, more) =>
  shaRow(token, {
    hash: { algorithm: "bcrypt", value: bcrypt.hashSync(token, 4) },
    key_prefix: token.slice(0, 12),
    ...more,
  });
const one = async (row, options) => (await service.root.keys.import([row], options))[0];
const lastEvent = async (key_id) => (await service.root.events.page({ key_id })).data[0];
const statuses = (results) => tally(results.flat().map(({ status }) => status));

describe("many rows", () => {
  it("go in few transactions, whatever their size, each key with its own audit event", async () => {
    const { id: account_id } = await service.root.accounts.create({ id: uniqueId(), limits: { max_active_keys: 200 } });
    const long = Array.from({ length: 60 }, (_, n) => `w${n}`)
      .join(" ")
      .slice(0, 200);
    const tokens = Array.from({ length: 100 }, newToken);
    const rows = tokens.map((token, i) => shaRow(token, { account_id, name: i === 50 ? long : "k", expires_in: "1d" }));
    const calls = await service.table.during(async () =>
      expect(statuses(await service.root.keys.import(rows))).toEqual({ imported: 100 }),
    );
    expect(calls.length).toBeLessThan(25);
    expect(await collect(service.root.events.list({ account_id, action: "key.imported" }))).toHaveLength(100);
    expect([await service.use(tokens[0]), await service.use(tokens[50]), await service.use(tokens[99])]).toEqual([
      200, 200, 200,
    ]);
  });

  it("never pass an account's limit, however many imports race, and use the places of expired keys", async () => {
    const { id: account_id } = await service.root.accounts.create({ id: uniqueId(), limits: { max_active_keys: 30 } });
    await service.expire(await service.makeKey({ account_id }));
    const batch = () => Array.from({ length: 14 }, () => shaRow(newToken(), { account_id }));
    expect(statuses(await service.root.keys.import([...batch(), ...batch(), ...batch()], { dryRun: true }))).toEqual({
      imported: 30,
      failed: 12,
    });
    expect(statuses(await atOnce(4, () => service.root.keys.import(batch())))).toEqual({ imported: 30, failed: 26 });
    expect((await service.root.accounts.get(account_id)).active_keys).toBe(30);
    await expectWholeTable(service.tableUrl);
  });
});

describe.each([shaRow, bcryptRow])("a row made by %o", (makeRow) => {
  it("is refused if any field holds its token, or another row's", async () => {
    const token = newToken();
    const rows = [
      makeRow(token, { metadata: { a: [{ b: `key=${token};` }] } }),
      shaRow(newToken(), { name: `was ${token}` }),
    ];
    const results = await service.root.keys.import(rows);
    expect(results.map(({ details }) => details[0].field)).toEqual(["metadata", "name"]);
    expect(JSON.stringify(results)).not.toContain(token);
  });

  it("is told how its key has ended, and only reimport_deleted brings one back, audited and once", async () => {
    const tokens = Array.from({ length: 5 }, newToken);
    const rows = tokens.map((token) => makeRow(token));
    const ids = (await service.root.keys.import(rows)).map(({ key_id }) => key_id);
    await service.root.keys.revoke(ids[0]);
    await service.expire({ id: ids[1] });
    for (const id of [ids[2], ids[3]]) await service.root.keys.rotate(id, { end_earlier: true });
    for (const id of [ids[3], ids[4]]) await service.root.keys.delete(id, { force: true });
    const again = await service.root.keys.import(
      rows.map((row) => ({ ...row, name: "again", expires_at: null })),
      { update: true },
    );
    expect(again.filter(({ updated }) => updated)).toEqual([]);
    expect(again.map(({ ended }) => ended)).toEqual(["revoked", "expired", "replaced", "deleted", "deleted"]);

    const racing = (await atOnce(3, () => service.root.keys.import(rows, { reimportDeleted: true }))).flat();
    expect(statuses(racing)).toEqual({ imported: 1, exists: 14 });
    expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([401, 401, 401, 401, 200]);
    const { key_id } = racing.find(({ status }) => status === "imported");
    expect((await lastEvent(key_id)).changes.replaces_deleted_key).toEqual({ from: ids[4], to: key_id });
  });
});

describe("update", () => {
  it("corrects what the row gives, once, and only when asked", async () => {
    const token = newToken();
    const first = { name: "n", group: "g", rate_limit: { limit: 1, window: "1h" }, expires_in: "1d" };
    const { key_id } = await one(shaRow(token, first));
    const row = shaRow(token, { scopes: ["a:read"], rate_limit: null, expires_in: "1d" });
    const differs = ["scope", "rate_limit"];
    const calls = await service.table.during(async () => {
      expect(await one(row, { dryRun: true, update: true })).toMatchObject({
        status: "exists",
        differs,
        updated: differs,
      });
      expect(await one(row)).toEqual({
        status: "exists",
        key_id,
        differs,
        message: expect.stringContaining("differs in scope"),
      });
    });
    expect(calls.filter(isWrite)).toEqual([]);
    expect(await one(row, { update: true })).toMatchObject({ status: "exists", updated: differs });
    expect(await service.root.keys.get(key_id)).toMatchObject({ name: "n", group: "g", rate_limit: null });
    expect([(await lastEvent(key_id)).action, await service.use(token)]).toEqual(["key.updated", 403]);
    expect(await one(row, { update: true })).toEqual({ status: "exists", key_id });
  });

  it("enables a key that came in disabled, and not one that was disabled here", async () => {
    const tokens = [newToken(), newToken()];
    await one(shaRow(tokens[0], { disabled: true }));
    await service.root.keys.update((await one(shaRow(tokens[1]))).key_id, { disabled: true });
    const results = await service.root.keys.import(
      tokens.map((token) => shaRow(token, { disabled: false })),
      { update: true },
    );
    expect(results[1].message).toContain("stays disabled");
    expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([200, 401]);
  });

  it("moves no key, hands out no more than its caller holds, and leaves issued keys alone", async () => {
    const [token, issued] = [newToken(), await service.makeKey()];
    await one(shaRow(token));
    expect(await one(shaRow(token, { environment: "test" }), { update: true })).toMatchObject({
      status: "failed",
      details: [{ field: "environment" }],
    });
    const narrow = service.clientFor((await service.makeKey({ role: "admin" })).key);
    const wider = [token, issued.key].map((one) => shaRow(one, { scopes: ["a:admin"] }));
    expect(await narrow.keys.import(wider, { update: true })).toEqual([
      expect.objectContaining({ error: "forbidden" }),
      { status: "exists", key_id: issued.id },
    ]);
  });

  it("takes a stored token out without copying it into the audit log", async () => {
    const token = newToken();
    const { key_id } = await one(shaRow(token));
    await service.root.keys.update(key_id, { metadata: { source_id: token } });
    await one(shaRow(token, { metadata: null }), { update: true });
    expect((await lastEvent(key_id)).changes).toEqual({ metadata: { from: "(held the token)", to: {} } });
  });
});
