import { describe, expect, it } from "vitest";
import { advanceClock } from "../../support/clock.ts";
import { collect, startService, useService } from "../../support/service.ts";

const service = useService();

it("finds keys by status, and old, unused and soon-to-expire ones", async () => {
  const { id: account_id } = await service.root.accounts.create({ id: "filters" });
  const make = (name, more) => service.makeKey({ name, account_id, ...more });
  const names = async (query) =>
    (await collect(service.root.keys.list({ account_id, ...query }))).map(({ name }) => name).sort();
  const [used, rotated, revoked, expired] = await Promise.all(
    ["used", "rotated", "revoked", "expired"].map((name) => make(name)),
  );
  await Promise.all([
    make("soon", { expires_in: "2d" }),
    make("late", { expires_in: "90d" }),
    make("disabled", { disabled: true }),
  ]);
  await service.root.keys.revoke(revoked.id);
  await service.expire(expired);
  advanceClock(2000);
  await Promise.all([service.use(used.key), service.root.keys.rotate(rotated.id), make("young")]);

  const [old, idle] = await Promise.all([
    names({ older_than: "3s", status: "active" }),
    names({ unused_for: "3s", status: "active" }),
  ]);
  expect(old).toEqual(["late", "soon", "used"]);
  expect(idle).toEqual(["late", "rotated", "soon"]);
  expect(await names({ expires_within: "7d" })).toEqual(["soon"]);
  for (const status of ["revoked", "expired", "disabled"]) expect(await names({ status })).toEqual([status]);
});

describe("the audit log", () => {
  it("says who changed what, when and from where, once for each change, and outlives the key", async () => {
    const tenant = await service.makeTenant();
    const { id } = await tenant.client.keys.create({ name: "audited", scopes: ["catalog:read"] });
    const edit = await service.call("PATCH", `/v1/keys/${id}`, {
      body: { group: "g" },
      headers: { "x-forwarded-for": "192.0.2.1" },
    });
    await service.root.keys.update(id, { group: "g" });
    await tenant.client.keys.rotate(id);
    await Promise.all([tenant.client.keys.revoke(id), tenant.client.keys.revoke(id)]);
    await tenant.client.keys.delete(id);

    const events = await collect(tenant.client.events.list({ key_id: id, limit: 2 }));
    expect(events.map(({ action }) => action)).toEqual([
      "key.deleted",
      "key.revoked",
      "key.rotated",
      "key.updated",
      "key.created",
    ]);
    expect(events[0]).toMatchObject({
      actor: tenant.admin.id,
      actor_name: "admin",
      account_id: tenant.id,
      name: "audited",
    });
    expect(events[3]).toMatchObject({
      actor: "root",
      source_ip: "127.0.0.1",
      request_id: edit.headers.get("x-request-id"),
    });
    expect(events[3].changes).toEqual({ group: { from: null, to: "g" } });
    const ofAccount = await collect(service.root.events.list({ account_id: tenant.id }));
    expect(ofAccount.map(({ action }) => action).slice(5)).toEqual(["key.created", "account.created"]);
    expect(await collect(service.root.events.list({ key_id: id, account_id: "root" }))).toEqual([]);
  });

  it("stops showing events at the end of their retention, before the table removes them", async () => {
    const brief = await startService({ config: { auditRetention: "1s" } });
    const written = await brief.table.during(() => brief.makeKey());
    advanceClock(2000);
    expect(String(written.at(-1).body)).toContain("key.created");
    expect(await collect(brief.root.events.list())).toEqual([]);
    await brief.close();
  });
});
