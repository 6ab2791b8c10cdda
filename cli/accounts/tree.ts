/** Reads across a whole tree of accounts, at a pace that the service can bear. */
import { ROOT } from "../../functions/rules/accounts/account.ts";
import { chunksOf } from "../../functions/runtime/batches.ts";
import { hasCode } from "../../provider/client/errors.ts";
import type {
  Account,
  AccountQuery,
  Key,
  KeyQuery,
  KeyStanding,
  Keyward,
  Page,
  Trust,
  TrustQuery,
} from "../../provider/client/index.ts";
import { everyEntry } from "../../provider/client/recovery.ts";
import { MOST_AT_ONCE, Pace } from "../service/throttle.ts";

export const LARGEST_PAGE = 100;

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
  readonly #mostAccounts: number;
  readonly #known = new Map<string, Promise<Account | undefined>>();

  /** Once it has found `mostAccounts`, it asks for no further page of accounts. */
  constructor(client: Keyward, mostAccounts = Number.POSITIVE_INFINITY) {
    this.#client = client;
    this.#mostAccounts = mostAccounts;
  }

  /** An account, the credential's by default, and all below it. Each is followed by its own descendants, newest first. */
  async accounts(top?: string): Promise<Account[]> {
    const account = await this.#client.accounts.get(top ?? (await this.#client.whoami()).account_id);
    this.found++;
    return this.#withDescendants(account);
  }

  /** An account and those above it, nearest first, as far as the credential covers them. `root` is left out. */
  async chain(id: string): Promise<Account[]> {
    if (id === ROOT) return [];
    const unlessHidden = (error: unknown): undefined => {
      if (!hasCode(error, "account_not_found")) throw error;
    };
    if (!this.#known.has(id))
      this.#known.set(
        id,
        this.#pace.send(() => this.#client.accounts.get(id).catch(unlessHidden)),
      );
    const account = await this.#known.get(id);
    return account ? [account, ...(await this.chain(account.parent_id ?? ROOT))] : [];
  }

  keyPage(query: KeyQuery): Promise<Page<Key>> {
    return this.#pace.send(() => this.#client.keys.page(query).catch(emptyIfDeleted));
  }

  keys(query: KeyQuery): Promise<Key[]> {
    return collect(everyEntry((next) => this.keyPage(next), query));
  }

  /** The keys of these accounts, in their order. It reads only a little ahead, so that a list can stop early. */
  async *keysIn(accounts: Account[], filters: KeyQuery): AsyncGenerator<Key> {
    for (const some of chunksOf(accounts, MOST_AT_ONCE)) {
      const queries = some.map(({ id }): KeyQuery => ({ ...filters, account_id: id, limit: LARGEST_PAGE }));
      const pages = await Promise.all(queries.map((query) => this.keyPage(query)));
      for (const [index, { data, next_cursor: cursor }] of pages.entries()) {
        yield* data;
        if (cursor !== null) yield* everyEntry((next: KeyQuery) => this.keyPage(next), { ...queries[index], cursor });
      }
    }
  }

  keyStanding(id: string): Promise<KeyStanding> {
    return this.#pace.send(() => this.#client.keys.usage(id));
  }

  trusts(account_id: string): Promise<Trust[]> {
    const page = (query: TrustQuery): Promise<Page<Trust>> =>
      this.#pace.send(() => this.#client.trusts.page(query).catch(emptyIfDeleted));
    return collect(everyEntry(page, { account_id }));
  }

  #accountPage(query: AccountQuery): Promise<Page<Account>> {
    return this.#pace.send(async () => {
      if (this.found >= this.#mostAccounts) return { data: [], next_cursor: null };
      const page = await this.#client.accounts.page(query).catch(emptyIfDeleted);
      this.found += page.data.length;
      return page;
    });
  }

  async #withDescendants(account: Account): Promise<Account[]> {
    this.#known.set(account.id, Promise.resolve(account));
    if (account.sub_accounts === 0) return [account];
    const query: AccountQuery = { parent_id: account.id };
    const children = await collect(everyEntry((next) => this.#accountPage(next), query));
    return [account, ...(await Promise.all(children.map((child) => this.#withDescendants(child)))).flat()];
  }
}
