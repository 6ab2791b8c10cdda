import { v7 as uuidV7 } from "uuid";
import type { Body, Reply } from "../../../contract/route-table.ts";
import {
  ACCOUNT_FIELDS,
  type Account,
  assertLimitsWithinParent,
  assertPlanIsOffered,
  LIMIT_FIELDS,
  lineageOf,
  NO_LIMITS_SET,
  ownerOf,
  ROOT,
} from "../../../rules/accounts/account.ts";
import { Refusal } from "../../../rules/errors.ts";
import { ENVIRONMENTS } from "../../../rules/keys/environment.ts";
import { assertInCatalog } from "../../../rules/keys/scope-catalog.ts";
import { balanceIn } from "../../../rules/limits/counters.ts";
import { accountLimitSet } from "../../../rules/limits/limit-sets.ts";
import { assertMayEditAccount, assertMayGovern, couldWidenAccount } from "../../../rules/privilege.ts";
import { changesNothing, defaultsOf, editsIn } from "../../../rules/stored/field-declarations.ts";
import { timestamp } from "../../../rules/time.ts";
import { changeCacheVersion } from "../../../store/accounts/cache-version-writes.ts";
import { countActiveKeys, countAgainst } from "../../../store/accounts/count-active-keys.ts";
import * as reads from "../../../store/accounts/reads.ts";
import * as store from "../../../store/accounts/writes.ts";
import { carryCountersOver, readLostBalance } from "../../../store/counters/admin-changes.ts";
import { readLimitUsage } from "../../../store/counters/counters.ts";
import { type Call, type Handler, loadBelowRoot, loadNamedChain } from "../../call.ts";
import { assertNotRepeat, changeRecordFor, retryingChange } from "../../changes.ts";
import { accountView, ROOT_ACCOUNT_VIEW, remainingView } from "../../views.ts";
import { assertMayWidenAll } from "./check-widening.ts";

type StoredAccount = reads.StoredAccount;

async function view(call: Call, account: StoredAccount, ancestors: Account[]): Promise<Reply<"getAccount">> {
  const plans = await call.plans.for(call.table, [...ancestors, account]);
  return accountView(account, ancestors, await countActiveKeys(call.table, account, Date.now()), plans);
}

async function edited(
  call: Call,
  account: StoredAccount,
  body: Body<"updateAccount">,
  ancestors: Account[],
): Promise<StoredAccount> {
  // `limits: null` clears every limit except the quota. A program written for a release without account quotas may send
  // it, and must not remove a quota that it doesn't know about.
  const cleared = { ...NO_LIMITS_SET, quota: undefined };
  const limits = editsIn(LIMIT_FIELDS, body.limits === null ? cleared : (body.limits ?? {}));
  const edits = editsIn(ACCOUNT_FIELDS, { ...body, limits: { ...account.limits, ...limits } });
  const after = { ...account, ...edits, updated_at: timestamp(Date.now()) };
  if (limits.scope) assertInCatalog("limits.scope", limits.scope, call.settings.scopeCatalog);
  // An account may stay on a plan that has been removed, but none may be put on it.
  if (after.plan !== account.plan) assertPlanIsOffered(after.plan, call.settings.plans);
  const plans = await call.plans.for(call.table, [...ancestors, after]);
  assertLimitsWithinParent(after, { ...limits, plan: body.plan }, ancestors, plans);
  return after;
}

export const createAccount: Handler<"createAccount"> = (first, { body }) =>
  retryingChange(first, async (call) => {
    const { id } = body;
    const uid = uuidV7();
    const ancestors = await loadNamedChain(call, body.parent_id);
    const parent = ancestors.at(-1);
    const lineage = [...lineageOf(ancestors), { id, uid }];
    assertMayGovern(call.principal, { lineage });
    const existing = await reads.getAccount(call.table, id);
    await assertNotRepeat(call, lineageOf(ancestors));
    // Release 0.1 stored the idempotency key under the new account, and not under its parent, so look there too.
    if (existing) await assertNotRepeat(call, existing.lineage);
    // The limit on sub-accounts is checked before the id, so that an account which may have none can't learn which ids
    // are taken.
    if (parent && existing?.parent_id !== parent.id && parent.subAccounts >= parent.limits.max_sub_accounts) {
      const most = parent.limits.max_sub_accounts;
      throw new Refusal("account_limit_reached", `Account ${parent.id} is at its max_sub_accounts of ${most}.`);
    }
    if (existing || id.toLowerCase() === ROOT) throw new Refusal("account_exists", `The account id ${id} is taken.`);

    const created_at = timestamp(Date.now());
    const blank = store.asNew({
      ...defaultsOf(ACCOUNT_FIELDS),
      id,
      uid,
      parent_id: parent?.id ?? ROOT,
      lineage,
      name: id,
      created_at,
      updated_at: created_at,
    });
    const after = { ...(await edited(call, blank, body, ancestors)), updated_at: created_at };
    await store.createAccount(
      call.table,
      after,
      parent,
      changeRecordFor(call, "account.created", { after, judgedOn: ancestors }),
    );
    return view(call, after, ancestors);
  });

export const listAccounts: Handler<"listAccounts"> = async (call, { query }) => {
  const ancestors = await loadNamedChain(call, query.parent_id);
  const { uid } = ownerOf(lineageOf(ancestors));
  return call.cursors.page(
    `accounts/${uid}`,
    query,
    (request) => store.listAccounts(call.table, uid, request),
    (account) => view(call, account, ancestors),
  );
};

export const getAccount: Handler<"getAccount"> = async (call) => {
  const ancestors = await loadNamedChain(call, call.id);
  const account = ancestors.pop();
  return account ? view(call, account, ancestors) : ROOT_ACCOUNT_VIEW;
};

export const getAccountUsage: Handler<"getAccountUsage"> = async (call) => {
  const ancestors = await loadNamedChain(call, call.id);
  const account = ancestors.pop();
  if (!account) return { ...ROOT_ACCOUNT_VIEW, remaining: remainingView([], "account_"), balance: 0 };
  const limitUsages = await readLimitUsage(call.table, [accountLimitSet(account, "live")]);
  return {
    ...(await view(call, account, ancestors)),
    remaining: remainingView(limitUsages, "account_"),
    balance: balanceIn(limitUsages[0]?.seen ?? {}),
  };
};

export const updateAccount: Handler<"updateAccount"> = (first, { body }) =>
  retryingChange(first, async (call) => {
    const readAt = Date.now();
    const { account, ancestors } = await loadBelowRoot(call);
    assertMayEditAccount(call.principal, account, body);
    const after = await edited(call, account, body, ancestors);
    if (changesNothing(ACCOUNT_FIELDS, account, after)) {
      await changeCacheVersion(call.table, account);
      return view(call, account, ancestors);
    }
    const [chainBefore, chainAfter] = [
      [...ancestors, account],
      [...ancestors, after],
    ];
    if (couldWidenAccount(call.principal, chainBefore, chainAfter)) await assertMayWidenAll(call, chainAfter);

    const reply = await view(call, after, ancestors);
    const changeRecord = changeRecordFor(call, "account.updated", { before: account, after, judgedOn: chainBefore });
    for (const one of ENVIRONMENTS) {
      await carryCountersOver(call.table, accountLimitSet(account, one), accountLimitSet(after, one), readAt);
    }
    await store
      .updateAccount(call.table, account, after, changeRecord)
      .finally(() => call.checker.forgetAccount(account.uid));
    return reply;
  });

export const deleteAccount: Handler<"deleteAccount"> = (first) =>
  retryingChange(first, async (call) => {
    const { table } = call;
    const { account } = await loadBelowRoot(call);
    assertMayGovern(call.principal, account);
    const activeKeys = await countAgainst(table, account, 1, Date.now());
    if (activeKeys > 0 || account.subAccounts > 0) {
      const held = `${activeKeys} active keys and ${account.subAccounts} sub-accounts`;
      throw new Refusal(
        "account_not_empty",
        `Account ${account.id} has ${held}. Revoke the keys and delete the sub-accounts first.`,
      );
    }
    const { audited: also, notToppedUp } = await readLostBalance(
      table,
      accountLimitSet(account, "live").id,
      account.prepaid,
    );
    const changeRecord = changeRecordFor(call, "account.deleted", { before: account, judgedOn: [account], also });
    await store.deleteAccount(table, account, notToppedUp, changeRecord);
    return { success: true };
  });
