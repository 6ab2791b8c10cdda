import { createHash } from "node:crypto";
import { ROUTES } from "../../functions/contract/route-table.ts";
import { hashToken } from "../../functions/rules/keys/token.ts";
import { uniqueId } from "./service.ts";

export const trustOn = (issuer) => ({
  name: "t",
  issuer: issuer.url,
  audience: "keyward",
  claims: { sub: "nobody" },
  role: "viewer",
  scopes: [],
});

/** Makes what a good request to the route needs in an account that may have sub-accounts, and returns that request. */
export async function sampleRequest(name, service, issuer, account_id) {
  const aKey = (owner = account_id) => service.makeKey({ account_id: owner, scopes: [], expires_in: "1d" });
  const aTrust = () => service.root.trusts.create({ ...trustOn(issuer), account_id });
  const aSubAccount = (fields) => service.root.accounts.create({ id: uniqueId(), parent_id: account_id, ...fields });
  const quota = { limit: 5, period: "total" };
  async function aUsedKey(fields) {
    const made = await service.makeKey({ scopes: [], ...fields });
    await service.root.keys.verify({ key: made.key });
    return made;
  }
  const on = (make, more) => async () => ({ id: (await make()).id, ...more });
  const plain = () => ({});
  const listed = () => ({ query: `account_id=${account_id}` });
  const hash = { algorithm: "sha256", value: createHash("sha256").update(uniqueId()).digest("hex") };

  const samples = {
    createKey: () => ({ body: { name: "k", scopes: [], account_id, expires_in: "1d" } }),
    listKeys: listed,
    getKey: on(aKey),
    getKeyUsage: on(aKey),
    listTokens: on(aKey),
    async endToken() {
      const { id } = await service.root.keys.rotate((await aKey()).id);
      return { id, token_id: (await service.root.keys.tokens(id))[1].id };
    },
    listRefusals: on(aKey),
    getUsage: () => ({ query: `account_id=${account_id}&by=key` }),
    search: async () => ({ body: { query: (await aKey()).key_prefix } }),
    updateKey: on(aKey, { body: { name: "edited", expires_in: "2d" } }),
    rotateKey: on(aKey),
    changeKeyCredits: on(() => service.makeKey({ account_id, scopes: [], prepaid: true }), { body: { add: 5 } }),
    resetKeyUsage: on(() => aUsedKey({ account_id, quota })),
    revokeKey: on(aKey),
    deleteKey: on(aKey, { query: "force=true" }),
    verifyKey: async () => ({ body: { key: (await aKey()).key } }),
    importKeys: () => ({ body: { keys: [{ hash, scopes: [], account_id }] } }),
    keyInfo: plain,
    whoami: plain,
    getSettings: plain,
    getUpkeep: plain,
    createAccount: () => ({ body: { id: uniqueId(), parent_id: account_id } }),
    listAccounts: () => ({ query: `parent_id=${account_id}` }),
    getAccount: () => ({ id: account_id }),
    getAccountUsage: () => ({ id: account_id }),
    changeAccountCredits: on(() => aSubAccount({ prepaid: true }), { body: { add: 5 } }),
    resetAccountUsage: async () => ({
      id: (await aUsedKey({ account_id: (await aSubAccount({ limits: { quota } })).id })).account_id,
    }),
    updateAccount: on(aSubAccount, { body: { disabled: true } }),
    deleteAccount: on(aSubAccount),
    revokeAccountKeys: async () => ({ id: (await aKey((await aSubAccount()).id)).account_id }),
    createTrust: () => ({ body: { ...trustOn(issuer), account_id } }),
    listTrusts: listed,
    getTrust: on(aTrust),
    updateTrust: on(aTrust, { body: { name: "edited" } }),
    deleteTrust: on(aTrust),
    listEvents: listed,
    health: plain,
    openApi: plain,
  };
  if (!samples[name]) throw new Error(`The route ${name} needs a sample request.`);
  const { id, token_id, query, body } = await samples[name]();
  const { method, path } = ROUTES[name];
  return {
    method,
    path: `${path.replace("{id}", id).replace("{token_id}", token_id)}${query ? `?${query}` : ""}`,
    body,
  };
}

/** Each word of a name has an entry for search, so with this many each row takes a transaction of its own. */
export const largeImportRows = (count, group) =>
  Array.from({ length: count }, () => ({
    name: Array.from({ length: 50 }, (_, n) => `w${n}`).join(" "),
    hash: { algorithm: "sha256", value: hashToken(uniqueId()) },
    scopes: [],
    group,
  }));
