/** Changing credits and resetting usage, which work the same on a key and on an account. */
import type { Reply } from "../../contract/route-table.ts";
import { invalidField } from "../../rules/errors.ts";
import { ENVIRONMENTS } from "../../rules/keys/environment.ts";
import { assertNotRevoked } from "../../rules/keys/key.ts";
import { DEFAULT_KEY_FORMAT, displayPrefix, type KeyFormat, tokenPattern } from "../../rules/keys/token.ts";
import { balanceIn, CREDITS_COUNTER, openCounter } from "../../rules/limits/counters.ts";
import {
  accountLimitSet,
  counterNamesOf,
  keyLimitSet,
  type LimitSet,
  sharedUsageId,
} from "../../rules/limits/limit-sets.ts";
import { assertMayGovern, assertMayReplenish } from "../../rules/privilege.ts";
import type { Changes } from "../../rules/stored/field-declarations.ts";
import { accountUnchanged } from "../../store/accounts/writes.ts";
import { commit } from "../../store/changes/commit.ts";
import { creditsWrite, MOST_CREDITS, resetWrite } from "../../store/counters/admin-changes.ts";
import { getCounters } from "../../store/counters/counters.ts";
import { keyUnchanged } from "../../store/keys/writes.ts";
import { assertKnown } from "../../store/records.ts";
import type { Write } from "../../store/table/writes.ts";
import { type Call, type Handler, loadBelowRoot } from "../call.ts";
import { assertNotRepeat, changeRecordFor, retryingChange } from "../changes.ts";
import { loadToChange } from "./keys/change.ts";

/** A key or account whose credits the principal may change, and whose usage it may reset. */
interface Holder {
  noun: "key" | "account";
  /** For an account, this is the limit set that its live keys share. Its test keys have another. */
  limitSet: LimitSet;
  resets: Write[];
  /** Commits with an audit event, provided that the key or account is still as it was judged. */
  commit(action: "credits_changed" | "usage_reset", writes: Write[], audited: Changes): Promise<void>;
}

type Load = (call: Call) => Promise<Holder>;

const loadKey: Load = async (call) => {
  const stored = await loadToChange(call, call.id);
  const { key } = stored;
  assertKnown(stored);
  assertMayReplenish(call.principal, key, Date.now());
  await assertNotRepeat(call, key.lineage);
  assertNotRevoked(key);
  return {
    noun: "key",
    limitSet: keyLimitSet(key, "all"),
    resets: [resetWrite(key.id, counterNamesOf(key))],
    commit(action, writes, also): Promise<void> {
      const changeRecord = changeRecordFor(call, `key.${action}`, {
        before: key,
        after: key,
        judgedOn: stored.chain,
        also,
      });
      return commit(call.table, [...writes, keyUnchanged(stored)], changeRecord);
    },
  };
};

const loadAccount: Load = async (call) => {
  const { account, ancestors } = await loadBelowRoot(call);
  assertKnown(account);
  assertMayGovern(call.principal, account);
  await assertNotRepeat(call, account.lineage);
  return {
    noun: "account",
    limitSet: accountLimitSet(account, "live"),
    resets: ENVIRONMENTS.map((one) => resetWrite(sharedUsageId(account.uid, one), counterNamesOf())),
    commit(action, writes, also): Promise<void> {
      const changeRecord = changeRecordFor(call, `account.${action}`, {
        before: account,
        after: account,
        judgedOn: ancestors,
        also,
      });
      return commit(call.table, [...writes, accountUnchanged(account)], changeRecord);
    },
  };
};

/**
 * Shortens any token in an idempotency key before that goes into the audit log. Only tokens of Keyward's formats are
 * shortened, because an invoice's id looks just as random and must be shown whole.
 */
function withTokensCut(text: string, format: KeyFormat): string {
  const tokens = new RegExp([DEFAULT_KEY_FORMAT, format].map(tokenPattern).join("|"), "g");
  return text.replace(tokens, (token) => `${displayPrefix(token)}…`);
}

function changeCredits(first: Call, load: Load, add: number): Promise<Reply<"changeKeyCredits">> {
  return retryingChange(first, async (call) => {
    const holder = await load(call);
    const { id, counterLimits } = holder.limitSet;
    if (!counterLimits.some(({ name }) => name === CREDITS_COUNTER)) {
      throw invalidField("prepaid", `is not set on this ${holder.noun}, so it has no balance. Set it to true first`);
    }
    const seen = await getCounters(call.table, id);
    const [from, to] = [balanceIn(seen), Math.max(0, balanceIn(seen) + add)];
    if (to > MOST_CREDITS) throw invalidField("add", `would take the balance past ${MOST_CREDITS}`);
    const audited: Changes = { credits: { from, to }, add: { from: null, to: add } };
    if (call.idempotencyKey !== undefined)
      audited.idempotency_key = { from: null, to: withTokensCut(call.idempotencyKey, call.settings.keyFormat) };
    await holder.commit("credits_changed", [creditsWrite(id, add, seen)], audited);
    // A transaction doesn't return what it wrote, so the balance is read again. If that read fails, the change has
    // still been made, and the reply gives the expected balance.
    return { credits: await getCounters(call.table, id).then(balanceIn, () => to) };
  });
}

function resetUsage(first: Call, load: Load): Promise<Reply<"resetKeyUsage">> {
  return retryingChange(first, async (call) => {
    const holder = await load(call);
    const seen = await getCounters(call.table, holder.limitSet.id);
    const limits = holder.limitSet.counterLimits.filter(
      ({ name, limit }) => name !== CREDITS_COUNTER && Number.isFinite(limit),
    );
    const used = limits.map((counterLimit) => [
      counterLimit.label.replace("account_", ""),
      openCounter(counterLimit, seen, Date.now())?.count ?? 0,
    ]);
    await holder.commit("usage_reset", holder.resets, { used: { from: Object.fromEntries(used), to: null } });
    return { success: true };
  });
}

export const changeKeyCredits: Handler<"changeKeyCredits"> = (call, { body }) => changeCredits(call, loadKey, body.add);
export const changeAccountCredits: Handler<"changeAccountCredits"> = (call, { body }) =>
  changeCredits(call, loadAccount, body.add);
export const resetKeyUsage: Handler<"resetKeyUsage"> = (call) => resetUsage(call, loadKey);
export const resetAccountUsage: Handler<"resetAccountUsage"> = (call) => resetUsage(call, loadAccount);
