import { logFieldsOf, type Question } from "../../../check/checker.ts";
import { limitedAmong } from "../../../rules/limits/limit-sets.ts";
import { assertMayCharge, whyHiddenFrom } from "../../../rules/privilege.ts";
import type { Handler } from "../../call.ts";
import { allowanceView, keyView } from "../../views.ts";

export const verifyKey: Handler<"verifyKey"> = async (call, { body }) => {
  const { key: token, ...asked } = body;
  const question: Question = {
    ...asked,
    route: call.verifiedRoute === undefined ? call.logEntry.route : (call.verifiedRoute ?? undefined),
    whyHidden: (key) => whyHiddenFrom(call.principal, key),
    beforeSpending: ({ key }, chain) =>
      void assertMayCharge(call.principal, key, asked.cost, limitedAmong(key, chain, asked.limits)),
  };
  const verdict = await call.checker.check(call.table, { token: token.trim() }, question);
  Object.assign(call.logEntry, logFieldsOf(verdict), call.checker.countForHistory(verdict, question));
  if (verdict.code === "invalid_credentials") return { valid: false, code: verdict.code };
  const valid = verdict.code === "valid";
  // Reading the stored last use would double the cost of a check. A valid key is being used now, and any other gets
  // null.
  const key = keyView({ ...verdict.key, scope: verdict.scope }, valid ? Date.now() : null);
  const allowance = verdict.allowance && allowanceView(verdict.allowance);
  const message = verdict.code === "valid" ? undefined : verdict.message;
  const { code, remaining = null, limit, retryAfter: retry_after } = verdict;
  return { valid, code, key, message, allowance, remaining, limit, retry_after };
};
