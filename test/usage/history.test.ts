/** Usage history as the API shows it. */
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { addHistory } from "../support/history.ts";
import { atOnce, outcomeOf, startService, uniqueId, useService } from "../support/service.ts";
import { itemsAbout } from "../support/table.ts";

const service = useService();
const ago = (hours) => new Date(Date.now() - hours * 3_600_000).toISOString();

/** The steps of a span, added up. */
async function totalOf(query, client = service.root) {
  const total = { valid: 0, cost: 0, refused: {} };
  for (const { valid, cost, refused } of await client.usage.steps(query)) {
    total.valid += valid;
    total.cost += cost;
    for (const [reason, count] of Object.entries(refused)) total.refused[reason] = (total.refused[reason] ?? 0) + count;
  }
  return total;
}
const NOTHING = { valid: 0, cost: 0, refused: {} };

it("counts each check of a key by its outcome, and keeps the latest refusals", async () => {
  const { id: account_id } = await service.makeTenant();
  const first = await service.makeKey({ account_id, quota: { limit: 7, period: "total" }, allowed_ips: ["127.0.0.1"] });
  const verify = (more) => service.root.keys.verify({ key: first.key, ip: "127.0.0.1", ...more });
  await atOnce(2, () => service.use(first.key));
  await verify({ cost: 5 });
  await service.use(first.key);
  await service.use(first.key, "DELETE", "/demo/catalog/secret-id");
  await verify({ ip: "192.0.2.9" });
  await verify({ environment: "test", ip: undefined });
  const second = await service.root.keys.rotate(first.id, { overlap: "0s" });
  await service.use(first.key);
  await service.root.accounts.update(account_id, { disabled: true });
  await verify({ key: second.key });
  await service.root.keys.revoke(first.id);
  await service.use(second.key);

  const reasons = [
    "revoked",
    "account_disabled",
    "token_replaced",
    "wrong_environment",
    "ip_not_allowed",
    "insufficient_scope",
    "quota_exceeded",
  ];
  expect(await totalOf({ key_id: first.id })).toEqual({
    valid: 3,
    cost: 7,
    refused: Object.fromEntries(reasons.map((one) => [one, 1])),
  });
  // Totals by day are read by the names that this release knows, so each reason must be among them.
  expect((await service.root.usage.byKey({ account_id, step: "day" })).data).toEqual([
    { key_id: first.id, ...(await totalOf({ key_id: first.id })) },
  ]);
  const refusals = await service.root.keys.refusals(first.id);
  expect(refusals.map(({ reason }) => reason)).toEqual(reasons);
  expect(refusals.slice(1, 6)).toMatchObject([
    { token_prefix: second.key_prefix },
    { token_prefix: first.key_prefix, route: "GET /demo/catalog", source_ip: "127.0.0.1" },
    { source_ip: null },
    { route: "POST /v1/keys/verify", source_ip: "192.0.2.9" },
    { route: "DELETE /demo/catalog/{id}" },
  ]);

  await atOnce(25, () => service.use(second.key));
  expect((await service.root.keys.refusals(first.id)).map(({ reason }) => reason)).toEqual(Array(20).fill("revoked"));
});

it("counts no management call, search or unknown token, nor a verify by a stranger or a test key", async () => {
  const [mine, stranger] = [await service.makeTenant(), await service.makeTenant()];
  const revoked = await service.makeKey({ account_id: mine.id });
  await service.root.keys.revoke(revoked.id);
  const tester = await service.makeKey({ account_id: mine.id, role: "verifier", environment: "test" });
  await mine.client.keys.page();
  await mine.client.searchPage({ query: revoked.key });
  await service.use(`${mine.token}x`);
  for (const verifier of [stranger.client, service.clientFor(tester.key)]) {
    for (const key of [mine.token, revoked.key]) await verifier.keys.verify({ key });
  }
  expect([
    await totalOf({}, mine.client),
    await totalOf({}, stranger.client),
    await mine.client.keys.refusals(revoked.id),
  ]).toEqual([NOTHING, NOTHING, []]);
});

describe("in a partner's accounts", () => {
  const world = {};
  beforeAll(async () => {
    const partner = await service.makeTenant({ limits: { max_sub_accounts: 2 } });
    const [busy, quiet] = [
      await service.makeTenant({ parent_id: partner.id }),
      await service.makeTenant({ parent_id: partner.id }),
    ];
    const keyWith = async ({ id: account_id }, ...hours) => {
      const key = await service.makeKey({ account_id });
      await addHistory(service, key, hours);
      return key.id;
    };
    const keys = {
      own: await keyWith(partner, { hoursAgo: 1, valid: 20 }),
      top: await keyWith(busy, { hoursAgo: 2, valid: 25, revoked: 10 }, { hoursAgo: 100, valid: 1000 }),
      second: await keyWith(busy, { hoursAgo: 2, valid: 5, cost: 50 }),
      least: await keyWith(quiet, { hoursAgo: 3, valid: 3 }, { hoursAgo: 24 * 50, valid: 7 }),
    };
    Object.assign(world, { partner, busy, quiet, keys });
  });

  it("an account's steps take in those below it, oldest first, with none left out", async () => {
    const steps = await world.partner.client.usage.steps();
    const starts = steps.map(({ start }) => Date.parse(start));
    expect(starts.map((start) => (start - starts[0]) / 3_600_000)).toEqual(starts.map((_, i) => i));
    expect(steps.length).toBe(25);
    expect(steps.map(({ valid }) => valid).filter(Boolean)).toEqual([3, 30, 20]);
    expect(await totalOf({}, world.busy.client)).toEqual({ valid: 30, cost: 75, refused: { revoked: 10 } });
  });

  it("days and hours agree, and hours older than 35 days are left out", async () => {
    const valid = async (query) => (await totalOf({ account_id: world.partner.id, ...query })).valid;
    expect([
      await valid({ from: ago(24 * 7) }),
      await valid({ from: ago(24 * 7), step: "hour" }),
      await valid({ from: ago(24 * 400) }),
    ]).toEqual([1053, 1053, 1060]);
    expect(await valid({ from: ago(101), to: ago(99), step: "hour" })).toBe(1000);
    expect(await service.root.usage.steps({ from: ago(24 * 51), to: ago(24 * 49), step: "hour" })).toEqual([]);
  });

  it("the busiest keys come from every account below, as many as are asked for", async () => {
    const { usage } = world.partner.client;
    const { own, top, second, least } = world.keys;
    expect((await usage.byKey()).data.map(({ key_id }) => key_id)).toEqual([top, own, second, least]);
    expect(await usage.byKey({ limit: 1 })).toEqual({
      data: [{ key_id: top, valid: 25, cost: 25, refused: { revoked: 10 } }],
      truncated: true,
    });
    expect((await service.root.usage.byKey({ from: ago(200) })).data[0]).toMatchObject({ key_id: top, valid: 1025 });
  });

  it("the busiest accounts are those directly below, and one row for the own keys", async () => {
    const rows = async (client) =>
      (await client.usage.byAccount()).data.map(({ account_id, valid }) => [account_id, valid]);
    const { partner, busy, quiet } = world;
    expect(await rows(partner.client)).toEqual([
      [busy.id, 30],
      [partner.id, 20],
      [quiet.id, 3],
    ]);
    expect(await rows(service.root)).toContainEqual([partner.id, 53]);
    expect(await rows(quiet.client)).toEqual([[quiet.id, 3]]);
  });

  it("history outlives a key, for those who covered it alone, and for about 400 days", async () => {
    const { busy, quiet, keys } = world;
    await service.root.keys.delete(keys.second, { force: true });
    expect((await totalOf({ key_id: keys.second }, busy.client)).valid).toBe(5);
    for (const key_id of [keys.second, keys.top, "none"])
      await expect(quiet.client.usage.steps({ key_id })).rejects.toMatchObject({ code: "key_not_found" });
    const left = await itemsAbout(service.tableUrl, keys.second, "HISTORY", "SEEN");
    expect(left.map(({ ttl }) => Math.abs((ttl - Date.now() / 1000) / 86_400 - 400.5) < 1)).toEqual([true, true]);
  });
});

it("an account that takes a deleted one's id has none of its history, which its parent keeps", async () => {
  const { id, token, admin } = await service.makeTenant();
  await service.use(token);
  await service.root.accounts.revokeKeys(id);
  await service.root.accounts.delete(id);
  const { client } = await service.makeTenant({ id });
  expect([await totalOf({}, client), (await client.usage.byKey()).data]).toEqual([NOTHING, []]);
  await expect(client.usage.steps({ key_id: admin.id })).rejects.toMatchObject({ code: "key_not_found" });
  expect((await service.root.usage.byAccount()).data).toContainEqual({
    account_id: id,
    valid: 1,
    cost: 1,
    refused: {},
    deleted: true,
  });
});

it("a verify's overlong address is cut short, and costs nobody their counts", async () => {
  const [noisy, quiet] = [await service.makeKey({ disabled: true }), await service.makeKey()];
  await service.use(quiet.key);
  await atOnce(8, () => service.root.keys.verify({ key: noisy.key, ip: `192.0.2.1:${"9".repeat(60_000)}` }));
  expect((await service.root.keys.refusals(noisy.id)).map(({ source_ip }) => source_ip.length)).toEqual(
    Array(8).fill(64),
  );
  expect((await totalOf({ key_id: quiet.id })).valid).toBe(1);
});

it.each([
  [`from=${ago(1)}&to=${ago(2)}`, /^from: may not be after to/],
  [`from=${ago(-5)}`, /^from: may not be after now/],
  [`from=${ago(24 * 36)}&step=hour`, /^from: may be at most 35 days.*use step day/],
  [`from=${ago(24 * 402)}`, /^from: may be at most 400 days/],
  ["from=yesterday", /^from: must be an RFC 3339/],
  ["step=week", /^step/],
  ["limit.toString=1", /^limit/],
  ["key_id=a&by=key", /^by: can't be given together with key_id/],
  ["key_id=a&account_id=b", /^account_id: can't/],
])("refuses a bad span or question, naming the cause (%#)", async (query, message) => {
  const reply = await service.call("GET", `/v1/usage?${query}`);
  expect([outcomeOf(reply), reply.body.message]).toEqual(["400 invalid_request", expect.stringMatching(message)]);
});

it.each([
  "from=0001-01-01T00:00:00Z&to=0001-01-02T00:00:00Z",
  "from=9999-12-30T00:00:00Z&to=9999-12-31T23:59:59Z&by=key",
])("finds nothing at the ends of time: %s", async (query) => {
  expect((await service.call("GET", `/v1/usage?${query}`)).body).toEqual({ data: [] });
});

it("with usageHistory off nothing is counted, and the settings say so", async () => {
  const off = await startService({ config: { usageHistory: false } });
  onTestFinished(off.close);
  await off.use((await off.makeKey({ name: uniqueId() })).key);
  expect([
    await totalOf({}, off.root),
    (await off.root.settings()).usage_history,
    (await service.root.settings()).usage_history,
  ]).toEqual([NOTHING, false, true]);
  expect(off.logs.join()).not.toContain("usage_mac");
});
