import { afterAll, describe, expect, it } from "vitest";
import { startIssuer } from "../../support/issuer.ts";
import { commitOf } from "../../support/proxy.ts";
import { uniqueId, useService } from "../../support/service.ts";

const issuer = await startIssuer();
afterAll(() => issuer.close());
const service = useService({ config: { issuers: [issuer.url] } });
const TRUST = { name: "t", issuer: issuer.url, audience: "keyward", claims: { sub: "nobody" }, role: "admin" };
const [NARROW, WIDE] = [{ scopes: ["catalog:write"] }, { scopes: ["catalog:admin"] }];

const refused = (attempt, why) =>
  expect(attempt).rejects.toMatchObject({ code: "forbidden", message: expect.stringMatching(why) });

async function admin(fields) {
  const key = await service.makeKey({ role: "admin", ...(!fields?.scope && NARROW), ...fields });
  return Object.assign(service.clientFor(key.key), { id: key.id });
}

async function pipeline(fields) {
  const sub = uniqueId();
  await service.root.trusts.create({ ...TRUST, ...NARROW, claims: { sub }, ...fields });
  return service.clientFor(await issuer.sign({ sub }));
}

describe("a narrow admin", () => {
  it("creates and imports only keys within its scope", async () => {
    const { keys } = await admin();
    expect((await keys.create({ name: "k", scopes: ["catalog:read", "catalog:delete"] })).status).toBe("active");
    for (const wider of [
      WIDE,
      { scopes: ["agents:read"] },
      { scope: { kind: "all" } },
      { scope: { kind: "read_only" } },
    ]) {
      await refused(keys.create({ name: "k", ...wider }), /wider/);
      expect(await keys.import([{ hash: { algorithm: "sha256", value: "0".repeat(64) }, ...wider }])).toMatchObject([
        { error: "forbidden" },
      ]);
    }
  });

  it("can't widen a key or itself, nor rotate, enable or prolong a wider one", async () => {
    const { keys, id } = await admin();
    const wide = await service.makeKey({ ...WIDE, disabled: true, expires_in: "1h" });
    for (const target of [id, (await service.makeKey()).id]) await refused(keys.update(target, WIDE), /wider/);
    await refused(keys.rotate(wide.id), /wider/);
    for (const edit of [{ disabled: false }, { expires_at: null }, { disabled: true, role: "admin" }])
      await refused(keys.update(wide.id, edit), /wider/);
  });

  it("can still disable, narrow and revoke a wider key", async () => {
    const { keys } = await admin();
    const wide = await service.makeKey(WIDE);
    expect((await keys.update(wide.id, { disabled: true })).status).toBe("disabled");
    expect((await keys.update(wide.id, NARROW)).scope.resources).toEqual({ catalog: ["write"] });
    expect((await keys.revoke((await service.makeKey(WIDE)).id)).success).toBe(true);
  });

  it("can't get there through a trust", async () => {
    const { trusts } = await admin();
    const [own, wide] = [
      await trusts.create({ ...TRUST, ...NARROW }),
      await service.root.trusts.create({ ...TRUST, ...WIDE }),
    ];
    await refused(trusts.create({ ...TRUST, ...WIDE }), /wider/);
    await refused(trusts.update(own.id, WIDE), /wider/);
    await refused(trusts.update(wide.id, { claims: { sub: "me" } }), /wider/);
  });

  it("can't get there through a sub-account", async () => {
    const { keys, accounts, trusts } = await admin();
    const { id: account_id } = await accounts.create({ id: uniqueId() });
    await refused(keys.create({ name: "k", account_id, ...WIDE }), /wider/);
    await refused(trusts.create({ ...TRUST, account_id, ...WIDE }), /wider/);
    await accounts.update(account_id, { disabled: true });
    expect((await accounts.update(account_id, { disabled: false })).disabled).toBe(false);
  });

  it("can't free a wider key by enabling its account or lifting the ceiling", async () => {
    const { accounts } = await admin();
    const { id } = await accounts.create({ id: uniqueId(), limits: { max_sub_accounts: 1 } });
    await service.makeKey({ account_id: (await accounts.create({ id: uniqueId(), parent_id: id })).id, ...WIDE });
    await accounts.update(id, { disabled: true });
    await refused(accounts.update(id, { disabled: false }), /wider/);
    await accounts.update(id, {
      disabled: false,
      limits: { scope: { kind: "restricted", resources: { catalog: "read" } } },
    });
    for (const limits of [null, { scope: null }, { scope: { kind: "all" } }])
      await refused(accounts.update(id, { limits }), /wider/);
  });

  it("that is read-only can't make a key that reads by POST", async () => {
    const { keys } = await admin({ scope: { kind: "read_only" } });
    await refused(keys.create({ name: "k", scopes: ["catalog:read"] }), /only grant read_only/);
    expect((await keys.create({ name: "k", scope: { kind: "read_only" } })).status).toBe("active");
  });
});

describe("a short-lived credential", () => {
  const LASTING = { name: "k", scopes: [], role: "verifier" };

  it("that is a key leaves no longer-lived role or trust behind", async () => {
    const { keys, trusts, id } = await admin({ expires_in: "1h" });
    const plain = await keys.create({ name: "k", scopes: [] });
    const brief = await keys.create({ ...LASTING, expires_in: "30m" });
    await refused(keys.create(LASTING), /must expire by/);
    await refused(keys.create({ ...LASTING, expires_in: "2h" }), /must expire by/);
    await refused(keys.update(plain.id, { role: "admin" }), /must expire by/);
    await refused(keys.rotate((await service.makeKey(LASTING)).id), /must expire by/);
    for (const target of [id, brief.id]) {
      await refused(keys.update(target, { expires_at: null }), /must expire by/);
      await refused(keys.rotate(target, { expires_in: "2h" }), /must expire by/);
    }
    await refused(keys.update(id, { role: null, expires_at: null }), /must expire by/);
    await refused(trusts.create({ ...TRUST, ...NARROW }), /permanent/);
  });

  it("that is a token in its overlap can't make itself last", async () => {
    const old = await admin();
    await service.root.keys.rotate(old.id, { overlap: "1h" });
    await refused(old.keys.rotate(old.id), /must expire by/);
    await refused(old.trusts.create({ ...TRUST, ...NARROW }), /permanent/);
    expect((await old.keys.create({ name: "k", scopes: [] })).status).toBe("active");
  });

  it("that is a JWT keeps to its trust's max_key_lifetime, and grants no role", async () => {
    const { keys, trusts } = await pipeline({ max_key_lifetime: "1h" });
    const { id } = await keys.create({ name: "k", scopes: [], expires_in: "1h" });
    await refused(keys.create({ name: "k", scopes: [] }), /max_key_lifetime/);
    await refused(keys.update(id, { expires_in: "61m" }), /max_key_lifetime/);
    await refused(keys.rotate((await service.makeKey()).id), /max_key_lifetime/);
    await refused(keys.update(id, { role: "verifier" }), /allow_roles/);
    await refused(trusts.create({ ...TRUST, ...NARROW, max_key_lifetime: "1h" }), /allow_roles/);
  });

  it("that is a JWT with allow_roles writes no trust that is looser than its own", async () => {
    const { keys, trusts } = await pipeline({ max_key_lifetime: "1h", allow_roles: true });
    expect((await keys.create({ ...LASTING, expires_in: "1h" })).role).toBe("verifier");
    const { id } = await trusts.create({ ...TRUST, ...NARROW, max_key_lifetime: "1h" });
    for (const max_key_lifetime of [null, "2h"]) await refused(trusts.update(id, { max_key_lifetime }), /at most 1h/);
  });
});

describe("no key", () => {
  it("loosens its own limits or addresses, though it may tighten them", async () => {
    const [rate_limit, quota] = [
      { limit: 50, window: "1h" },
      { limit: 50, period: "month" },
    ];
    const { keys, id } = await admin({ rate_limit, quota, allowed_ips: ["127.0.0.0/16"] });
    const looser = [
      ...[null, { ...rate_limit, limit: 51 }, { ...rate_limit, window: "1s" }].map((rate_limit) => ({ rate_limit })),
      ...[null, { ...quota, limit: 51 }, { ...quota, period: "day" }].map((quota) => ({ quota })),
      ...[null, ["127.0.0.0/8"], ["127.0.0.1", "::1"]].map((allowed_ips) => ({ allowed_ips })),
    ];
    for (const edit of looser) await refused(keys.update(id, edit), /own/);
    const tighter = {
      rate_limit: { limit: 40, window: "2h" },
      quota: { limit: 50, period: "total" },
      allowed_ips: ["127.0.0.1"],
    };
    expect(await keys.update(id, tighter)).toMatchObject(tighter);
  });

  it("escapes its addresses through another credential", async () => {
    const { keys, trusts } = await admin({ allowed_ips: ["127.0.0.1"] });
    await refused(keys.create({ name: "k", scopes: [], role: "admin" }), /allowed_ips/);
    await refused(trusts.create({ ...TRUST, ...NARROW }), /allowed_ips/);
  });

  it("for testing gets at anything live", async () => {
    const { keys, trusts, accounts } = await admin({ environment: "test" });
    expect((await keys.create({ name: "k", scopes: [], environment: "test" })).status).toBe("active");
    await refused(keys.create({ name: "k", scopes: [] }), /test key/);
    await refused(keys.revoke((await service.makeKey()).id), /test key/);
    await refused(trusts.create({ ...TRUST, ...NARROW }), /test key/);
    await refused(accounts.create({ id: uniqueId() }), /test key/);
  });
});

describe("uncovering a wider trust is a grant", () => {
  const WIDEST = { scope: { kind: "all" }, allow_roles: true };

  /** An account in which `narrow` stands before `wide`, with a JWT that matches both and an admin key of the narrow scope. */
  async function covered({ wide, narrow } = {}) {
    const { id: account_id } = await service.root.accounts.create({ id: uniqueId() });
    const make = (fields) => service.root.trusts.create({ ...TRUST, account_id, ...fields });
    const claims = { groups: "ops", kind: "ci" };
    return {
      wide: await make({ ...WIDEST, claims: { groups: "ops" }, ...wide }),
      narrow: await make({ ...NARROW, claims, max_key_lifetime: "1h", ...narrow }),
      jwt: service.clientFor(await issuer.sign({ ...claims, environment: ["dev", "prod"] }), { account: account_id }),
      key: await admin({ account_id }),
    };
  }

  it("so neither its own JWT nor a narrow admin may delete the trust in front, and a wide admin may", async () => {
    const { narrow, wide, jwt, key } = await covered();
    for (const { trusts } of [jwt, key]) await refused(trusts.delete(narrow.id), new RegExp(`wider trust ${wide.id}`));
    expect((await jwt.whoami()).actor).toBe(`trust:${narrow.id}`);
    await service.root.trusts.delete(narrow.id);
    expect((await jwt.whoami()).actor).toBe(`trust:${wide.id}`);
  });

  it.each([
    { claims: { groups: "ops", kind: "other" } },
    { claims: { groups: "ops", kind: "ci", more: "x" } },
    { claims: { kind: "ci" } },
    { audience: "other" },
  ])("so a narrow admin may not move it aside with %j", async (edit) => {
    const { narrow, key } = await covered();
    await refused(key.trusts.update(narrow.id, edit), /wider trust/);
  });

  it.each([
    ["another group, since one token can be in both", { wide: { claims: { groups: "admins" } } }],
    [
      "another environment, which this issuer may give as a list",
      { wide: { claims: { environment: "prod" } }, narrow: { claims: { environment: "dev", kind: "ci" } } },
    ],
    ["another audience, since one token can have both", { wide: { audience: "other" } }],
    ["only a longer lifetime", { wide: { ...NARROW, scope: undefined, allow_roles: false } }],
  ])("also where the wider one has %s", async (_what, fields) => {
    const { narrow, jwt } = await covered(fields);
    await refused(jwt.trusts.delete(narrow.id), /wider trust/);
  });

  it("but an edit that keeps it in front is none", async () => {
    const { narrow, key } = await covered();
    const edit = { name: "renamed", claims: { groups: "ops", kind: ["ci", "cd"] }, role: "viewer" };
    expect((await key.trusts.update(narrow.id, edit)).role).toBe("viewer");
  });

  it.each([
    [
      "gives no more",
      { wide: { scope: { kind: "restricted", resources: {} }, allow_roles: false, max_key_lifetime: "1m" } },
    ],
    ["is for another subject", { wide: { claims: { sub: "them" } }, narrow: { claims: { sub: "us", kind: "ci" } } }],
    ["was in front already", { wide: { claims: { groups: "ops", team: "a" } } }],
  ])("nor is a delete, where the other trust %s", async (_what, fields) => {
    const { narrow, key } = await covered(fields);
    await key.trusts.delete(narrow.id);
    await expect(key.trusts.get(narrow.id)).rejects.toMatchObject({ code: "trust_not_found" });
  });

  it("also when the wider trust is made while the delete is under way", async () => {
    const { narrow, wide, jwt } = await covered();
    await service.root.trusts.delete(wide.id);
    const held = service.table.hold(commitOf("trust.deleted"));
    const deleting = refused(jwt.trusts.delete(narrow.id), /wider trust/);
    await held.reached;
    await service.root.trusts.create({ ...TRUST, ...WIDEST, claims: { groups: "ops" }, account_id: wide.account_id });
    held.release();
    await deleting;
  });
});
