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
import { afterRevokingKeys, beforeDeletingAccount } from "../credits/warn-of-loss.ts";
import { ifOffered } from "../service/older-release.ts";
import { EXIT } from "../terminal/exit-codes.ts";
import { leftText, limitText, metadataText, scopeText, timeText, upTo } from "../terminal/format-values.ts";
import { type Columns, counted, type OutputFlags, printList, printOutcome, printRecord } from "../terminal/output.ts";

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

const statusText = (account: Account): string => (account.disabled ? "disabled" : "active");
const keysText = (account: Account): string => usedText(account.active_keys, account.limits.max_active_keys);
const subAccountsText = (account: Account): string => usedText(account.sub_accounts, account.limits.max_sub_accounts);

const COLUMNS: Columns<Account> = {
  ID: (account) => account.id,
  NAME: (account) => account.name,
  STATUS: statusText,
  PLAN: (account) => account.plan,
  KEYS: keysText,
  "SUB-ACCOUNTS": subAccountsText,
};

const FIELDS: Columns<Account> = {
  Id: (account) => account.id,
  Name: (account) => account.name,
  Status: statusText,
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
};

const FIELDS_WITH_REMAINING: Columns<AccountWithRemaining> = {
  ...FIELDS,
  "Rate left": ({ remaining }) => leftText(remaining.rate_limit),
  "Quota left": ({ remaining }) => leftText(remaining.quota),
  Credits: ({ remaining }) => remaining.credits,
};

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
  printRecord(await new Keyward().accounts.create(body, { idempotencyKey: flags.idempotencyKey }), FIELDS, flags);
}

export async function list(flags: AccountFlags & { limit: number }): Promise<void> {
  const accounts = new Keyward().accounts.list({ parent_id: flags.parent });
  printList(await upTo(flags.limit, accounts), COLUMNS, flags, "No accounts.");
}

export async function get(id: string, flags: OutputFlags): Promise<void> {
  const { accounts } = new Keyward();
  const withRemaining = await ifOffered(accounts.usage(id));
  if (withRemaining) printRecord(withRemaining, FIELDS_WITH_REMAINING, flags);
  else printRecord(await accounts.get(id), FIELDS, flags);
}

export async function update(id: string, flags: AccountFlags): Promise<void> {
  const body = someChange(settingsOf(flags));
  printRecord(await new Keyward().accounts.update(id, body), FIELDS, flags);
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
