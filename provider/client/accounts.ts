import { credited, deleted, doneOnce, everyEntry, made } from "./recovery.ts";
import type { Requester } from "./requester.ts";
import type * as api from "./types.ts";

export interface RevokedCounts {
  revoked: number;
  /** Keys that the caller may not change. */
  skipped: number;
}

export class Accounts {
  readonly #requester: Requester;

  constructor(requester: Requester) {
    this.#requester = requester;
  }

  create(body: api.CreateAccountInput, options: api.Idempotent = {}): Promise<api.Account> {
    const call = this.#requester.send("createAccount", { body, ...options });
    return made(call, options, () => this.get(body.id));
  }

  /** The accounts directly below `parent_id`, the caller's own account by default. */
  list(query: api.AccountQuery = {}): AsyncGenerator<api.Account> {
    return everyEntry((next) => this.page(next), query);
  }

  page(query: api.AccountQuery = {}): Promise<api.Page<api.Account>> {
    return this.#requester.send("listAccounts", { query });
  }

  get(id: string): Promise<api.Account> {
    return this.#requester.send("getAccount", { id });
  }

  update(id: string, body: api.UpdateAccountInput): Promise<api.Account> {
    return this.#requester.send("updateAccount", { id, body });
  }

  /** The account, with what is left of its shared limits for live keys. */
  usage(id: string): Promise<api.AccountWithRemaining> {
    return this.#requester.send("getAccountUsage", { id });
  }

  /** Adds to a prepaid account's balance, or with a negative number takes from it. A lost reply never adds twice. */
  addCredits(id: string, add: number, options: api.Idempotent = {}): Promise<{ credits: number }> {
    const call = this.#requester.send("changeAccountCredits", { id, body: { add }, ...options });
    return credited(call, options, () => this.usage(id));
  }

  /** Starts the account's own counters again, and leaves its credits. */
  resetUsage(id: string, options: api.Idempotent = {}): Promise<void> {
    return doneOnce(this.#requester.send("resetAccountUsage", { id, ...options }), options);
  }

  delete(id: string): Promise<void> {
    return deleted(this.#requester.send("deleteAccount", { id }), "account_not_found");
  }

  /** Revokes all of the account's own keys, however many. If it is cut short, calling it again finishes the job. */
  async revokeKeys(id: string, onProgress?: (soFar: RevokedCounts) => void): Promise<RevokedCounts> {
    const counts = { revoked: 0, skipped: 0 };
    let cursor: string | undefined;
    do {
      const batch = await this.#requester.send("revokeAccountKeys", { id, body: { cursor } });
      counts.revoked += batch.revoked;
      counts.skipped += batch.skipped;
      onProgress?.({ ...counts });
      cursor = batch.next_cursor ?? undefined;
    } while (cursor !== undefined);
    return counts;
  }
}
