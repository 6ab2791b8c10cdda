import {
  type Account,
  type AccountWithRemaining,
  type Idempotent,
  Keyward,
  type UpdateAccountInput,
} from "../../provider/client/index.ts";
import {
  disabledOf,
  ifGiven,
  isEmpty,
  objectOf,
  orCleared,
  quotaOf,
  rateLimitOf,
  scopeOf,
  someChange,
} from "../commands/flags-to-fields.ts";
import { addCreditsTo, resetUsageOf } from "../credits/add-and-reset.ts";
import { afterRevokingKeys, beforeDeletingAccount } from "../credits/warn-of-loss.ts";
import { ifOffered } from "../service/older-release.ts";
import { EXIT } from "../terminal/exit-codes.ts";
import { leftText, limitText, metadataText, scopeText, timeText, upTo } from "../terminal/format-values.ts";
import {
  type Columns,
  counted,
  note,
  type OutputFlags,
  printJson,
  printList,
  printOutcome,
  printRecord,
} from "../terminal/output.ts";
import { noteLimitsNotShown, statusesOfSiblings, statusOfAccount } from "./status.ts";

interface AccountFlags extends OutputFlags, Idempotent {
  parent?: string;
  name?: string;
  metadata?: string;
  plan?: string;
  maxActiveKeys?: number;
  maxSubAccounts?: number;
  scope?: string[];
  rateLimit?: string;
  quota?: string;
  prepaid?: boolean;
  disable?: boolean;
  enable?: boolean;
  clear?: string[];
}

function usedText(used: number | null, most: number | null): string {
  return used === null ? "unlimited" : `${used} of ${most ?? "unlimited"}`;
}

const keysText = (account: Account): string => usedText(account.active_keys, account.limits.max_active_keys);
const subAccountsText = (account: Account): string => usedText(account.sub_accounts, account.limits.max_sub_accounts);

const columnsOf = (statusOf: (account: Account) => string): Columns<Account> => ({
  ID: (account) => account.id,
  NAME: (account) => account.name,
  STATUS: statusOf,
  PLAN: (account) => account.plan,
  KEYS: keysText,
  "SUB-ACCOUNTS": subAccountsText,
});

const fieldsOf = (status: string): Columns<Account> => ({
  Id: (account) => account.id,
  Name: (account) => account.name,
  Status: () => status,
  Parent: (account) => account.parent_id,
  Plan: (account) => account.plan,
  Keys: keysText,
  "Sub-accounts": subAccountsText,
  "Scope ceiling": ({ limits }) => limits.scope && scopeText(limits.scope),
  "Rate limit": ({ limits }) => limitText(limits.rate_limit),
  Quota: ({ limits }) => limitText(limits.quota),
  Prepaid: (account) => (account.prepaid ? "yes" : "no"),
  Metadata: (account) => metadataText(account.metadata),
  Created: (account) => timeText(account.created_at),
});

const REMAINING_FIELDS: Columns<AccountWithRemaining> = {
  "Rate left": ({ remaining }) => leftText(remaining.rate_limit),
  "Quota left": ({ remaining }) => leftText(remaining.quota),
  Credits: ({ remaining }) => remaining.credits,
};

async function printAccount<T extends Account>(
  client: Keyward,
  account: T,
  flags: OutputFlags,
  more: Columns<T> = {},
): Promise<void> {
  if (flags.json) printJson(account);
  else printRecord(account, { ...fieldsOf(await statusOfAccount(client, account)), ...more }, flags);
}

function settingsOf(flags: AccountFlags): UpdateAccountInput {
  const limits = {
    max_active_keys: orCleared(flags, "max-active-keys", flags.maxActiveKeys),
    max_sub_accounts: orCleared(flags, "max-sub-accounts", flags.maxSubAccounts),
    scope: orCleared(flags, "scope", ifGiven(flags.scope, scopeOf)),
    rate_limit: orCleared(flags, "rate-limit", ifGiven(flags.rateLimit, rateLimitOf)),
    quota: orCleared(flags, "quota", ifGiven(flags.quota, quotaOf)),
  };
  return {
    name: flags.name,
    disabled: disabledOf(flags),
    metadata: orCleared(flags, "metadata", ifGiven(flags.metadata, objectOf)),
    plan: orCleared(flags, "plan", flags.plan),
    prepaid: orCleared(flags, "prepaid", flags.prepaid),
    // Even empty limits need an admin above the account, and its own admin may rename it.
    limits: isEmpty(limits) ? undefined : limits,
  };
}

export async function create(id: string, flags: AccountFlags): Promise<void> {
  const body = { ...settingsOf(flags), id, parent_id: flags.parent };
  const client = new Keyward();
  await printAccount(client, await client.accounts.create(body, { idempotencyKey: flags.idempotencyKey }), flags);
}

export async function list(flags: AccountFlags & { limit: number }): Promise<void> {
  const client = new Keyward();
  const accounts = await upTo(flags.limit, client.accounts.list({ parent_id: flags.parent }));
  if (flags.json) return printJson(accounts);
  printList(accounts, columnsOf(await statusesOfSiblings(client, accounts)), flags, "No accounts.");
  noteLimitsNotShown(accounts);
}

export async function get(id: string, flags: OutputFlags): Promise<void> {
  const client = new Keyward();
  const withRemaining = await ifOffered(client.accounts.usage(id));
  if (withRemaining) await printAccount(client, withRemaining, flags, REMAINING_FIELDS);
  else await printAccount(client, await client.accounts.get(id), flags);
}

export async function update(id: string, flags: AccountFlags): Promise<void> {
  const body = someChange(settingsOf(flags));
  const client = new Keyward();
  await printAccount(client, await client.accounts.update(id, body), flags);
  if (body.disabled !== undefined) note("It takes up to 30 seconds for every check to see this.");
}

export function addCredits(id: string, flags: OutputFlags & Idempotent & { add: number }): Promise<void> {
  return addCreditsTo(new Keyward(), "account", id, flags);
}

export function resetUsage(id: string, flags: OutputFlags & Idempotent): Promise<void> {
  return resetUsageOf(new Keyward(), "account", id, flags);
}

export async function revokeKeys(id: string, flags: OutputFlags): Promise<void> {
  const client = new Keyward();
  const counts = await client.accounts.revokeKeys(id);
  const left = counts.skipped > 0 ? ` Left ${counted(counts.skipped, "key")} that this credential may not revoke.` : "";
  printOutcome(counts, `Revoked ${counted(counts.revoked, "key")}.${left}`, flags);
  if (counts.skipped > 0) process.exitCode = EXIT.no;
  if (counts.revoked > 0) await afterRevokingKeys(client, id);
}

export async function remove(id: string, flags: OutputFlags & { yes?: boolean }): Promise<void> {
  const client = new Keyward();
  await beforeDeletingAccount(client, id, flags.yes ?? false);
  await client.accounts.delete(id);
  printOutcome({ success: true }, `Deleted account ${id}.`, flags);
}
