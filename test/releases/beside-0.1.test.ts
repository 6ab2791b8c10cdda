/** Release 0.1's bundles and today's, on one table. */
import { join } from "node:path";
import bcrypt from "bcryptjs";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { KEY_FIELDS } from "../../functions/rules/keys/key.ts";
import { hashToken } from "../../functions/rules/keys/token.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { costOf, LONG_AGO } from "../support/fill.ts";
import { startInstance } from "../support/instance.ts";
import { expectWholeTable } from "../support/invariants.ts";
import { startIssuer } from "../support/issuer.ts";
import { writeFiles } from "../support/package.ts";
import { buildRelease, hasRelease } from "../support/releases.ts";
import { trustOn } from "../support/sample-requests.ts";
import { samplesOf } from "../support/samples.ts";
import { atOnce, collect, sleep, startService, tally, uniqueId } from "../support/service.ts";
import { EVERY_SETTING, FIRST_SETTINGS } from "../support/settings.ts";
import { dynamo, editItem, itemsAbout } from "../support/table.ts";

const scopes = ["catalog:read"];

describe.skipIf(!hasRelease("0.1", "the tests beside release 0.1"))("beside release 0.1", () => {
  let built;
  let issuer;
  beforeAll(async () => {
    built = await buildRelease("0.1");
    issuer = await startIssuer();
  });
  afterAll(() => issuer.close());

  /** Each side has `root`, a client of its management API, and `use`, which asks its authorizer. */
  async function startBoth() {
    const config = { issuers: [issuer.url] };
    const today = await startService({ config });
    onTestFinished(today.close);
    const folder = writeFiles(scratchFolder(), { "config.json": config });
    const flags = ["--dynamodb", today.tableUrl, "--config", "config.json"];
    const { url } = await startDev(folder, flags, { KEYWARD_ROOT_KEY: today.rootKey }, join(built.lib, "cli.js"));
    const { Keyward } = await import(join(built.lib, "client.js"));
    const clientAt = (at, token = today.rootKey, more = {}) =>
      new Keyward({ url: at, token, env: {}, retries: 0, ...more });
    const use = async (token, method = "GET") =>
      (await fetch(`${url}/demo/catalog`, { method, headers: { "x-api-key": token } })).status;
    return { today, first: { url, root: clientAt(url), use }, firstClientAt: clientAt };
  }

  it.each([
    ["first", "today"],
    ["today", "first"],
  ])("keys from the %s service get the same verdicts from the %s authorizer", async (maker, checker) => {
    const both = await startBoth();
    const [{ keys, accounts }, { use }] = [both[maker].root, both[checker]];
    const make = (fields) => keys.create({ name: "k", scopes, ...fields });
    const inAccount = async (fields, more) =>
      make({ account_id: (await accounts.create({ id: uniqueId(), ...fields })).id, ...more });
    const legacy = ["legacy-sha256-token", "legacy-bcrypt-token"];
    await keys.import([
      { hash: { algorithm: "sha256", value: hashToken(legacy[0]) }, scopes },
      { hash: { algorithm: "bcrypt", value: bcrypt.hashSync(legacy[1], 4) }, key_prefix: legacy[1], scopes },
    ]);
    const [replaced, ended, revoked, expired] = [
      await make(),
      await make(),
      await make(),
      await make({ expires_in: "1s" }),
    ];
    const current = await keys.rotate(replaced.id);
    await keys.rotate(ended.id, { overlap: "0s" });
    expect(await use(revoked.key)).toBe(200);
    await keys.revoke(revoked.id);
    await sleep(1000);

    const verdicts = {
      200: [...legacy, replaced.key, current.key, (await inAccount({}, { ...FIRST_SETTINGS, disabled: false })).key],
      401: [
        ended,
        revoked,
        expired,
        await make({ disabled: true }),
        await make({ environment: "test" }),
        await inAccount({ disabled: true }),
      ],
      403: [
        await make({ scopes: [] }),
        await make({ allowed_ips: ["192.0.2.0/24"] }),
        await make({ quota: { limit: 0, period: "day" } }),
        await inAccount({ limits: { rate_limit: { limit: 0, window: "1h" } } }),
      ],
    };
    for (const [status, all] of Object.entries(verdicts)) {
      expect(await Promise.all(all.map((one) => use(one.key ?? one)))).toEqual(all.map(() => Number(status)));
    }
  });

  it("both authorizers share a key's and an account's limits exactly", async () => {
    const { today, first } = await startBoth();
    const { id: account_id } = await today.root.accounts.create({
      id: uniqueId(),
      limits: { rate_limit: { limit: 9, window: "1h" } },
    });
    for (const [fields, passes] of [
      [{ quota: { limit: 7, period: "total" } }, 7],
      [{ quota: { limit: 99, period: "total" }, account_id }, 9],
    ]) {
      const { key } = await today.makeKey(fields);
      expect(tally(await atOnce(30, (i) => [today, first][i % 2].use(key)))).toEqual({ 200: passes, 403: 30 - passes });
    }
  });

  it("release 0.1's authorizer answers 5xx exactly while a key or its account uses a later restriction", async () => {
    const { today, first } = await startBoth();
    const { keys, accounts } = today.root;
    const [known] = await itemsAbout(today.tableUrl, (await first.root.keys.create({ name: "k", scopes })).id, "TOKEN");
    const later = Object.keys(KEY_FIELDS).filter((name) => name !== "info" && !(name in JSON.parse(known.data)));
    const { id, key } = await today.makeKey({ ...FIRST_SETTINGS, disabled: false });
    const { key: rotated } = await keys.rotate(id);
    const verdicts = () => Promise.all([key, rotated].map((token) => first.use(token)));
    for (const [name, value] of [
      ...later.map((one) => [one, EVERY_SETTING[one]]),
      ["quota", { limit: 60, period: "week" }],
    ]) {
      await keys.update(id, { [name]: value });
      expect(await verdicts(), name).toEqual([503, 503]);
      await keys.update(id, { [name]: name === "prepaid" ? false : null });
      expect(await verdicts(), name).toEqual([200, 200]);
    }

    for (const fields of [{ prepaid: true }, { limits: { quota: { limit: 5, period: "day" } } }]) {
      const parent = await accounts.create({ id: uniqueId(), limits: { max_sub_accounts: 1 } });
      const child = await accounts.create({ id: uniqueId(), parent_id: parent.id });
      const below = await today.makeKey({ account_id: child.id });
      await accounts.update(parent.id, fields);
      expect(await first.use(below.key)).toBe(503);
    }

    await editItem(today.tableUrl, `TOKEN#${hashToken(key)}`, "-", (item) => (item.v = 99));
    expect([await first.use(key), await today.use(key)]).toEqual([503, 503]);
  });

  it("a quota that becomes weekly keeps what release 0.1 counted today", async () => {
    const { today, first } = await startBoth();
    const { id, key } = await today.makeKey({ quota: { limit: 2, period: "day" } });
    await first.use(key);
    await today.root.keys.update(id, { quota: { limit: 2, period: "week" } });
    expect([await today.use(key), await today.use(key)]).toEqual([200, 403]);
  });

  it("an edit by release 0.1's client drops no later limit", async () => {
    const { today, firstClientAt } = await startBoth();
    const old = firstClientAt(today.url);
    const shared = { prepaid: true, limits: { quota: { limit: 5, period: "week" } } };
    const { id: account_id } = await today.root.accounts.create({ id: uniqueId(), ...shared });
    const { limits, prepaid } = EVERY_SETTING;
    const { id } = await today.makeKey({ account_id, limits, prepaid });
    await old.keys.update(id, { ...FIRST_SETTINGS, rate_limit: null, quota: null });
    await old.keys.rotate(id);
    for (const limits of [{ rate_limit: null, max_active_keys: 9 }, null])
      await old.accounts.update(account_id, { limits });
    expect(await today.root.keys.get(id)).toMatchObject({ limits, prepaid });
    expect(await today.root.accounts.get(account_id)).toMatchObject(shared);
  });

  it("release 0.1's client works with today's service", async () => {
    const { today, firstClientAt } = await startBoth();
    const { keys, accounts, trusts, events } = firstClientAt(today.url);
    const { id: account_id } = await accounts.create({ id: uniqueId(), plan: "team" });
    const key = await keys.create({ name: "k", scopes, account_id, ...FIRST_SETTINGS });
    const rotated = await keys.rotate((await keys.update(key.id, { disabled: false })).id);
    expect((await keys.verify({ key: rotated.key, ip: "127.0.0.1", method: "GET" })).code).toBe("valid");
    await trusts.delete((await trusts.create({ ...trustOn(issuer), account_id })).id);
    expect(await accounts.revokeKeys(account_id)).toEqual({ revoked: 1, skipped: 0 });
    expect(await collect(events.list({ key_id: key.id }))).toHaveLength(4);
    await accounts.delete(account_id);
    await expect(keys.get(key.id)).rejects.toMatchObject({ code: "key_not_found" });
  });

  it("an upgrade recognises a repeat of a request that release 0.1 carried out", async () => {
    const { today, first } = await startBoth();
    const requests = { accounts: { id: uniqueId() }, keys: { name: "k", scopes }, trusts: trustOn(issuer) };
    for (const [kind, body] of Object.entries(requests)) {
      await first.root[kind].create(body, { idempotencyKey: "once" });
      await expect(today.root[kind].create(body, { idempotencyKey: "once" })).rejects.toMatchObject({
        code: "already_done",
      });
    }
  });

  it("an upgrade makes search find what release 0.1 stored, and what it changed after a rollback", async () => {
    const { today, first } = await startBoth();
    const renamed = await today.makeKey({ name: "earlier name" });
    await first.root.keys.update(renamed.id, { name: "later name" });
    const { id: account_id } = await first.root.accounts.create({ id: "contoso", name: "Fabrikam" });
    const old = await first.root.keys.create({ name: "warehouse", scopes, account_id });
    await first.use(old.key);
    const current = await first.root.keys.rotate(old.id);

    const upgraded = await startService({ dynamodb: today.tableUrl, rootKey: today.rootKey });
    onTestFinished(upgraded.close);
    const found = async (query) =>
      (await collect(upgraded.root.search(query))).map((row) => (row.key ?? row.account).id);
    for (const query of ["wareh", old.key, current.key, current.key_prefix, old.id])
      expect(await found(query)).toEqual([old.id]);
    expect([await found("fabri"), await found("later"), await found("earlier")]).toEqual([
      [account_id],
      [renamed.id],
      [],
    ]);
    expect(await upgraded.root.keys.tokens(old.id)).toMatchObject([
      { prefix: current.key_prefix },
      { prefix: null, issued_at: null, last_used_at: null },
    ]);
    await expectWholeTable(today.tableUrl);
  });

  it("a token that only release 0.1 has checked keeps its last use when it is replaced", async () => {
    const { today, first } = await startBoth();
    const { id, key } = await today.makeKey();
    await first.use(key);
    const { last_used_at } = await today.root.keys.rotate(id);
    expect([typeof last_used_at, (await today.root.keys.tokens(id)).map((token) => token.last_used_at)]).toEqual([
      "string",
      [null, last_used_at],
    ]);
  });

  it("release 0.1 refuses each token that today's has ended", async () => {
    const { today, first } = await startBoth();
    const oldest = await today.makeKey();
    const issued = [oldest, await today.root.keys.rotate(oldest.id), await today.root.keys.rotate(oldest.id)];
    const verdicts = () => Promise.all(issued.map(({ key }) => first.use(key)));
    await today.root.keys.endToken(oldest.id, (await today.root.keys.tokens(oldest.id))[2].id);
    await first.root.keys.update(oldest.id, { name: "edited" });
    expect(await verdicts()).toEqual([401, 200, 200]);
    issued.push(await today.root.keys.rotate(oldest.id, { end_earlier: true }));
    expect(await verdicts()).toEqual([401, 401, 401, 200]);
  });

  it("once a rollback is prepared, no used key looks idle to release 0.1", async () => {
    const { today, first } = await startBoth();
    const [early, late] = [await today.makeKey(), await today.makeKey()];
    for (const use of [
      () => first.use(early.key),
      () => today.use(early.key),
      () => today.use(late.key),
      () => first.use(late.key),
    ])
      await use();
    const lastUses = async ({ root }) => (await root.keys.page()).data.map(({ last_used_at }) => last_used_at);
    const truth = await lastUses(today);
    expect(await lastUses(first)).not.toEqual(truth);
    const [command] = samplesOf("docs/upgrading.md", "sh").filter((sample) => sample.startsWith("keyward dev"));
    const { code } = await startDev(scratchFolder(), [
      ...command.trim().split(" ").slice(2),
      "--dynamodb",
      today.tableUrl,
    ]);
    expect([code, await lastUses(first)]).toEqual([0, truth]);
  });

  it("today's authorizer sees within 30 seconds what a service of 0.1 does to an account", async () => {
    const { today, first } = await startBoth();
    const [before, after] = [await today.makeTenant(), await today.makeTenant()];
    const rolledBack = startInstance(today.tableUrl);
    expect(await rolledBack(before.admin)).toBe("valid");
    await today.prepareRollback();
    await first.root.accounts.update(before.id, { disabled: true });
    expect(await rolledBack(before.admin, 22)).toBe("account_disabled");

    // A table that only release 0.1 has had holds no cache versions at all.
    await dynamo(today.tableUrl, "DeleteItem", {
      TableName: "keyward",
      Key: { pk: { S: "ACCOUNT#*" }, sk: { S: "-" } },
    });
    const neverUpgraded = startInstance(today.tableUrl);
    expect(await neverUpgraded(after.admin)).toBe("valid");
    await first.root.accounts.update(after.id, { disabled: true });
    expect(await neverUpgraded(after.admin, 22)).toBe("account_disabled");
  });

  it("a rollback can use all that today's stored, and the next upgrade puts the counts right by itself", async () => {
    const { today, first, firstClientAt } = await startBoth();
    const { id: account_id } = await today.root.accounts.create({ id: uniqueId(), limits: { max_active_keys: 3 } });
    const gone = await today.makeTenant();
    await today.root.trusts.create({ ...trustOn(issuer), account_id });
    const lasting = await today.makeKey({ account_id });
    const expiring = await today.makeKey({ account_id, expires_in: "1d" });
    await today.fill(3, { account_id, expires_at: LONG_AGO });

    const old = first.root;
    const jwt = await issuer.sign({ sub: "nobody" });
    expect((await firstClientAt(first.url, jwt, { account: account_id }).keys.page()).data).toHaveLength(5);
    await old.keys.create({ name: "k", scopes, account_id });
    await expect(old.keys.create({ name: "k", scopes, account_id })).rejects.toMatchObject({
      code: "key_limit_reached",
    });
    await old.keys.update(expiring.id, { expires_at: null });
    await old.keys.revoke(lasting.id);
    await old.accounts.revokeKeys(gone.id);
    await old.accounts.delete(gone.id);
    expect([await today.use(lasting.key), await today.use(expiring.key)]).toEqual([401, 200]);

    // Before any migration has run.
    expect((await today.root.accounts.get(account_id)).active_keys).toBe(2);
    await expect(today.root.keys.get(gone.admin.id)).rejects.toMatchObject({ code: "key_not_found" });
    expect(await itemsAbout(today.tableUrl, gone.admin.id, "KEYS")).toHaveLength(1);

    const upgraded = await startService({ dynamodb: today.tableUrl, rootKey: today.rootKey });
    onTestFinished(upgraded.close);
    await expectWholeTable(today.tableUrl);
    expect(await itemsAbout(today.tableUrl, gone.admin.id, "KEYS", "KEY", "TOKEN", "USAGE")).toEqual([]);
    await upgraded.fill(300, { account_id, expires_at: LONG_AGO });
    expect((await costOf(upgraded.table, () => upgraded.makeKey({ account_id }))).items).toBeLessThan(50);
    await expect(upgraded.makeKey({ account_id })).rejects.toMatchObject({ code: "key_limit_reached" });
  });
});
