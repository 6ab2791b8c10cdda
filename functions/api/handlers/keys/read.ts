import type { Reply } from "../../../contract/route-table.ts";
import { effectiveScope, lineageOf, ownerOf, ROOT } from "../../../rules/accounts/account.ts";
import { forbidden } from "../../../rules/errors.ts";
import { KEY_FIELDS, type Key, type KeyFilter, matchesFilter } from "../../../rules/keys/key.ts";
import { problemOf } from "../../../rules/keys/why-not-working.ts";
import { balanceIn } from "../../../rules/limits/counters.ts";
import { type LimitUsage, limitSetsOver } from "../../../rules/limits/limit-sets.ts";
import { ROOT_PRINCIPAL } from "../../../rules/privilege.ts";
import { defaultsOf } from "../../../rules/stored/field-declarations.ts";
import { durationMs, timestamp } from "../../../rules/time.ts";
import { getCounters, readLimitUsage } from "../../../store/counters/counters.ts";
import { getLastUse } from "../../../store/history/last-use.ts";
import * as store from "../../../store/keys/reads.ts";
import { assertKnown } from "../../../store/records.ts";
import { type Call, type Handler, loadChain, loadNamedChain, withChain } from "../../call.ts";
import { keyRemainingView, keyView } from "../../views.ts";

function optionalMs(duration: string | undefined): number | undefined {
  return duration === undefined ? undefined : durationMs(duration);
}

export const listKeys: Handler<"listKeys"> = async (call, { query }) => {
  const { uid } = ownerOf(lineageOf(await loadNamedChain(call, query.account_id)));
  const now = Date.now();
  const filter: KeyFilter = {
    status: query.status,
    group: query.group,
    metadata: query.metadata,
    olderThanMs: optionalMs(query.older_than),
    unusedForMs: optionalMs(query.unused_for),
    expiresWithinMs: optionalMs(query.expires_within),
  };
  // This saves reading the last use of most keys. It treats each key as never used, which is the best case for
  // `unused_for`, so a key that doesn't match even then can be skipped.
  const mayWant = (key: Key): boolean => matchesFilter(key, null, filter, now);
  const wanted = ({ key, lastUsedAt }: store.UsedKey): boolean => matchesFilter(key, lastUsedAt, filter, now);
  return call.cursors.page(
    `keys/${uid}`,
    query,
    (request) => store.listKeysWithUsage(call.table, uid, request, mayWant, wanted),
    ({ key, lastUsedAt }) => keyView(key, lastUsedAt),
  );
};

export const getKey: Handler<"getKey"> = async (call) => {
  const { key } = await withChain(call, "key", await store.getKey(call.table, call.id));
  return keyView(key, (await getLastUse(call.table, key.id)).at);
};

async function withRemaining({ table }: Call, key: Key, limitUsages: LimitUsage[]): Promise<Reply<"keyInfo">> {
  return { ...keyView(key, (await getLastUse(table, key.id)).at), remaining: keyRemainingView(key, limitUsages) };
}

export const getKeyUsage: Handler<"getKeyUsage"> = async (call) => {
  const stored = await withChain(call, "key", await store.getKey(call.table, call.id));
  // Refuse if a newer release stored a limit that this one doesn't know, since the reply could overstate what is left.
  [stored, ...stored.chain].forEach(assertKnown);
  const { key, chain } = stored;
  const limitUsages = await readLimitUsage(call.table, limitSetsOver(key, chain, "all"));
  const own = limitUsages.find(({ id }) => id === key.id)?.seen ?? (await getCounters(call.table, key.id));
  const problem = problemOf({ key, chain, limitUsages }, Date.now());
  return { ...(await withRemaining(call, key, limitUsages)), problem, balance: balanceIn(own) };
};

/** The root key has no record, so its times are the epoch. */
const ROOT_KEY: Key = {
  ...defaultsOf(KEY_FIELDS),
  id: ROOT,
  account_id: ROOT,
  lineage: [],
  name: ROOT,
  key_prefix: "",
  environment: ROOT_PRINCIPAL.environment,
  scope: ROOT_PRINCIPAL.scope,
  role: ROOT_PRINCIPAL.role,
  created_by: ROOT,
  managed_by: ROOT,
  created_at: timestamp(0),
  updated_at: timestamp(0),
};

export const keyInfo: Handler<"keyInfo"> = async (call) => {
  const key = call.principal.kind === "root" ? ROOT_KEY : call.principalKey;
  if (!key) throw forbidden("A JWT is not a key. GET /v1/whoami describes it.");
  const chain = await loadChain(call, key.lineage);
  const limitUsages = await readLimitUsage(call.table, limitSetsOver(key, chain, "all"));
  return withRemaining(call, { ...key, scope: effectiveScope(key.scope, chain) }, limitUsages);
};
