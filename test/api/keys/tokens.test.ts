import { describe, expect, it } from "vitest";
import { advanceClock } from "../../support/clock.ts";
import { startInstance } from "../../support/instance.ts";
import { outcomeOf, useService } from "../../support/service.ts";
import { itemsAbout } from "../../support/table.ts";

const services = { "with usage history": useService(), "without it": useService({ config: { usageHistory: false } }) };
const service = services["with usage history"];
const statusesOf = (issued) => Promise.all(issued.map(({ key }) => service.use(key)));
const inDays = (seconds) => (seconds - Date.now() / 1000) / 86_400;

describe.each(Object.keys(services))("%s", (name) => {
  it.each([{}, { quota: { limit: 9, period: "day" } }])(
    "each working token of a key with %j has its own last use",
    async (limits) => {
      const { root, makeKey, use } = services[name];
      const first = await makeKey({ expires_in: "30d", ...limits });
      const second = await root.keys.rotate(first.id, { overlap: "1h" });
      await root.keys.rotate(first.id, { overlap: "0s" });
      const current = await root.keys.rotate(first.id, { overlap: "2h" });
      await use(first.key);
      await use(second.key);
      const tokens = await root.keys.tokens(first.id);
      expect(tokens).toMatchObject([
        { prefix: current.key_prefix, issued_at: current.rotated_at, ends_at: first.expires_at, last_used_at: null },
        { last_used_at: null },
        { prefix: first.key_prefix, issued_at: first.created_at, last_used_at: expect.any(String) },
      ]);
      expect(Date.parse(tokens[2].ends_at) - Date.parse(second.rotated_at)).toBe(3_600_000);
      expect((await root.keys.get(first.id)).last_used_at).toBe(tokens[2].last_used_at);
    },
  );

  it("rotations don't pile last uses up, and never lose the key's", async () => {
    const { root, makeKey, use, tableUrl } = services[name];
    let issued = await makeKey();
    for (let i = 0; i < 3; i++) {
      await use(issued.key);
      const { last_used_at } = await root.keys.get(issued.id);
      issued = await root.keys.rotate(issued.id, { overlap: "0s" });
      expect([(await root.keys.get(issued.id)).last_used_at, typeof last_used_at]).toEqual([last_used_at, "string"]);
    }
    expect(JSON.stringify(await itemsAbout(tableUrl, issued.id, "USAGE", "SEEN"))).not.toContain("used_");
  });
});

it("one earlier token can be ended, at once and for good, with one audit event", async () => {
  const first = await service.makeKey();
  const issued = [first, await service.root.keys.rotate(first.id), await service.root.keys.rotate(first.id)];
  const [current, , oldest] = await service.root.keys.tokens(first.id);
  const end = async (id) => outcomeOf(await service.call("POST", `/v1/keys/${first.id}/tokens/${id}/end`));
  expect([await end(oldest.id), await end(oldest.id), await end(current.id), await end("none")]).toEqual([
    "200",
    "200",
    "400 invalid_request",
    "404 token_not_found",
  ]);
  expect(await statusesOf(issued)).toEqual([401, 200, 200]);
  await service.root.keys.update(first.id, { expires_in: "9d" });
  expect([await statusesOf(issued), (await service.root.keys.tokens(first.id)).length]).toEqual([[401, 200, 200], 2]);
  const { data } = await service.root.events.page({ key_id: first.id, action: "key.token_ended" });
  expect(data.map(({ changes }) => changes)).toEqual([{ token: { from: first.key_prefix, to: null } }]);
});

it("a key that is managed from above keeps its tokens from its own account's admin", async () => {
  const { id: account_id, client } = await service.makeTenant();
  const { id } = await service.root.keys.rotate((await service.makeKey({ account_id, managed_by: "root" })).id);
  await expect(client.keys.endToken(id, (await client.keys.tokens(id))[1].id)).rejects.toMatchObject({
    code: "forbidden",
  });
});

it("end_earlier ends every token but the new one, whatever the overlap", async () => {
  const first = await service.makeKey();
  const second = await service.root.keys.rotate(first.id, { overlap: "1h" });
  const third = await service.root.keys.rotate(first.id, { overlap: "1h", end_earlier: true });
  expect(await statusesOf([first, second, third])).toEqual([401, 401, 200]);
  expect(await service.root.keys.tokens(first.id)).toHaveLength(1);
});

it("a revoked or expired key has no working token", async () => {
  const [revoked, expired] = [await service.makeKey(), await service.makeKey({ expires_in: "1s" })];
  await service.root.keys.revoke(revoked.id);
  advanceClock(1000);
  expect([await service.root.keys.tokens(revoked.id), await service.root.keys.tokens(expired.id)]).toEqual([[], []]);
});

it("an ended token is known for 90 days, with nothing of its key's rights or metadata", async () => {
  const first = await service.makeKey({ role: "admin", name: "private name", metadata: { email: "a@example.com" } });
  await service.root.keys.rotate(first.id, { overlap: "0s" });
  await service.root.keys.rotate(first.id, { overlap: "10d" });
  const ending = (await itemsAbout(service.tableUrl, first.id, "TOKEN"))
    .filter(({ ttl }) => ttl)
    .sort((a, b) => a.ttl - b.ttl);
  expect(ending.map(({ ttl }) => Math.round(inDays(ttl)))).toEqual([91, 101]);
  expect(ending[0].data).not.toMatch(/admin|private|example|catalog/);
});

it.each([
  ["a rotation with no overlap", ({ id }) => service.root.keys.rotate(id, { overlap: "0s" })],
  ["a rotation that ends earlier tokens", ({ id }) => service.root.keys.rotate(id, { end_earlier: true })],
  [
    "ending it by its id",
    async ({ id }) => {
      await service.root.keys.rotate(id);
      await service.root.keys.endToken(id, (await service.root.keys.tokens(id))[1].id);
    },
  ],
])("a token stays ended after %s, whatever the clock", async (_how, end) => {
  const issued = await service.makeKey();
  await end(issued);
  const check = startInstance(service.table.url);
  expect([await check(issued, -120), await check(issued, -400 * 86_400)]).toEqual(["overlap_ended", "overlap_ended"]);
});
