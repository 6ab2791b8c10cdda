/** A key's status as people are shown it. The API calls a key active even while its account or a limit stops it. */
import { ROOT } from "../../functions/rules/accounts/account.ts";
import { groupsOf } from "../../functions/runtime/batches.ts";
import type { Key, KeyStanding } from "../../provider/client/index.ts";
import { hasLastingLimit, usedUp } from "../accounts/status.ts";
import type { AccountTree } from "../accounts/tree.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { note } from "../terminal/output.ts";

function stoppedByAccount({ problem, remaining }: KeyStanding): string | undefined {
  if (problem?.code === "account_disabled") return problem.code;
  const shared = usedUp({ credits: remaining.account_credits, quota: remaining.account_quota });
  return shared && `account_${shared}`;
}

/** For one key that has been read with what is left of its limits. */
export function statusOfStanding(key: KeyStanding): string {
  if (key.status !== "active") return key.status;
  // What the problem adds is a named limit that is used up.
  const named = key.problem?.code === "quota_exceeded" ? "out_of_quota" : undefined;
  return stoppedByAccount(key) ?? usedUp(key.remaining) ?? named ?? key.status;
}

/** What stops this key stops every key of the same account and environment, so one of them is asked about for all. */
async function stoppedLike(tree: AccountTree, key: Key): Promise<string | undefined> {
  const chain = await tree.chain(key.account_id);
  if (chain.some((account) => account.disabled)) return "account_disabled";
  // An account above the credential's own can't be read, and may have limits too.
  const isWhole = (chain.at(-1)?.parent_id ?? ROOT) === ROOT;
  if (isWhole && !chain.some(hasLastingLimit)) return undefined;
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
