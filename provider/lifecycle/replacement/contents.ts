/** What goes when a record is deleted: the record and, for an account, everything in it. */
import { creditsOf } from "../../../functions/contract/older-release.ts";
import { hasCode } from "../../client/errors.ts";
import type { Keyward } from "../../client/keyward.ts";
import type { Account, Key } from "../../client/types.ts";
import type { Noun } from "../kinds/kind.ts";

export interface Contents {
  /** An account comes before its sub-accounts. */
  accounts: Account[];
  /** Revoked keys are left out. They are over already, and nobody can spend or move their credits. */
  keys: Key[];
}

export interface Balance {
  noun: "key" | "account";
  id: string;
  credits: number;
}

/** Undefined if the record doesn't exist, or the credential doesn't cover it. */
export function ifFound<T>(noun: Noun, request: Promise<T>): Promise<T | undefined> {
  return request.catch((error) => {
    if (hasCode(error, `${noun}_not_found`)) return undefined;
    throw error;
  });
}

export function countsAsActive({ status }: Key): boolean {
  return status !== "revoked" && status !== "expired";
}

export async function contentsOf(client: Keyward, noun: Noun, id: string): Promise<Contents> {
  const key = noun === "key" ? await ifFound(noun, client.keys.get(id)) : undefined;
  const account = noun === "account" ? await ifFound(noun, client.accounts.get(id)) : undefined;
  const [keys, accounts] = [key ? [key] : [], account ? [account] : []];
  // The loop also reaches the sub-accounts that it adds.
  for (const { id, sub_accounts } of accounts) {
    for await (const one of client.keys.list({ account_id: id })) keys.push(one);
    if (sub_accounts) for await (const one of client.accounts.list({ parent_id: id })) accounts.push(one);
  }
  return { accounts, keys: keys.filter(({ status }) => status !== "revoked") };
}

/** The balances above 0. A service that is too old for the usage routes gives no `prepaid` either, so it is never asked. */
export async function balancesIn(client: Keyward, { accounts, keys }: Contents): Promise<Balance[]> {
  const balances: Balance[] = [];
  for (const [noun, records, api] of [
    ["account", accounts, client.accounts],
    ["key", keys, client.keys],
  ] as const) {
    for (const { id, prepaid } of records) {
      const credits = prepaid !== undefined && creditsOf(await api.usage(id));
      if (credits) balances.push({ noun, id, credits });
    }
  }
  return balances;
}
