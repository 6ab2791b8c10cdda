/** Reads across a whole tree of accounts, at a pace that the service can bear. */
import { creditsOf } from "../../functions/contract/older-release.ts";
import { hasCode } from "../../provider/client/errors.ts";
import type {
  Account,
  AccountQuery,
  Key,
  KeyQuery,
  Keyward,
  Page,
  Trust,
  TrustQuery,
} from "../../provider/client/index.ts";
import { everyEntry } from "../../provider/client/recovery.ts";
import { Pace } from "../service/throttle.ts";

/** An account that is deleted while we walk the tree holds no active keys, so it counts as empty. */
function emptyIfDeleted(error: unknown): Page<never> {
  if (hasCode(error, "account_not_found")) return { data: [], next_cursor: null };
  throw error;
}

async function collect<T>(entries: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const entry of entries) all.push(entry);
  return all;
}

export class AccountTree {
  /** How many accounts have been found so far. */
  found = 0;
  readonly #client: Keyward;
  readonly #pace = new Pace();

  constructor(client: Keyward) {
    this.#client = client;
  }

  /** An account, the caller's by default, and all below it. Each is followed by its own descendants, newest first. */
  async accounts(top?: string): Promise<Account[]> {
    const account = await this.#client.accounts.get(top ?? (await this.#client.whoami()).account_id);
    this.found++;
    return this.#withDescendants(account);
  }

  keyPage(query: KeyQuery): Promise<Page<Key>> {
    return this.#pace.send(() => this.#client.keys.page(query).catch(emptyIfDeleted));
  }

  keys(query: KeyQuery): Promise<Key[]> {
    return collect(everyEntry((next) => this.keyPage(next), query));
  }

  /** 0 for a key that isn't prepaid. */
  async keyBalance(id: string): Promise<number> {
    return creditsOf(await this.#pace.send(() => this.#client.keys.usage(id)));
  }

  trusts(account_id: string): Promise<Trust[]> {
    const page = (query: TrustQuery): Promise<Page<Trust>> =>
      this.#pace.send(() => this.#client.trusts.page(query).catch(emptyIfDeleted));
    return collect(everyEntry(page, { account_id }));
  }

  async #accountPage(query: AccountQuery): Promise<Page<Account>> {
    const page = await this.#pace.send(() => this.#client.accounts.page(query).catch(emptyIfDeleted));
    this.found += page.data.length;
    return page;
  }

  async #withDescendants(account: Account): Promise<Account[]> {
    if (account.sub_accounts === 0) return [account];
    const query: AccountQuery = { parent_id: account.id };
    const children = await collect(everyEntry((next) => this.#accountPage(next), query));
    return [account, ...(await Promise.all(children.map((child) => this.#withDescendants(child)))).flat()];
  }
}
