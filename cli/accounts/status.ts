/** An account's status as people are shown it: `active` only if neither it nor its parent cuts its live keys off. */
import { accountThatCutsOff, type ProblemKind, problemOfAccount } from "../../functions/rules/accounts/cut-off.ts";
import type { Account, AccountWithRemaining, Keyward } from "../../provider/client/index.ts";
import { describeFailure } from "../terminal/describe-failure.ts";
import { note } from "../terminal/output.ts";
import { AccountTree } from "./tree.ts";

/** Release 0.1 gives neither field. */
export function hasQuotaOrCredits({ prepaid, limits }: Account): boolean {
  return Boolean(prepaid || limits.quota);
}

/** Such as `disabled` or `out_of_credits`. */
export function statusFor({ code, limit = "" }: ProblemKind): string {
  return code === "account_disabled" ? "disabled" : `out_of_${limit.replace("account_", "")}`;
}

/** The account itself has been read or changed, so the command doesn't fail for want of this. */
function sayUnread(error: unknown): undefined {
  note(`Whether a limit or a parent stops the account could not be read. ${describeFailure(error)}`);
}

async function withRemaining(client: Keyward, account: Account): Promise<Account | AccountWithRemaining> {
  const isNeeded = !account.disabled && hasQuotaOrCredits(account) && !("remaining" in account);
  return (isNeeded && (await client.accounts.usage(account.id).catch(sayUnread))) || account;
}

async function parentOf(client: Keyward, { parent_id }: Account): Promise<Account | undefined> {
  const chain = parent_id === null ? [] : await new AccountTree(client).chain(parent_id).catch(sayUnread);
  return chain?.[0] && withRemaining(client, chain[0]);
}

/** An account whose quota or balance wasn't read is only known to be `enabled`. */
function statusUnder(parent: Account | undefined, account: Account): string {
  const cause = accountThatCutsOff(parent ? [account, parent] : [account]);
  const problem = cause && problemOfAccount(cause);
  if (problem) return `${cause === parent ? "parent_" : ""}${statusFor(problem)}`;
  return hasQuotaOrCredits(account) && !("remaining" in account) ? "enabled" : "active";
}

export async function statusOfAccount(client: Keyward, account: Account): Promise<string> {
  const own = await withRemaining(client, account);
  return statusUnder(account.disabled ? undefined : await parentOf(client, account), own);
}

/** For accounts of one parent. Their own credits and quotas would take a request each, and are not looked at. */
export async function statusesOfSiblings(client: Keyward, [first]: Account[]): Promise<(account: Account) => string> {
  const parent = first && (await parentOf(client, first));
  return (account) => statusUnder(parent, account);
}

export function noteLimitsNotShown(accounts: Account[]): void {
  if (accounts.some((account) => !account.disabled && hasQuotaOrCredits(account)))
    note("An account listed as enabled may be out of credits or quota. `keyward accounts get ID` says so.");
}
