/** An account's status as people are shown it: `active` only if nothing that it or its parent has stops its live keys. */
import type { Account, AccountWithRemaining, Keyward } from "../../provider/client/index.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { note } from "../terminal/output.ts";
import { AccountTree } from "./tree.ts";

/** A rate limit lifts in a moment, so only credits and a quota count. Release 0.1 gives neither field. */
export function hasLastingLimit({ prepaid, limits }: Account): boolean {
  return Boolean(prepaid || limits.quota);
}

export function usedUp({ credits, quota }: Omit<AccountWithRemaining["remaining"], "rate_limit">): string | undefined {
  if (credits === 0) return "out_of_credits";
  return quota?.remaining === 0 ? "out_of_quota" : undefined;
}

async function stoppedByItself(client: Keyward, account: Account | AccountWithRemaining): Promise<string | undefined> {
  if (account.disabled) return "disabled";
  if (!hasLastingLimit(account)) return undefined;
  return usedUp(("remaining" in account ? account : await client.accounts.usage(account.id)).remaining);
}

async function stoppedByParent(client: Keyward, { parent_id }: Account): Promise<string | undefined> {
  const [parent] = parent_id === null ? [] : await new AccountTree(client).chain(parent_id);
  const stop = parent && (await stoppedByItself(client, parent));
  return stop && `parent_${stop}`;
}

/** The account itself has been read or changed, so the command doesn't fail for want of this. */
function sayUnread(error: unknown): undefined {
  note(`Whether a limit or a parent stops the account could not be read. ${describeFailure(error)}`);
}

export async function statusOfAccount(client: Keyward, account: Account): Promise<string> {
  const own = await stoppedByItself(client, account).catch(sayUnread);
  return own ?? (await stoppedByParent(client, account).catch(sayUnread)) ?? "active";
}

/** For accounts of one parent. Their own credits and quotas would take a request each, and are not looked at. */
export async function statusesOfSiblings(client: Keyward, [first]: Account[]): Promise<(account: Account) => string> {
  const fromParent = first && (await stoppedByParent(client, first).catch(sayUnread));
  return (account) => (account.disabled ? "disabled" : (fromParent ?? "active"));
}

export function noteLimitsNotShown(accounts: Account[]): void {
  if (accounts.some((account) => !account.disabled && hasLastingLimit(account)))
    note("An account listed as active may be out of credits or quota. `keyward accounts get ID` says so.");
}
