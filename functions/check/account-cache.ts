/** The accounts that an instance has met. It reads one again only when it may have changed. */
import type { Lineage } from "../rules/accounts/account.ts";
import { isRecent } from "../rules/time.ts";
import { type CacheVersions, readCacheVersions } from "../store/accounts/cache-versions.ts";
import { chainOf, getSameAccount, type StoredAccount } from "../store/accounts/reads.ts";
import type { Table } from "../store/table/table.ts";
import { Cache } from "./cache.ts";

/** A change to an account must take effect within 30 seconds, and an authorizer can take up to 8 of them to answer. */
const FRESH_MS = 20_000;
/** The cache holds up to twice this, which is about 20 MB if every account has all the metadata that it may. */
const MOST_ACCOUNTS = 2000;

export class AccountCache {
  readonly #accounts = new Cache<StoredAccount>(FRESH_MS, MOST_ACCOUNTS);
  /** The latest read of the marks, which may be under way. It is timed from its start, by the wall clock. */
  #latest: { versions: Promise<CacheVersions | undefined>; startedAt: number } | undefined;

  /** Call as a token's read starts, so that a read of the marks, if one is due, shares its trip. */
  prepare(table: Table): void {
    // An instance that only ever sees keys of root has no use for them.
    if (this.#latest) void this.#versions(table);
  }

  async chain(table: Table, lineage: Lineage): Promise<StoredAccount[] | undefined> {
    if (lineage.length === 0) return [];
    // The marks come first. An account that is read after them is at least as new as its mark, or has no mark.
    const versions = await this.#versions(table);
    return chainOf(lineage, (ref) => this.#accounts.get(ref.uid, () => getSameAccount(table, ref), versions?.(ref)));
  }

  forget(uid: string): void {
    this.#accounts.forget(uid);
  }

  #versions(table: Table): Promise<CacheVersions | undefined> {
    const now = Date.now();
    // If the read fails, accounts are read one by one, as with a service that keeps no marks.
    if (!this.#latest || !isRecent(this.#latest.startedAt, FRESH_MS, now))
      this.#latest = { versions: readCacheVersions(table).catch(() => undefined), startedAt: now };
    return this.#latest.versions;
  }
}
