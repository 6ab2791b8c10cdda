/** A credential that has been ended makes nothing more, also in a request that was already under way. */
import { afterAll, afterEach, describe, expect, it } from "vitest";
import { LONG_AGO } from "../../support/fill.ts";
import { startIssuer } from "../../support/issuer.ts";
import { commitOf, isWrite, passOn } from "../../support/proxy.ts";
import { largeImportRows, trustOn } from "../../support/sample-requests.ts";
import { atOnce, collect, outcomeOf, tally, uniqueId, useService } from "../../support/service.ts";

const issuer = await startIssuer();
afterAll(() => issuer.close());
const service = useService({ config: { issuers: [issuer.url] } });
afterEach(() => {
  service.table.intercept = passOn;
});

const ADMIN = { name: "minted", role: "admin", scope: { kind: "all" } };
const mint = (token, headers) => service.call("POST", "/v1/keys", { token, body: ADMIN, headers });
const workingIn = (account_id) => collect(service.root.keys.list({ account_id, status: "active" }));

/** The outcome of a create whose commit waits until `meanwhile` is done. */
async function slowCreate(request, meanwhile) {
  const held = service.table.hold(commitOf("key.created"));
  const reply = request();
  await held.reached;
  await meanwhile();
  held.release();
  return outcomeOf(await reply);
}

describe("a create that is under way", () => {
  it.each([
    ["revoked", (keys, id) => keys.revoke(id), "401 invalid_credentials"],
    ["rotated with no overlap", (keys, id) => keys.rotate(id, { overlap: "0s" }), "401 invalid_credentials"],
    ["narrowed", (keys, id) => keys.update(id, { scopes: [] }), "403 forbidden"],
    ["made a viewer", (keys, id) => keys.update(id, { role: "viewer" }), "403 forbidden"],
    ["only renamed", (keys, id) => keys.update(id, { name: "renamed" }), "201"],
  ])("is judged again when its caller is %s", async (_how, change, expected) => {
    const { admin, token } = await service.makeTenant();
    expect(
      await slowCreate(
        () => mint(token),
        () => change(service.root.keys, admin.id),
      ),
    ).toBe(expected);
  });

  it.each([
    ["is deleted", (trusts, { id }) => trusts.delete(id), "401 invalid_credentials"],
    [
      "comes to stand behind a narrower one",
      (trusts, { account_id }) =>
        trusts.create({ ...trustOn(issuer), account_id, claims: { sub: "nobody", kind: "ci" } }),
      "403 forbidden",
    ],
  ])("fails when its caller's trust %s", async (_how, change, expected) => {
    const { id: account_id } = await service.root.accounts.create({ id: uniqueId() });
    const rights = { role: "admin", scopes: undefined, scope: ADMIN.scope, allow_roles: true };
    const trust = await service.root.trusts.create({ ...trustOn(issuer), ...rights, account_id });
    const request = async () =>
      mint(await issuer.sign({ sub: "nobody", kind: "ci" }), { "keyward-account": account_id });
    expect(await slowCreate(request, () => change(service.root.trusts, trust))).toBe(expected);
    expect(await workingIn(account_id)).toEqual([]);
  });
});

it("revoke-keys ends the active keys before any that have expired", async () => {
  const { id: account_id } = await service.root.accounts.create({ id: uniqueId() });
  await service.fill(3, { account_id, expires_at: LONG_AGO });
  const live = await service.makeKey({ account_id });
  const calls = await service.table.during(async () =>
    expect((await service.root.accounts.revokeKeys(account_id)).revoked).toBe(4),
  );
  expect(String(calls.find(commitOf("key.revoked")).body)).toContain(live.id);
});

describe("revoke-keys leaves no key working", () => {
  it.each(["root", "the same key"])("that an admin made during a sweep by %s", async (sweeper) => {
    const { id, token, client } = await service.makeTenant();
    await service.makeKey({ account_id: id });
    const held = service.table.hold(commitOf("key.revoked"));
    const sweeping = (sweeper === "root" ? service.root : client).accounts.revokeKeys(id);
    await held.reached;
    await mint((await mint(token)).body.key);
    held.release();
    expect(await sweeping).toEqual({ revoked: 4, skipped: 0 });
    expect(await workingIn(id)).toEqual([]);
  });

  it("that a slow create put behind a sweep by the same key", async () => {
    const { id, admin, token, client } = await service.makeTenant({ plan: "enterprise" });
    const creating = service.table.hold(commitOf("key.created"));
    const slow = mint(token);
    await creating.reached;
    await service.fill(210, { account_id: id, revoked_at: LONG_AGO });
    const ending = service.table.hold((call) => isWrite(call) && String(call.body).includes(`KEYAUDIT#${admin.id}`));
    const sweeping = client.accounts.revokeKeys(id);
    await ending.reached;
    creating.release();
    expect((await slow).status).toBe(201);
    ending.release();
    await sweeping;
    expect(await workingIn(id)).toEqual([]);
  });

  it("while admins make one another as fast as they can", async () => {
    const { id, token } = await service.makeTenant({ plan: "enterprise" });
    const made = [];
    const minting = atOnce(3, async () => {
      for (let maker = token, turns = 0; maker && turns < 30; turns++)
        made.push((maker = (await mint(maker)).body.key));
    });
    await expect.poll(() => made.length, { timeout: 30_000 }).toBeGreaterThan(5);
    await service.root.accounts.revokeKeys(id);
    expect(await workingIn(id)).toEqual([]);
    await minting;
    expect(await workingIn(id)).toEqual([]);
  });
});

describe("an import", () => {
  it("stores no row after its caller is revoked, and says so for each", async () => {
    const { id, key } = await service.makeKey(ADMIN);
    let commits = 0;
    const held = service.table.hold((call) => commitOf("key.imported")(call) && ++commits === 3);
    const importing = service.clientFor(key).keys.import(largeImportRows(6));
    await held.reached;
    await service.root.keys.revoke(id);
    held.release();
    expect(tally((await importing).map(({ status, error }) => error ?? status))).toEqual({
      imported: 2,
      invalid_credentials: 4,
    });
  });
});
