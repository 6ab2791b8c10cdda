import { Accounts } from "./accounts.ts";
import { Keys } from "./keys.ts";
import { everyEntry } from "./recovery.ts";
import { type ClientOptions, Requester } from "./requester.ts";
import { Trusts } from "./trusts.ts";
import type * as api from "./types.ts";
import { Usage } from "./usage.ts";

export interface Events {
  /** Every event of one account or key, newest first. */
  list(query?: api.EventQuery): AsyncGenerator<api.AuditEvent>;
  page(query?: api.EventQuery): Promise<api.Page<api.AuditEvent>>;
}

/** The management API. Every failure is a `KeywardError`. */
export class Keyward {
  readonly url: string;
  readonly keys: Keys;
  readonly accounts: Accounts;
  readonly trusts: Trusts;
  readonly events: Events;
  readonly usage: Usage;
  readonly #requester: Requester;

  constructor(options: ClientOptions = {}) {
    const requester = new Requester(options);
    const page: Events["page"] = (query) => requester.send("listEvents", { query });
    this.#requester = requester;
    this.url = requester.url;
    this.keys = new Keys(requester);
    this.accounts = new Accounts(requester);
    this.trusts = new Trusts(requester);
    this.usage = new Usage(requester);
    this.events = { page, list: (query = {}) => everyEntry(page, query) };
  }

  /** Every key and account that the text finds, in all accounts that the credential covers. It may be a whole token. */
  search(query: string): AsyncGenerator<api.SearchResult> {
    return everyEntry((next: api.SearchInput) => this.searchPage(next), { query });
  }

  searchPage(body: api.SearchInput): Promise<api.Page<api.SearchResult>> {
    return this.#requester.send("search", { body });
  }

  /** Who the credential is, what it holds, and which service this is. */
  whoami(): Promise<api.Identity> {
    return this.#requester.send("whoami");
  }

  settings(): Promise<api.Settings> {
    return this.#requester.send("getSettings");
  }

  /** Whether upkeep runs and the migration has ended. It needs a credential of the account `root`. */
  upkeep(): Promise<api.UpkeepStatus> {
    return this.#requester.send("getUpkeep");
  }

  /** Resolves if the API answers. It needs no credential. */
  async health(): Promise<void> {
    await this.#requester.send("health");
  }
}
