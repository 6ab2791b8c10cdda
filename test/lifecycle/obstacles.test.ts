/** Each reason to refuse a replacement. The calls are those that `../pulumi/replacement.test.ts` gets from the engine. */
import { expect, it } from "vitest";
import { UNKNOWN } from "../../provider/lifecycle/inputs/props.ts";
import { lifecycles } from "../../provider/lifecycle/resources.ts";
import { uniqueId, useService } from "../support/service.ts";

const service = useService();
const newRun = (token = service.rootKey) => lifecycles(() => ({ provider: { url: service.url, token } }));
const makeAccount = async (fields) => (await service.root.accounts.create({ id: uniqueId(), ...fields })).id;
const makeParent = (limits) => makeAccount({ limits: { max_sub_accounts: 1, ...limits } });
const ownKey = (account_id, more) => service.makeKey({ account_id, declared_in: "pulumi:project/test", ...more });

/** Makes an account, and gives a function that previews an edit which replaces it. */
async function declared(more) {
  const before = { accountId: uniqueId(), name: "a", ...more };
  const { id, ...state } = await newRun()("Account").create(before);
  async function preview(edit, run = newRun()) {
    const [urn, given] = [`urn:pulumi:test::project::keyward:index:Account::${id}`, { ...before, ...edit }];
    await run("Account").diff(id, state, (await run("Account").check(before, given, urn)).inputs, false);
    await run("Account").check({}, given, urn);
  }
  return { id, preview };
}

it.each([
  ["doesn't exist", async () => ({ parentId: "missing" })],
  ["is taken", async () => ({ accountId: await makeAccount() })],
  ["is the account itself", async (id) => ({ parentId: id })],
  ["is a sub-account", async () => ({ parentId: await makeAccount({ parent_id: await makeParent() }) })],
  ["maxSubAccounts must be 0", async () => ({ parentId: await makeParent(), limits: { maxSubAccounts: 1 } })],
  ["maxActiveKeys can't go beyond", async () => ({ parentId: await makeParent(), limits: { maxActiveKeys: 26 } })],
  ["no room for 1 more", async () => ({ parentId: await makeParent({ max_active_keys: 0 }) })],
  ["wouldn't fit", async () => ({ parentId: await makeParent(), limits: { maxActiveKeys: 0 } })],
  ["Narrow the key", async () => ({ parentId: await makeParent({ scope: { kind: "read_only" } }) })],
])("refuses to move an account, and says %s", async (message, editOf) => {
  const { id, preview } = await declared();
  await ownKey(id, { scopes: ["catalog:write"] });
  await expect(preview(await editOf(id))).rejects.toThrow(message);
});

it("gives a parent's last place to only one of two accounts", async () => {
  const [first, second, parentId, run] = [await declared(), await declared(), await makeParent(), newRun()];
  await first.preview({ parentId }, run);
  await expect(second.preview({ parentId }, run)).rejects.toThrow("no room under its maxSubAccounts of 1");
});

it("refuses a parent beyond the credential, and an account with a key from outside the stack", async () => {
  const tenant = await service.makeTenant({ limits: { max_sub_accounts: 1 } });
  const [{ id, preview }, parentId] = [await declared({ parentId: tenant.id }), await makeParent()];
  await expect(preview({ parentId }, newRun(tenant.token))).rejects.toThrow("the credential doesn't cover");
  const stray = await service.makeKey({ account_id: id });
  await expect(preview({ parentId })).rejects.toThrow(`would leave the key ${stray.id} in it`);
});

it("counts the credits of keys and sub-accounts, but not those of a revoked key", async () => {
  const { accounts, keys } = service.root;
  const { id, preview } = await declared({ prepaid: true, limits: { maxSubAccounts: 1 } });
  const below = await makeAccount({ parent_id: id, prepaid: true });
  const key = await ownKey(below, { prepaid: true });
  await Promise.all([accounts.addCredits(below, 3), keys.addCredits(key.id, 4)]);
  await accounts.update(below, { prepaid: false });
  const edit = { accountId: uniqueId() };
  await expect(preview(edit)).rejects.toThrow(
    `lose 3 credits of the account ${below}, 4 credits of the key ${key.id}.`,
  );
  // A parent that a preview doesn't know may turn out to be the one that it has.
  await preview({ parentId: UNKNOWN });

  await accounts.update(below, { prepaid: true });
  await Promise.all([accounts.addCredits(below, -3), keys.revoke(key.id)]);
  await preview(edit);
});
