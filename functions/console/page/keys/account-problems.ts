/** What stops keys because of their accounts. A key's own `status` says nothing of that. */
import { ROOT } from "../../../rules/accounts/account.ts";
import { ENVIRONMENTS } from "../../../rules/keys/environment.ts";
import type { AccountWithRemaining, Key, Problem } from "../api/types.ts";
import { api } from "../session/session.ts";

export type Stop = Pick<Problem, "code" | "limit">;
export type KeyRow = Key & { problem?: Stop | undefined };

/** Which of an account's lasting limits has nothing left, if any. */
export function shortageIn({
  credits,
  quota,
}: Omit<AccountWithRemaining["remaining"], "rate_limit">): Stop | undefined {
  if (credits === 0) return { code: "quota_exceeded", limit: "account_credits" };
  return quota?.remaining === 0 ? { code: "quota_exceeded", limit: "account_quota" } : undefined;
}

/** The part of an active key's standing that it shares with the other keys of its account and environment. */
async function sharedProblem({ id }: Key): Promise<Stop | undefined> {
  const { problem, remaining } = await api("getKeyUsage", { id });
  if (problem?.code === "account_disabled") return problem;
  return shortageIn({ credits: remaining.account_credits, quota: remaining.account_quota });
}

/**
 * For keys of one account. One key answers for each environment, so this makes at most two calls. A key is asked, and
 * not the account, since test keys have counters of their own, and an account above may be out of the person's sight.
 */
export async function withAccountProblems(keys: Key[]): Promise<KeyRow[]> {
  const active = keys.filter(({ status, account_id }) => status === "active" && account_id !== ROOT);
  const problems = await Promise.all(
    ENVIRONMENTS.map((one) => {
      const key = active.find(({ environment }) => environment === one);
      // The list is still needed if this fails, perhaps to revoke a key.
      return key && sharedProblem(key).catch(() => undefined);
    }),
  );
  return keys.map((key) =>
    active.includes(key) ? { ...key, problem: problems[ENVIRONMENTS.indexOf(key.environment)] } : key,
  );
}
