import { hasCode } from "../provider/client/errors.ts";
import type { Account, Key, KeyQuery, Keyward } from "../provider/client/index.ts";

/** An account that is deleted while we walk the tree holds no live keys, so it counts as empty. */
async function* unlessDeleted<T>(entries: AsyncIterable<T>): AsyncGenerator<T> {
  try {
    yield* entries;
  } catch (error) {
    if (!hasCode(error, "account_not_found")) throw error;
  }
}

async function* withDescendants(client: Keyward, account: Account): AsyncGenerator<Account> {
  yield account;
  if (account.sub_accounts === 0) return;
  for await (const child of unlessDeleted(client.accounts.list({ parent_id: account.id }))) {
    yield* withDescendants(client, { ...child, disabled: child.disabled || account.disabled });
  }
}

/** An account, the caller's by default, and all below it. One below a disabled account is given as disabled. */
export async function* accountTree(client: Keyward, top?: string): AsyncGenerator<Account> {
  yield* withDescendants(client, await client.accounts.get(top ?? (await client.whoami()).account_id));
}

export function keysOf(client: Keyward, account: Account, query: KeyQuery): AsyncGenerator<Key> {
  return unlessDeleted(client.keys.list({ ...query, account_id: account.id }));
}
