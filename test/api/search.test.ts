import bcrypt from "bcryptjs";
import fc from "fast-check";
import { beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { Cursors } from "../../functions/api/cursors.ts";
import { search } from "../../functions/api/handlers/search.ts";
import { Checker } from "../../functions/check/checker.ts";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken } from "../../functions/rules/keys/token.ts";
import { ROOT_PRINCIPAL } from "../../functions/rules/privilege.ts";
import { Table } from "../../functions/store/table/table.ts";
import { costOf } from "../support/fill.ts";
import { expectWholeTable } from "../support/invariants.ts";
import { collect, outcomeOf, uniqueId, useService } from "../support/service.ts";
import { itemsAbout } from "../support/table.ts";
import { TRANSPORTS } from "../support/transports.ts";

const service = useService();
const idOf = (row) => (row.key ?? row.account).id;
const found = async (query, client = service.root) => (await collect(client.search(query))).map(idOf);
const problemsOf = async (query) =>
  (await collect(service.root.search(query))).map(({ problem }) => problem?.code ?? null);

describe("a search finds", () => {
  let tenant;
  let key;
  beforeAll(async () => {
    tenant = await service.makeTenant({ id: "northwind-7", name: "Große Händler AG" });
    key = await service.makeKey({ account_id: tenant.id, name: "Café storefront/EU 東京 🚀rocket" });
  });

  it.each(["caf", "CAFÉ", "  store ", "eu", "cafe storef", "storefront-eu", "東", "rocket", "🚀"])(
    "a key by %j",
    async (query) => {
      expect(await found(query)).toEqual([key.id]);
    },
  );

  it("a key by its token, its prefix however it was cut, and its id", async () => {
    const { key: token, key_prefix: prefix, id } = key;
    for (const query of [
      token,
      `${token}\n`,
      prefix,
      `${prefix}…`,
      `${prefix}...`,
      prefix.slice(0, 11),
      `${token.slice(0, 16)}…`,
      token.slice(0, 13),
      token.slice(0, -1),
      `${prefix}****`,
      `${token.slice(0, 20)}${"•".repeat(37)}`,
      `Bearer ${token}`,
      `"${token}"`,
      id,
      id.toUpperCase(),
    ]) {
      expect(await found(query, tenant.client)).toEqual([id]);
    }
  });

  it.each(["north", "NorthWind-7", "handler", "grosse", "ag"])("an account by %j, for itself too", async (query) => {
    expect([await found(query), await found(query, tenant.client)]).toEqual([[tenant.id], [tenant.id]]);
  });

  it("nothing by the middle of a word, a prefix in another case, or a token that only starts like one", async () => {
    const swapped = key.key_prefix.replace("kw_live", "KW_LIVE");
    for (const query of [
      "front",
      "wind",
      swapped,
      `${key.key.slice(0, -1)}!`,
      `${key.key}0`,
      "****",
      "%",
      "…",
      "\t#\ud800",
    ])
      expect(await found(query)).toEqual([]);
  });

  it("an imported key by its token, which never reaches the table whole", async () => {
    const tokens = [`old_${uniqueId()}_0123456789abcdef`, `slow_${uniqueId()}_0123456789abcdef`];
    const results = await service.root.keys.import([
      { hash: { algorithm: "sha256", value: hashToken(tokens[0]) }, scopes: [] },
      { hash: { algorithm: "bcrypt", value: bcrypt.hashSync(tokens[1], 4) }, key_prefix: tokens[1], scopes: [] },
    ]);
    const calls = await service.table.during(async () => {
      expect(await Promise.all([...tokens, `my key is ${tokens[0]}`].map((token) => found(token)))).toEqual([
        [results[0].key_id],
        [results[1].key_id],
        [],
      ]);
    });
    expect(calls.map(({ body }) => String(body)).join()).not.toMatch(/0123456789abcdef/i);
  });

  it("a key by the start of a token, however little of it is stored, and each key once over the pages", async () => {
    const token = "zq_7Gh2Kd9LmN4pQr6StU8vWx0Yz";
    const rows = [7, 9, 12].map((length) => ({
      hash: { algorithm: "sha256", value: hashToken(token + length) },
      key_prefix: token.slice(0, length),
      scopes: [],
    }));
    const ids = (await service.root.keys.import(rows)).map(({ key_id }) => key_id);
    expect([await found(token.slice(0, 10)), await found(`${token.slice(0, 8)}**`)]).toEqual([ids, ids]);
    const paged = [];
    let cursor;
    do {
      const page = await service.root.searchPage({ query: `${token}…`, limit: 1, cursor });
      paged.push(...page.data.map(idOf));
      cursor = page.next_cursor ?? undefined;
    } while (cursor && paged.length < 10);
    expect(paged).toEqual(ids);
    // With no mask it may be a whole token, and it is none of theirs.
    expect(await found(token)).toEqual([]);
  });

  it("no imported key for an unknown token that only shares the service's own prefix with it", async () => {
    const [own, unknown] = ["Q", "X"].map((letter) => `kw_test_${letter.repeat(32)}`);
    await service.root.keys.import([
      { hash: { algorithm: "sha256", value: hashToken(own) }, key_prefix: "kw_test_", scopes: [] },
    ]);
    expect([(await found(own)).length, await found(unknown)]).toEqual([1, []]);
  });

  it("no proof of a token in its start, for a client that reads matched_by or one of release 0.2", async () => {
    const query = key.key.slice(0, 40);
    const page = await service.root.searchPage({ query });
    expect(page).toMatchObject({ data: [{ matched_by: "prefix" }], next_cursor: expect.any(String) });
    expect(await service.root.searchPage({ query, cursor: page.next_cursor })).toEqual({ data: [], next_cursor: null });
  });

  it("no key that is only named after a token", async () => {
    const token = generateToken(DEFAULT_KEY_FORMAT, "live");
    await service.makeKey({ name: token });
    expect(await found(token)).toEqual([]);
  });
});

it("says why a key doesn't work, as the key's own page does", async () => {
  const off = await service.root.accounts.create({ id: uniqueId(), disabled: true, limits: { max_sub_accounts: 1 } });
  const below = await service.root.accounts.create({ id: uniqueId(), parent_id: off.id });
  const keys = {
    null: await service.makeKey({ rate_limit: { limit: 0, window: "1h" } }),
    revoked: await service.makeKey(),
    expired: await service.makeKey(),
    disabled: await service.makeKey({ disabled: true }),
    account_disabled: await service.makeKey({ account_id: below.id }),
    quota_exceeded: await service.makeKey({ quota: { limit: 1, period: "day" } }),
  };
  await service.root.keys.revoke(keys.revoked.id);
  await service.expire(keys.expired);
  await service.use(keys.quota_exceeded.key);
  for (const [code, { id, key }] of Object.entries(keys)) {
    const [{ problem }] = await collect(service.root.search(key));
    expect([String(problem?.code ?? null), (await service.root.keys.usage(id)).problem]).toEqual([code, problem]);
  }
  expect((await service.root.keys.usage(keys.account_disabled.id)).problem.message).toContain(off.id);
});

it("knows a replaced token and its prefix, in its overlap, after it and after later rotations", async () => {
  const first = await service.makeKey();
  const both = async ({ key, key_prefix }) => [await problemsOf(key), await problemsOf(key_prefix)].flat();
  const second = await service.root.keys.rotate(first.id);
  expect(await both(first)).toEqual([null, null]);
  await service.root.keys.endToken(first.id, (await service.root.keys.tokens(first.id))[1].id);
  expect(await both(first)).toEqual(["token_replaced", "token_replaced"]);
  expect(await problemsOf(first.key.slice(0, 18))).toEqual(["token_replaced"]);
  const third = await service.root.keys.rotate(first.id, { end_earlier: true });
  await service.root.keys.update(first.id, { name: "edited" });
  expect([await both(first), await both(second), await both(third)].flat()).toEqual([
    ...Array(4).fill("token_replaced"),
    null,
    null,
  ]);
  await service.root.keys.delete(first.id, { force: true });
  expect([await both(first), await both(third)].flat()).toEqual([]);
});

it("follows a rename and a delete at once, also of a name of a hundred words, and leaves no entry behind", async () => {
  const partner = await service.makeTenant({ limits: { max_sub_accounts: 1 } });
  const { id: account_id } = await partner.client.accounts.create({ id: uniqueId(), name: "before" });
  const nameFrom = (first) => Array.from({ length: 100 }, (_, i) => String.fromCodePoint(first + i)).join(" ");
  const [before, after] = [nameFrom(0x5000), nameFrom(0x6000)];
  const ends = (name) => Promise.all([name[0], name.at(-1)].map((query) => found(query, partner.client)));
  const { id } = await service.makeKey({ account_id, name: before });
  expect(await ends(before)).toEqual([[id], [id]]);
  await service.root.keys.update(id, { name: after });
  await service.root.accounts.update(account_id, { name: "afterwards" });
  expect([await ends(before), await ends(after), await found("before"), await found("afterw")]).toEqual([
    [[], []],
    [[id], [id]],
    [],
    [account_id],
  ]);
  await expectWholeTable(service.tableUrl);
  await service.root.keys.delete(id, { force: true });
  await service.root.accounts.delete(account_id);
  expect([
    await itemsAbout(service.tableUrl, id, "INDEX"),
    await itemsAbout(service.tableUrl, account_id, "INDEX"),
  ]).toEqual([[], []]);
});

it("reads no more for a long name when many others start like it", async () => {
  const { id: account_id, client } = await service.makeTenant({ plan: "enterprise" });
  const { id } = await service.makeKey({ account_id, name: "github-actions-deploy-repository-zebra" });
  const search = async () => expect(await found("github-actions-deploy-repository-zebra", client)).toEqual([id]);
  await search();
  const alone = await costOf(service.table, search);
  await service.fill(30, { account_id, name: "github-actions-deploy-repository-aardvark" });
  expect(await costOf(service.table, search)).toEqual(alone);
});

it("gives each match once over its pages, whatever the names and the page's size", async () => {
  const { id: account_id, client } = await service.makeTenant({ id: "zz", plan: "enterprise" });
  const word = fc.string({ unit: fc.constantFrom("x", "y"), minLength: 1, maxLength: 3 });
  const names = fc.sample(fc.array(word, { minLength: 1, maxLength: 4 }), 45).map((words) => words.join(" "));
  const keys = [];
  for (const name of names) keys.push(await service.makeKey({ account_id, name }));
  for (const [query, limit] of [
    ["x", 7],
    ["y", 1],
    ["xy", 100],
    ["x y", 2],
  ]) {
    const ids = [];
    let cursor;
    do {
      const page = await client.searchPage({ query, limit, cursor });
      ids.push(...page.data.map(idOf));
      cursor = page.next_cursor ?? undefined;
    } while (cursor);
    const expected = keys.filter(({ name }) => ` ${name}`.includes(` ${query}`)).map(({ id }) => id);
    expect([ids.sort(), expected.length > 0]).toEqual([expected.sort(), true]);
  }
});

describe("one tenant learns nothing of another", () => {
  it("by a result, or by how much its search reads", async () => {
    const [mine, theirs] = [
      await service.makeTenant(),
      await service.makeTenant({ name: "shared word", plan: "enterprise" }),
    ];
    const own = await service.makeKey({ account_id: mine.id, name: "shared" });
    const page = () => mine.client.searchPage({ query: "shared", limit: 1 });
    await page();
    const alone = await costOf(service.table, page);
    await service.fill(60, { account_id: theirs.id, name: "shared" });
    expect(await costOf(service.table, page)).toEqual(alone);
    expect(await page()).toMatchObject({ data: [{ key: { id: own.id } }], next_cursor: null });
    for (const query of [theirs.token, theirs.admin.key_prefix, theirs.admin.id, theirs.id]) {
      expect(await mine.client.searchPage({ query })).toEqual({ data: [], next_cursor: null });
    }
  });

  it("by its cursor, which also fits no other query", async () => {
    const [mine, theirs] = [await service.makeTenant(), await service.makeTenant()];
    await service.fill(2, { account_id: theirs.id });
    const { next_cursor: cursor } = await theirs.client.searchPage({ query: "k", limit: 1 });
    for (const [{ client }, query] of [
      [mine, "k"],
      [theirs, "a"],
    ]) {
      await expect(client.searchPage({ query, cursor })).rejects.toThrow(/^cursor/);
    }
  });
});

it.each([
  ["", /query: may not be empty/],
  [" \n", /query: may not be empty/],
  ["x".repeat(600), /query: may hold at most 512/],
  [7, /^query/],
])("refuses a bad query, naming the cause", async (query, message) => {
  const reply = await service.call("POST", "/v1/search", { body: { query } });
  expect([outcomeOf(reply), reply.body.message]).toEqual(["400 invalid_request", expect.stringMatching(message)]);
});

describe("lists filter", () => {
  it("keys by their metadata", async () => {
    const { id: account_id } = await service.makeTenant();
    const make = async (metadata) => (await service.makeKey({ account_id, metadata })).id;
    const [gold, numbered] = [await make({ tier: "gold", "a.b": true }), await make({ tier: 2, list: ["x"] })];
    const matching = async (metadata) =>
      (await collect(service.root.keys.list({ account_id, metadata }))).map(({ id }) => id);
    expect([
      await matching({ tier: "gold" }),
      await matching({ tier: 2 }),
      await matching({ "a.b": true, tier: "gold" }),
    ]).toEqual([[gold], [numbered], [gold]]);
    for (const metadata of [
      { tier: "Gold" },
      { tier: 2, "a.b": true },
      { list: "x" },
      { missing: "undefined" },
      { constructor: "x" },
    ]) {
      expect(await matching(metadata)).toEqual([]);
    }
    for (const query of [
      "metadata=x",
      "metadata.=x",
      "metadata.a=1&metadata.a=2",
      "metadata.__proto__=x",
      "group.a=x",
      "metadata=x&metadata.a=b",
    ]) {
      expect(outcomeOf(await service.call("GET", `/v1/keys?${query}`)), query).toBe("400 invalid_request");
    }
  });

  it("events by their actor and action", async () => {
    const { id: account_id, client, admin } = await service.makeTenant();
    await client.keys.revoke((await client.keys.create({ name: "k", scopes: [] })).id);
    const actions = async (filter) =>
      (await collect(service.root.events.list({ account_id, ...filter }))).map(({ action }) => action);
    expect(await actions({ actor: admin.id })).toEqual(["key.revoked", "key.created"]);
    expect(await actions({ action: "key.created" })).toHaveLength(2);
    expect(await actions({ actor: "root", action: "key.revoked" })).toEqual([]);
  });
});

describe("under a long prefix", () => {
  const prefix = "acmecorporationplatformservices_";
  const long = useService({ config: { keyFormat: { prefix } } });
  const ids = (query) => found(query, long.root);

  it("tells keys apart, and still finds those that show 12 characters", async () => {
    const [mine, other] = [await long.makeKey(), await long.makeKey()];
    const tokens = [`${prefix}${"0".repeat(49)}`, "legacy_0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJ"];
    const rows = tokens.map((token) => ({
      hash: { algorithm: "sha256", value: hashToken(token) },
      key_prefix: token,
      scopes: [],
    }));
    const { results } = (await long.call("POST", "/v1/keys/import", { body: { keys: rows } })).body;
    const [earlier, imported] = results.map(({ key_id }) => key_id);

    expect(mine.key_prefix).toBe(mine.key.slice(0, 36));
    for (const query of [mine.key_prefix, `${mine.key_prefix}…`]) expect(await ids(query)).toEqual([mine.id]);
    expect(await ids(`${mine.key.slice(0, 40)}…`)).toEqual([earlier, mine.id]);
    expect(await ids(`${tokens[0].slice(0, 40)}…`)).toEqual([earlier]);
    expect(await ids(`${tokens[1].slice(0, 36)}…`)).toEqual([imported]);
    expect((await ids(prefix.slice(0, 12))).sort()).toEqual([mine.id, other.id, earlier].sort());
    const paged = await long.root.searchPage({ query: `${mine.key.slice(0, 40)}…`, limit: 1 });
    const rest = await long.root.searchPage({ query: `${mine.key.slice(0, 40)}…`, cursor: paged.next_cursor });
    expect([...paged.data, ...rest.data].map(idOf)).toEqual([earlier, mine.id]);
  });
});

it("says that it may miss older keys until the table has been migrated", async () => {
  vi.stubEnv("KEYWARD_DEPLOYMENT", "not yet migrated");
  onTestFinished(() => vi.unstubAllEnvs());
  // The local server names no deployment to its functions, so the handler is called here as it would be on AWS.
  const call = {
    table: new Table("keyward", TRANSPORTS.http(service.tableUrl)),
    principal: ROOT_PRINCIPAL,
    settings: { keyFormat: DEFAULT_KEY_FORMAT },
    checker: new Checker(DEFAULT_KEY_FORMAT),
    cursors: new Cursors("secret"),
  };
  const reply = () => search(call, { body: { query: "nothing", limit: 20 } });
  expect(await reply()).toEqual({ data: [], next_cursor: null, incomplete: true });
  await service.upkeep({ deployment: "not yet migrated" });
  expect(await reply()).toEqual({ data: [], next_cursor: null });
});

it("says how it matched a key", async () => {
  const name = uniqueId("matched");
  const { id, key, key_prefix } = await service.makeKey({ name });
  const how = async (query) =>
    (await service.root.searchPage({ query })).data.find((row) => row.key?.id === id).matched_by;
  expect(await Promise.all([key, id, key_prefix, name].map(how))).toEqual(["token", "id", "prefix", "name"]);
});
