/** What stops keys because of their accounts. A key's own `status` says nothing of that. */
import { ROOT } from "../../../rules/accounts/account.ts";
import { type ProblemKind, sharedProblemOf } from "../../../rules/accounts/cut-off.ts";
import { ENVIRONMENTS } from "../../../rules/keys/environment.ts";
import type { Key } from "../api/types.ts";
import { api } from "../session/session.ts";

export type KeyRow = Key & { problem?: ProblemKind | undefined };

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
      return (
        key &&
        api("getKeyUsage", { id: key.id })
          .then(sharedProblemOf)
          .catch(() => undefined)
      );
    }),
  );
  return keys.map((key) =>
    active.includes(key) ? { ...key, problem: problems[ENVIRONMENTS.indexOf(key.environment)] } : key,
  );
}
