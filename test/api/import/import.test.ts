import { createHash, randomBytes } from "node:crypto";
import bcrypt from "bcryptjs";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Checker } from "../../../functions/check/checker.ts";
import { DEFAULT_KEY_FORMAT, hashToken } from "../../../functions/rules/keys/token.ts";
import { Table } from "../../../functions/store/table/table.ts";
import { httpTransport } from "../../../functions/store/table/transport/http-transport.ts";
import { isWrite } from "../../support/proxy.ts";
import { atOnce, startService, tally, uniqueId, useService } from "../../support/service.ts";

const service = useService();
const legacyToken = (prefix = "old_", length = 40) => (prefix + randomBytes(60).toString("hex")).slice(0, length);
const row = (algorithm, value, more) => ({ hash: { algorithm, value }, scopes: ["catalog:read"], ...more });
const shaRow = (token, more, encoding = "hex") =>
  row("sha256", createHash("sha256").update(token).digest(encoding), more);
const bcryptRow = (token) => row("bcrypt", bcrypt.hashSync(token, 4), { key_prefix: token.slice(0, 12) });
const statusesOf = async (...rows) => (await service.root.keys.import(rows)).map(({ status }) => status);

it.each(["hex", "base64", "base64url"])("lets in a token whose SHA-256 was imported as %s", async (encoding) => {
  const token = legacyToken();
  const [{ key_id }] = await service.root.keys.import([shaRow(token, { key_prefix: token }, encoding)]);
  expect(await service.use(token)).toBe(200);
  expect((await service.root.keys.get(key_id)).key_prefix).toBe(token.slice(0, 12));
  expect(await service.root.keys.import([shaRow(token)])).toEqual([{ status: "exists", key_id }]);
});

it("gives each row its own result, and in a dry run stores nothing", async () => {
  const { id: account_id } = await service.root.accounts.create({ id: uniqueId(), limits: { max_active_keys: 0 } });
  const good = shaRow(legacyToken());
  const rows = [
    good,
    good,
    row("sha256", "abc"),
    shaRow(legacyToken(), { scopes: undefined }),
    shaRow(legacyToken(), { account_id }),
    null,
  ];
  const expected = [
    { status: "imported" },
    { status: "exists" },
    { details: [{ field: "hash.value" }] },
    { details: [{ field: "scope" }] },
    { error: "key_limit_reached" },
    { status: "failed" },
  ];
  const calls = await service.table.during(async () =>
    expect(await service.root.keys.import(rows, { dryRun: true })).toMatchObject(expected),
  );
  expect(calls.filter(isWrite)).toEqual([]);
  expect(await service.root.keys.import(rows)).toMatchObject(expected);
  await expect(service.root.keys.import(Array(101).fill(good))).rejects.toThrow(/at most 100/);
});

it.each([shaRow, bcryptRow])("never brings back a key that was since rotated, revoked or deleted", async (makeRow) => {
  const tokens = [legacyToken(), legacyToken(), legacyToken()];
  const rows = tokens.map((token) => makeRow(token));
  const [rotated, revoked, deleted] = await service.root.keys.import(rows);
  expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([200, 200, 200]);
  await service.root.keys.rotate(rotated.key_id, { overlap: "0s" });
  await service.root.keys.revoke(revoked.key_id);
  await service.root.keys.delete(deleted.key_id, { force: true });
  expect(await statusesOf(...rows)).toEqual(["exists", "exists", "exists"]);
  expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([401, 401, 401]);
});

it("imports a hash once however many race, and never over an issued key or the root key", async () => {
  const racing = shaRow(legacyToken());
  expect(tally((await atOnce(5, () => statusesOf(racing))).flat())).toEqual({ imported: 1, exists: 4 });
  const { key } = await service.makeKey({ scopes: [] });
  expect(await statusesOf(shaRow(key), shaRow(service.rootKey))).toEqual(["exists", "exists"]);
  expect([await service.use(key), await service.use(service.rootKey)]).toEqual([403, 401]);
});

describe("a bcrypt key", () => {
  function instance() {
    const credentials = () => ({ accessKeyId: "dummy", secretAccessKey: "dummy", sessionToken: "authorizer" });
    const table = new Table(
      "keyward",
      httpTransport({ region: "us-east-1", endpoint: service.table.url, credentials }),
    );
    const checker = new Checker(DEFAULT_KEY_FORMAT);
    const compare = vi.spyOn(bcrypt, "compare");
    onTestFinished(() => compare.mockRestore());
    return {
      check: (token) => checker.check(table, { token }, { environment: "live" }),
      rounds: () => compare.mock.calls.length,
    };
  }

  it("is told from others with its prefix, at 80 characters and cost 12", async () => {
    const tokens = [0, 1, 2].map(() => legacyToken("shp_svc_same", 80));
    const rows = tokens.map(bcryptRow);
    rows[2].hash.value = bcrypt.hashSync(tokens[2], 12).replace("$2b$", "$2y$");
    const results = await service.root.keys.import(rows);
    for (const [i, token] of tokens.entries()) {
      expect((await service.call("GET", "/demo/catalog", { token })).body.key_id).toBe(results[i].key_id);
    }
    expect(await service.use(legacyToken("shp_svc_same", 80))).toBe(401);
  });

  it("costs an instance one round, after which each check is one read of its status", async () => {
    const token = legacyToken();
    const [{ key_id }] = await service.root.keys.import([bcryptRow(token)]);
    const { check, rounds } = instance();
    const first = await service.table.during(() => atOnce(3, () => check(token)));
    expect(first.filter(isWrite).map(({ input }) => input.Key.pk.S)).toEqual([`USAGE#${key_id}`]);
    expect((await service.table.during(() => check(token))).map(({ operation }) => operation)).toEqual(["GetItem"]);
    await service.root.keys.update(key_id, { disabled: true });
    expect(await check(token)).toMatchObject({ reason: "disabled" });
    expect(rounds()).toBe(1);
  });

  it("costs no round for a token whose prefix matches nothing, and one for a wrong token however often it comes", async () => {
    const token = legacyToken();
    await service.root.keys.import([bcryptRow(token)]);
    const { check, rounds } = instance();
    expect([(await check(legacyToken())).reason, rounds()]).toEqual(["unknown_key", 0]);
    for (let i = 0; i < 3; i++) expect([(await check(`${token}x`)).reason, rounds()]).toEqual(["unknown_key", 1]);
  });

  it("moves to SHA-256 when it is rotated, and works through the overlap", async () => {
    const token = legacyToken();
    const [{ key_id }] = await service.root.keys.import([bcryptRow(token)]);
    const { key } = await service.root.keys.rotate(key_id);
    const { check, rounds } = instance();
    expect([(await check(key)).code, rounds()]).toEqual(["valid", 0]);
    expect((await check(token)).code).toBe("valid");
  });

  it("is refused where its check would time out, or it couldn't be found", async () => {
    const crowd = Array.from({ length: 17 }, () => bcryptRow(legacyToken("crowded_pref")));
    expect(tally(await statusesOf(...crowd))).toEqual({ imported: 16, failed: 1 });
    const good = bcryptRow(legacyToken());
    const costly = { ...good, hash: { ...good.hash, value: good.hash.value.replace("$04$", "$15$") } };
    expect(await service.root.keys.import([costly, { ...good, key_prefix: "short" }])).toMatchObject(
      [{ message: /cost/ }, { message: /first 12/ }].map(({ message }) => ({
        message: expect.stringMatching(message),
      })),
    );
  });
});

it("keeps every issued key working when the format changes, even to one of the same shape", async () => {
  const unchecked = { prefix: "ck-", length: 38, checksum: false, displayLength: 7 };
  const issued = [await service.makeKey()];
  for (const keyFormat of [unchecked, { prefix: "ck-", length: 32 }]) {
    const later = await startService({ dynamodb: service.tableUrl, config: { keyFormat } });
    issued.push(await later.makeKey());
    for (const { key } of issued) expect([await later.use(key), await service.use(key)]).toEqual([200, 200]);
    await later.close();
  }
  expect(issued[1].key_prefix).toBe(issued[1].key.slice(0, 7));
});

it("never shows a prefix that works as a token", async () => {
  const [sha, hashed] = ["twelve-chars", "twelve_chars"];
  const results = await service.root.keys.import([{ ...shaRow(sha), key_prefix: sha }, bcryptRow(hashed)]);
  const keys = await Promise.all(results.map(({ key_id }) => service.root.keys.get(key_id)));
  expect(await Promise.all(keys.map(({ key_prefix }) => service.use(key_prefix)))).toEqual([401, 401]);
  expect(await service.use(sha)).toBe(200);
});

it("under a custom format, a token that was tried just before its import works as soon as that has answered", async () => {
  const custom = await startService({ config: { keyFormat: { prefix: "ck_", length: 32 } } });
  onTestFinished(custom.close);
  const token = `ck_${"a".repeat(38)}`;
  const verdicts = async () => [await custom.use(token), (await custom.root.keys.verify({ key: token })).valid];
  expect(await verdicts()).toEqual([401, false]);
  await custom.root.keys.import([{ hash: { algorithm: "sha256", value: hashToken(token) }, scopes: ["catalog:read"] }]);
  expect(await verdicts()).toEqual([200, true]);
});
