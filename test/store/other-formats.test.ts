/** Items as an older release might leave them, and as a newer one might write them. */
import bcrypt from "bcryptjs";
import { afterAll, describe, expect, it } from "vitest";
import { readerFor, setting } from "../../functions/rules/stored/field-declarations.ts";
import * as read from "../../functions/rules/stored/field-readers.ts";
import { TOKEN_USED } from "../../functions/store/counters/counters.ts";
import { encode } from "../../functions/store/records.ts";
import { startIssuer } from "../support/issuer.ts";
import { trustOn } from "../support/sample-requests.ts";
import { collect, outcomeOf, uniqueId, useService } from "../support/service.ts";
import { editItem, itemsAbout } from "../support/table.ts";

const issuer = await startIssuer();
afterAll(() => issuer.close());
// A newer record is shown with the values that it has, which today's schemas don't list.
const service = useService({ config: { issuers: [issuer.url], usageHistory: false }, hasNewerItems: true });

const stored = (id, ...kinds) => itemsAbout(service.tableUrl, id, ...kinds);
async function rewrite(id, kinds, edit) {
  for (const { pk, sk } of await stored(id, ...kinds)) await editItem(service.tableUrl, pk, sk, edit);
}
const rewriteKey = ({ id }, edit) => rewrite(id, ["KEYS", "TOKEN", "BCRYPT"], edit);
const withData = (more) => (item) => Object.assign(item.data, more);
const ofFormat = (v) => (item) => Object.assign(item, { v });
const outcome = async (...request) => outcomeOf(await service.call(...request));

describe.each([
  ["a later format", ofFormat(99)],
  ["an unknown field", withData({ allowed_countries: ["NZ"] })],
  ["an unknown field that is false", withData({ may_write: false })],
  ["a quota of 0 with an unknown period", withData({ quota: { limit: 0, period: "fortnight" } })],
  ["an unknown field in its rate limit", withData({ rate_limit: { limit: 9, window: "1h", burst: 1 } })],
  ["an unknown unit of time", withData({ rate_limit: { limit: 9, window: "1w" } })],
  ["an unknown kind of scope", withData({ scope: { kind: "policy" } })],
  ["an exception to its scope", withData({ scope: { kind: "all", except: ["catalog"] } })],
  ["an unknown role", withData({ role: "auditor" })],
  ["an expiry that can't be read", withData({ expires_at: "after first use" })],
])("a key with %s", (_what, edit) => {
  it("gets 5xx everywhere, is listed, is never rewritten, and can still be revoked", async () => {
    const { id: account_id } = await service.root.accounts.create({ id: uniqueId() });
    const [key, other] = [await service.makeKey({ account_id, role: "admin" }), await service.makeKey({ account_id })];
    await rewriteKey(key, edit);
    const before = await stored(key.id);
    const path = `/v1/keys/${key.id}`;
    expect([await service.use(key.key), await service.use(other.key)]).toEqual([503, 200]);
    const refused = await service.call("PATCH", path, { body: { name: "edited" } });
    expect([outcomeOf(refused), refused.body.message]).toEqual(["503 unavailable", expect.stringContaining("Upgrade")]);
    expect([
      await outcome("POST", "/v1/keys/verify", { body: { key: key.key } }),
      await outcome("GET", "/v1/keys", { token: key.key }),
      await outcome("POST", `${path}/rotate`),
      await outcome("DELETE", `${path}?force=true`),
    ]).toEqual(Array(4).fill("503 unavailable"));
    expect((await collect(service.root.keys.list({ account_id }))).map(({ id }) => id)).toEqual([other.id, key.id]);
    expect(await stored(key.id)).toEqual(before);

    const contents = async () => (await stored(key.id, "KEYS", "TOKEN")).map(({ v, data }) => [v, JSON.parse(data)]);
    const unrevoked = await contents();
    const { revoked_at } = await service.root.keys.revoke(key.id);
    expect(await contents()).toEqual(
      unrevoked.map(([v, data]) => [v, { ...data, revoked_at, updated_at: revoked_at }]),
    );
  });
});

it("a key that lacks every optional field works as if each had its default", async () => {
  const { key, ...made } = await service.makeKey();
  await rewriteKey(made, ({ data }) => {
    for (const name in data) if (data[name] === null || ["metadata", "disabled"].includes(name)) delete data[name];
    for (const token of data.tokens ?? []) delete token.ends_at;
  });
  expect(await service.root.keys.get(made.id)).toEqual(made);
  expect(await service.use(key)).toBe(200);
  expect(await service.use((await service.root.keys.rotate(made.id)).key)).toBe(200);
});

it("a key that lacks its scope is a fault, never a key with every scope", async () => {
  const key = await service.makeKey({ account_id: (await service.makeTenant()).id });
  await rewriteKey(key, ({ data }) => delete data.scope);
  expect(await service.use(key.key)).toBe(503);
});

it("what a newer release added that restricts nothing is passed over, kept and not shown", async () => {
  const key = await service.makeKey();
  const added = { info: { colour: "red" }, allowed_countries: null };
  await rewriteKey(key, withData(added));
  expect(await service.use(key.key)).toBe(200);
  expect(await service.root.keys.update(key.id, { name: "edited" })).not.toHaveProperty("info");
  for (const { data } of await stored(key.id, "KEYS", "TOKEN")) expect(JSON.parse(data)).toMatchObject(added);
});

it("a record is stored in a later format only while it uses a later restriction", () => {
  const reader = readerFor({ limits: setting(read.listOf(read.record({ burst: read.since(2, read.count) }))) });
  const formatOf = (...limits) => encode(reader, { limits }).v;
  expect([formatOf(), formatOf({ burst: null }), formatOf({ burst: null }, { burst: 0 })]).toEqual([1, 1, 2]);
});

it("a newer bcrypt key doesn't hold up the others with its prefix", async () => {
  const tokens = ["shared-start-one", "shared-start-two", "shared-start-three"];
  const results = await service.root.keys.import(
    tokens.map((token) => ({
      hash: { algorithm: "bcrypt", value: bcrypt.hashSync(token, 4) },
      key_prefix: token,
      scopes: ["catalog:read"],
    })),
  );
  await rewriteKey({ id: results[1].key_id }, ofFormat(99));
  expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([200, 503, 200]);
});

it("a newer usage item is left alone, fails no list, and stops only a key that has limits", async () => {
  const { id: account_id } = await service.root.accounts.create({ id: uniqueId() });
  const keys = [
    await service.makeKey({ account_id }),
    await service.makeKey({ account_id, quota: { limit: 9, period: "day" } }),
  ];
  // The authorizer then believes that it knows the counters, and writes without reading.
  await service.use(keys[1].key);
  const asNewer = (item) => {
    for (const name of Object.keys(item)) if (name.startsWith(TOKEN_USED)) item[name] = 1000;
    Object.assign(item, { v: 99, last_used: 1000 });
  };
  for (const { id } of keys) await editItem(service.tableUrl, `USAGE#${id}`, "-", asNewer);
  const usage = () => Promise.all(keys.map(({ id }) => stored(id, "USAGE")));
  const before = await usage();
  expect([await service.use(keys[0].key), await service.use(keys[1].key)]).toEqual([200, 503]);
  const listed = await collect(service.root.keys.list({ account_id }));
  expect(listed.map(({ last_used_at }) => Date.parse(last_used_at))).toEqual([1000, 1000]);
  expect(await usage()).toEqual(before);
});

describe("an account", () => {
  it.each([ofFormat(99), ({ data }) => (data.limits.spend = { most: 0, currency: "NZD" })])(
    "with a newer restriction stops the keys below it and takes no change, but its keys can be revoked",
    async (edit) => {
      const { id } = await service.root.accounts.create({ id: uniqueId(), limits: { max_sub_accounts: 1 } });
      const child = await service.makeTenant({ parent_id: id });
      await editItem(service.tableUrl, `ACCOUNT#${id}`, "-", edit);
      expect(await service.use(child.token)).toBe(503);
      expect([
        await outcome("POST", "/v1/keys", { body: { name: "k", scopes: [], account_id: child.id } }),
        await outcome("PATCH", `/v1/accounts/${id}`, { body: { name: "edited" } }),
        await outcome("GET", "/v1/accounts"),
        await outcome("POST", `/v1/keys/${child.admin.id}/revoke`),
      ]).toEqual(["503 unavailable", "503 unavailable", "200", "200"]);
    },
  );

  it("that lacks every optional field has no limit but the default", async () => {
    const { id, token } = await service.makeTenant();
    const shown = await service.root.accounts.get(id);
    await editItem(service.tableUrl, `ACCOUNT#${id}`, "-", ({ data }) => {
      for (const name of ["plan", "metadata", "disabled"]) delete data[name];
      data.limits = {};
    });
    expect([await service.use(token), await service.root.accounts.get(id)]).toEqual([200, shown]);
  });
});

it("a newer trust admits nobody, lets nobody fall through to a wider one, and can be deleted", async () => {
  const { id: account_id } = await service.root.accounts.create({ id: uniqueId() });
  const trust = (claims) => service.root.trusts.create({ ...trustOn(issuer), account_id, claims });
  await trust({ team: "a" });
  const newer = await trust({ team: "a", kind: "ci" });
  await rewrite(newer.id, ["TRUSTS"], withData({ allowed_ips: ["192.0.2.0/24"] }));
  const signIn = async (claims) =>
    outcome("GET", "/v1/whoami", { token: await issuer.sign(claims), headers: { "keyward-account": account_id } });
  expect([await signIn({ team: "a", kind: "ci" }), await signIn({ team: "a" })]).toEqual(["503 unavailable", "200"]);
  expect(await outcome("PATCH", `/v1/trusts/${newer.id}`, { body: { name: "edited" } })).toBe("503 unavailable");
  expect(await collect(service.root.trusts.list({ account_id }))).toHaveLength(2);
  // But for the restriction that this release doesn't know, the two give the same.
  const narrow = service.clientFor((await service.makeKey({ account_id, role: "admin", expires_in: "1h" })).key);
  await expect(narrow.trusts.delete(newer.id)).rejects.toThrow(/wider trust/);
  await service.root.trusts.delete(newer.id);
});

it("a newer audit event is shown as far as it is known", async () => {
  const { id } = await service.makeKey();
  await rewrite(id, ["KEYAUDIT"], (item) => {
    ofFormat(99)(item);
    Object.assign(item.data, { action: "key.topped_up", credits: 5, source_ip: undefined });
  });
  expect((await service.root.events.page({ key_id: id })).data).toMatchObject([
    { action: "key.topped_up", source_ip: null },
  ]);
});
