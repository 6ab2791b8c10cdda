/** Makes many keys or trusts quickly, with the store's own code and without the API. */
import { v7 as uuidV7 } from "uuid";
import { changeRecordFor } from "../../functions/api/changes.ts";
import { newKey } from "../../functions/api/handlers/keys/from-request.ts";
import { ACCOUNT_FIELDS, NO_LIMITS_SET } from "../../functions/rules/accounts/account.ts";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken } from "../../functions/rules/keys/token.ts";
import { ROOT_PRINCIPAL } from "../../functions/rules/privilege.ts";
import { resolveSettings, serviceSettings } from "../../functions/rules/settings/settings.ts";
import { defaultsOf } from "../../functions/rules/stored/field-declarations.ts";
import { timestamp } from "../../functions/rules/time.ts";
import { getAccount, getChain } from "../../functions/store/accounts/reads.ts";
import { createAccount } from "../../functions/store/accounts/writes.ts";
import { saveKey } from "../../functions/store/keys/writes.ts";
import { getTrust, saveTrust, trustsWithLock } from "../../functions/store/trusts/trusts.ts";
import { isInBackground } from "./proxy.ts";

const CALL = {
  principal: ROOT_PRINCIPAL,
  settings: resolveSettings(serviceSettings, {}),
  logEntry: { request_id: "fill" },
};
export const LONG_AGO = "2020-01-01T00:00:00.000Z";

export async function makeAccount(table, id, { parent_id, limits, ...fields } = {}) {
  const parent = parent_id && (await getAccount(table, parent_id));
  const [uid, now] = [uuidV7(), timestamp(Date.now())];
  const after = {
    ...defaultsOf(ACCOUNT_FIELDS),
    id,
    uid,
    name: id,
    parent_id: parent_id ?? "root",
    lineage: [...(parent?.lineage ?? []), { id, uid }],
    limits: { ...NO_LIMITS_SET, ...limits },
    created_at: now,
    updated_at: now,
    ...fields,
  };
  await createAccount(table, after, parent, changeRecordFor(CALL, "account.created", { after, judgedOn: [] }));
}

/** Answers their tokens. `fields` go into each key unjudged, so an expiry may be in the past. */
export async function fillWithKeys(table, count, { account_id, ...fields } = {}) {
  const chain = account_id ? await getChain(table, (await getAccount(table, account_id)).lineage) : [];
  const rooms = chain.map((account) => ({ account, free: Number.POSITIVE_INFINITY }));
  const tokens = [];
  for (let i = 0; i < count; i++) {
    const token = generateToken(DEFAULT_KEY_FORMAT, "live");
    const secret = { hash: { algorithm: "sha256", value: hashToken(token) }, key_prefix: token.slice(0, 12) };
    const body = { name: "k", environment: "live", scope: { kind: "all" } };
    const after = { ...newKey(CALL, uuidV7(), body, secret, chain, Date.now()), ...fields };
    await saveKey(
      table,
      { after, rooms: after.revoked_at ? undefined : rooms },
      changeRecordFor(CALL, "key.created", { after, judgedOn: [] }),
    );
    tokens.push(token);
  }
  return tokens;
}

/** Stores more trusts like the one with this id. Through the API, each create would read all the others. */
export async function copyTrust(table, id, count) {
  const { trust, lineage } = await getTrust(table, id);
  const { lock } = await trustsWithLock(table, lineage.at(-1).uid);
  for (let i = 0; i < count; i++) {
    const after = { ...trust, id: uuidV7() };
    await saveTrust(table, { after, lock }, changeRecordFor(CALL, "trust.created", { after, judgedOn: [] }));
  }
}

/** How many calls `work` makes through the proxy, and how many items they read. */
export async function costOf(proxy, work) {
  const earlier = proxy.intercept;
  let items = 0;
  proxy.intercept = async ({ operation, input, from }, forward) => {
    const answer = await forward();
    if (isInBackground({ from })) return answer;
    if (operation === "Query") items += JSON.parse(answer.body).ScannedCount;
    else if (operation.includes("Get")) items += input.RequestItems?.keyward.Keys.length ?? 1;
    return answer;
  };
  const { length: calls } = await proxy.during(work);
  proxy.intercept = earlier;
  return { calls, items };
}
