/** Lists, key limits and revoking stay right with hundreds of keys, and cost the same however many have expired. */
import { describe, expect, it } from "vitest";
import { costOf, LONG_AGO } from "../../support/fill.ts";
import { expectWholeTable } from "../../support/invariants.ts";
import { atOnce, collect, outcomeOf, tally, uniqueId, useService } from "../../support/service.ts";
import { itemsAbout } from "../../support/table.ts";

const service = useService();
const idsOf = (entries) => entries.map(({ id }) => id);
const anAccount = async (fields) => (await service.root.accounts.create({ id: uniqueId(), ...fields })).id;
const post = async (path, body) => outcomeOf(await service.call("POST", path, { body }));
const tryKey = (account_id, more) => post("/v1/keys", { name: "k", scopes: [], account_id, ...more });
const activeIn = async (id) => (await service.root.accounts.get(id)).active_keys;

it("pages 250 keys made at once exactly once each, newest first, with and without filters", async () => {
  const made = await atOnce(250, (i) => service.makeKey({ group: i % 10 === 0 ? "tenth" : "rest" }));
  const newestFirst = (keys) => idsOf(keys).sort().reverse();
  for (const limit of [7, 100]) {
    expect(idsOf(await collect(service.root.keys.list({ limit })))).toEqual(newestFirst(made));
    const tenth = await collect(service.root.keys.list({ limit, group: "tenth", status: "active" }));
    expect(idsOf(tenth)).toEqual(newestFirst(made.filter(({ group }) => group === "tenth")));
  }
  expect((await service.root.keys.page()).data).toHaveLength(20);
  expect((await service.root.keys.page({ group: "tenth", limit: 25 })).next_cursor).toBeNull();
});

it("revokes any number of an account's keys in batches, the caller's own last", async () => {
  const { id, client, token } = await service.makeTenant({ plan: "enterprise" });
  for (let batch = 0; batch < 6; batch++) {
    const hashes = Array.from({ length: 90 }, (_, i) => String(batch * 100 + i).padStart(64, "0"));
    await service.root.keys.import(
      hashes.map((value) => ({ hash: { algorithm: "sha256", value }, account_id: id, scopes: [] })),
    );
  }
  const first = await service.call("POST", `/v1/accounts/${id}/revoke-keys`, { token });
  expect(first.body).toMatchObject({ done: false, next_cursor: expect.any(String) });
  // Started again with no cursor, as after a crash.
  expect(await client.accounts.revokeKeys(id)).toEqual({ revoked: 541 - first.body.revoked, skipped: 0 });
  expect(tally((await collect(service.root.keys.list({ account_id: id }))).map(({ status }) => status))).toEqual({
    revoked: 541,
  });
  expect((await service.root.accounts.get(id)).active_keys).toBe(0);
});

describe("with many expired keys", () => {
  async function movedToTeam(expired) {
    const account_id = await anAccount({ plan: "enterprise" });
    await service.fill(expired, { account_id, expires_at: LONG_AGO });
    await service.root.accounts.update(account_id, { plan: "team" });
    return account_id;
  }

  it("a create, a look at the account and a delete cost the same at 400 as at 30", async () => {
    const costs = [];
    for (const id of [await movedToTeam(30), await movedToTeam(400)]) {
      const create = await costOf(service.table, () => service.makeKey({ account_id: id }));
      const look = await costOf(service.table, async () => expect(await activeIn(id)).toBe(1));
      await service.root.accounts.revokeKeys(id);
      costs.push([create, look, await costOf(service.table, () => service.root.accounts.delete(id))]);
    }
    expect(costs[1]).toEqual(costs[0]);
  });

  it("racing creates fill exactly the room that there is, and upkeep then frees the expired slots", async () => {
    const id = await movedToTeam(100);
    const outcomes = await atOnce(40, (i) => tryKey(id, i % 2 ? { expires_in: "1d" } : {}));
    expect(tally(outcomes)).toEqual({ 201: 20, "409 key_limit_reached": 20 });
    expect(outcomeOf(await service.call("DELETE", `/v1/accounts/${id}`))).toBe("409 account_not_empty");
    expect((await service.upkeep()).outcome).toBe("done");
    expect((await itemsAbout(service.tableUrl, id, "ACCOUNT"))[0].slots_taken).toBe(20);
    await expectWholeTable(service.tableUrl);
  });

  it("many active keys beside them are counted right", async () => {
    const account_id = await movedToTeam(250);
    await service.fill(220, { account_id, expires_at: "2999-01-01T00:00:00.000Z" });
    await service.fill(3, { account_id });
    expect([await activeIn(account_id), await tryKey(account_id)]).toEqual([223, "409 key_limit_reached"]);
  });
});
