/** Whether an account's keys are refused because of the account, judged from the API's replies. The command and the console share this. */
import type { Problem } from "../keys/why-not-working.ts";

/** What is left of a balance and of a quota. A rate limit lifts in a moment, so it cuts nobody off. */
export interface Remaining {
  credits: number | null;
  quota: { remaining: number } | null;
}

export type ProblemKind = Pick<Problem, "code"> & { limit?: string | undefined };

export function usedUpLimit({ credits, quota }: Remaining): "credits" | "quota" | undefined {
  if (credits === 0) return "credits";
  return quota?.remaining === 0 ? "quota" : undefined;
}

/** The problem that an account gives its live keys. Without `remaining`, only whether it is disabled is known. */
export function problemOfAccount(account: { disabled: boolean; remaining?: Remaining }): ProblemKind | undefined {
  if (account.disabled) return { code: "account_disabled" };
  const limit = account.remaining && usedUpLimit(account.remaining);
  return limit && { code: "quota_exceeded", limit: `account_${limit}` };
}

/** Of an account and those above it, the one that cuts its keys off. A disabled one comes first, as it does in a check. */
export function accountThatCutsOff<A extends { disabled: boolean; remaining?: Remaining }>(chain: A[]): A | undefined {
  return chain.find(({ disabled }) => disabled) ?? chain.find(problemOfAccount);
}

/** The problem that an active key shares with the other keys of its account and environment. */
export function sharedProblemOf(key: {
  problem?: ProblemKind | null;
  remaining: { account_credits: Remaining["credits"]; account_quota: Remaining["quota"] };
}): ProblemKind | undefined {
  const { account_credits: credits, account_quota: quota } = key.remaining;
  return problemOfAccount({ disabled: key.problem?.code === "account_disabled", remaining: { credits, quota } });
}
