import type { Reply } from "../../contract/route-table.ts";
import { type Account, effectiveScope, lineageOf, ownerOf, ROOT } from "../../keys/account.ts";
import { defaultsOf } from "../../keys/declare.ts";
import { forbidden } from "../../keys/errors.ts";
import { KEY_FIELDS, type Key, type KeyFilter, matchesFilter } from "../../keys/key.ts";
import {
  type Allowance,
  allowanceOf,
  type CounterName,
  type Counters,
  type Meter,
  metersFor,
} from "../../keys/limits.ts";
import { ROOT_CALLER, whyHiddenFrom } from "../../keys/privilege.ts";
import { problemOf } from "../../keys/search.ts";
import { durationMs, timestamp } from "../../keys/time.ts";
import * as store from "../../store/key-reads.ts";
import { getLastUse } from "../../store/last-use.ts";
import { assertKnown } from "../../store/records.ts";
import { getCounters, sharedUsageId } from "../../store/usage.ts";
import { type Call, type Handler, loadChain, loadNamedChain, withChain } from "../service.ts";
import { keyView, timeView } from "../views.ts";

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
  // A key that was never used is as idle as it can be, so one that fails as such fails whatever its usage.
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

type Remaining = Reply<"keyInfo">["remaining"];

function allowanceView({ limit, remaining, resetsAt }: Allowance): NonNullable<Remaining["quota"]> {
  return { limit, remaining, resets_at: timeView(resetsAt) };
}

function remainingOf(meters: Meter[], name: CounterName | undefined, counters: Counters): Remaining["quota"] {
  const meter = meters.find((one) => one.name === name);
  return meter ? allowanceView(allowanceOf(meter, counters, Date.now())) : null;
}

async function countersOf({ table }: Call, key: Key): Promise<Counters> {
  return metersFor(key.rate_limit, key.quota).length > 0 ? getCounters(table, key.id) : {};
}

async function withRemaining(
  { table }: Call,
  key: Key,
  chain: Account[],
  counters: Counters,
): Promise<Reply<"keyInfo">> {
  const meters = metersFor(key.rate_limit, key.quota);
  const { at: lastUsedAt } = await getLastUse(table, key.id);
  const shared: NonNullable<Remaining["quota"]>[] = [];
  for (const { uid, limits } of chain.filter((account) => account.limits.rate_limit)) {
    const spent = await getCounters(table, sharedUsageId(uid, key.environment));
    const left = remainingOf(metersFor(limits.rate_limit, null), "rate", spent);
    if (left) shared.push(left);
  }
  return {
    ...keyView(key, lastUsedAt),
    remaining: {
      rate_limit: remainingOf(meters, "rate", counters),
      quota: remainingOf(meters, key.quota?.period, counters),
      account_rate_limit: shared.sort((a, b) => a.remaining - b.remaining)[0] ?? null,
    },
  };
}

export const getKeyUsage: Handler<"getKeyUsage"> = async (call) => {
  const stored = await withChain(call, "key", await store.getKey(call.table, call.id));
  // A limit that this release doesn't know may have less left than any that it would show.
  [stored, ...stored.chain].forEach(assertKnown);
  const { key, chain } = stored;
  const counters = await countersOf(call, key);
  return {
    ...(await withRemaining(call, key, chain, counters)),
    problem: problemOf({ key, chain, counters }, Date.now()),
  };
};

/** The root key has no record, so its times are the epoch. */
const ROOT_KEY: Key = {
  ...defaultsOf(KEY_FIELDS),
  id: ROOT,
  account_id: ROOT,
  lineage: [],
  name: ROOT,
  key_prefix: "",
  environment: ROOT_CALLER.environment,
  scope: ROOT_CALLER.scope,
  role: ROOT_CALLER.role,
  created_by: ROOT,
  managed_by: ROOT,
  created_at: timestamp(0),
  updated_at: timestamp(0),
};

export const keyInfo: Handler<"keyInfo"> = async (call) => {
  const key = call.caller.kind === "root" ? ROOT_KEY : call.callerKey;
  if (!key) throw forbidden("A JWT is not a key. GET /v1/whoami describes it.");
  const chain = await loadChain(call, key.lineage);
  return withRemaining(call, { ...key, scope: effectiveScope(key.scope, chain) }, chain, await countersOf(call, key));
};

export const verifyKey: Handler<"verifyKey"> = async (call, { body }) => {
  const { key: token, ...asked } = body;
  const question = { ...asked, route: call.trace.route, whyHidden: (key: Key) => whyHiddenFrom(call.caller, key) };
  const verdict = await call.checker.check(call.table, { token: token.trim() }, question);
  Object.assign(call.trace, call.checker.loggable(verdict, question));
  if (verdict.code === "invalid_credentials") return { valid: false, code: verdict.code };
  const valid = verdict.code === "valid";
  // Reading when the key was last used would double the cost of a check. For a valid key it is now.
  const key = keyView({ ...verdict.key, scope: verdict.scope }, valid ? Date.now() : null);
  const allowance = verdict.allowance && allowanceView(verdict.allowance);
  const message = verdict.code === "valid" ? undefined : verdict.message;
  return { valid, code: verdict.code, key, message, allowance, retry_after: verdict.retryAfter };
};
