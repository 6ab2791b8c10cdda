/**
 * Caches the accounts that checks need, and reads an account again only when it may have changed. The cache versions
 * say which have: see `store/accounts/cache-versions.ts`.
 */
import type { Lineage } from "../rules/accounts/account.ts";
import { isRecent } from "../rules/time.ts";
import { type CacheVersions, readCacheVersions } from "../store/accounts/cache-versions.ts";
import { chainOf, getSameAccount, type StoredAccount } from "../store/accounts/reads.ts";
import type { Table } from "../store/table/table.ts";
import { Cache } from "./cache.ts";

/**
 * How long the cache versions, or an account without one, are trusted. A change to an account must take effect within
 * 30 seconds, and an authorizer can take up to 8 of those to answer.
 */
const FRESH_MS = 20_000;
/** The cache holds up to twice this, which is about 20 MB if every account has all the metadata that it may. */
const MOST_ACCOUNTS = 2000;

export class AccountCache {
  readonly #accounts = new Cache<StoredAccount>(FRESH_MS, MOST_ACCOUNTS);
  /**
   * The latest read of the cache versions, which may still be under way. Its age counts from its start, by the wall
   * clock.
   */
  #latest: { versions: Promise<CacheVersions | undefined>; startedAt: number } | undefined;

  /**
   * Call this as the read of a token starts. If the cache versions are due to be read, the two reads then run at once.
   */
  prepare(table: Table): void {
    // An instance that has only seen keys of `root` has needed no account, so it doesn't read the cache versions.
    if (this.#latest) void this.#versions(table);
  }

  async chain(table: Table, lineage: Lineage): Promise<StoredAccount[] | undefined> {
    if (lineage.length === 0) return [];
    // The versions are read before the accounts, so that an account is never older than the version it is cached under.
    // An account that is being edited has no version.
    const versions = await this.#versions(table);
    return chainOf(lineage, (ref) => this.#accounts.get(ref.uid, () => getSameAccount(table, ref), versions?.(ref)));
  }

  forget(uid: string): void {
    this.#accounts.forget(uid);
  }

  #versions(table: Table): Promise<CacheVersions | undefined> {
    const now = Date.now();
    // If this read fails, each account is cached for `FRESH_MS` only, as with a service that keeps no cache versions.
    if (!this.#latest || !isRecent(this.#latest.startedAt, FRESH_MS, now))
      this.#latest = { versions: readCacheVersions(table).catch(() => undefined), startedAt: now };
    return this.#latest.versions;
  }
}
