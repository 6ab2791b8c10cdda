/** A key's status as people are shown it. The API calls a key active even while its account or a limit stops it. */
import { ROOT } from "../../functions/rules/accounts/account.ts";
import { sharedProblemOf, usedUpLimit } from "../../functions/rules/accounts/cut-off.ts";
import { groupsOf } from "../../functions/runtime/batches.ts";
import type { Key, KeyStanding } from "../../provider/client/index.ts";
import { hasQuotaOrCredits, statusFor } from "../accounts/status.ts";
import type { AccountTree } from "../accounts/tree.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { note } from "../terminal/output.ts";

function stoppedByAccount(key: KeyStanding): string | undefined {
  const problem = sharedProblemOf(key);
  return problem && `account_${statusFor(problem)}`;
}

/** For one key that has been read with what is left of its limits. */
export function statusOfStanding(key: KeyStanding): string {
  if (key.status !== "active") return key.status;
  // What the problem adds is a named limit that is used up.
  const own = usedUpLimit(key.remaining) ?? (key.problem?.code === "quota_exceeded" ? "quota" : undefined);
  return stoppedByAccount(key) ?? (own ? `out_of_${own}` : key.status);
}

/** What stops this key stops every key of the same account and environment, so one of them is asked about for all. */
async function stoppedLike(tree: AccountTree, key: Key): Promise<string | undefined> {
  const chain = await tree.chain(key.account_id);
  if (chain.some((account) => account.disabled)) return "account_disabled";
  // An account above the credential's own can't be read, and may have limits too.
  const isWhole = (chain.at(-1)?.parent_id ?? ROOT) === ROOT;
  if (isWhole && !chain.some(hasQuotaOrCredits)) return undefined;
  return stoppedByAccount(await tree.keyStanding(key.id));
}

/**
 * Gives each of these keys' status. The requests that this takes depend on the keys' accounts and not on their number,
 * so a key's own quota and credits are not looked at. It never fails, since the keys themselves have been read.
 */
export async function statusesOf(tree: AccountTree, keys: Key[]): Promise<(key: Key) => string> {
  const groupOf = (key: Key): string => `${key.account_id} ${key.environment}`;
  const active = keys.filter(({ status }) => status === "active");
  const stopped = new Map<string, string | undefined>();
  const ask = async ([key]: Key[]): Promise<unknown> => key && stopped.set(groupOf(key), await stoppedLike(tree, key));
  await Promise.all(groupsOf(active, groupOf).map(ask)).catch((error: unknown) =>
    note(`Whether an account stops its keys could not be read. ${describeFailure(error)}`),
  );
  return (key) => (key.status === "active" && stopped.get(groupOf(key))) || key.status;
}
