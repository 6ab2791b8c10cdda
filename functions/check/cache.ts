import QuickLRU from "quick-lru";
import { isRecent } from "../rules/time.ts";

/** Even an entry whose version still matches expires after this long, in case a change failed to update the version. */
const MOST_AGE_MS = 3_600_000;

/** An in-memory cache with a limit on the age and number of its entries. A read that finds nothing is never cached. */
export class Cache<T> {
  readonly #ms: number;
  readonly #entries: QuickLRU<string, { value: T; readAt: number; version: string | undefined }>;
  #generation = 0;

  constructor(ms: number, maxSize: number) {
    this.#ms = ms;
    this.#entries = new QuickLRU({ maxSize });
  }

  /**
   * Returns the cached value, or calls `read` and caches its result. Without a `version`, an entry lasts for the
   * cache's own time. With one, an entry that was read under the same version lasts up to an hour, and any other is
   * read again.
   */
  async get(key: string, read: () => Promise<T | undefined>, version?: string): Promise<T | undefined> {
    if (this.#ms === 0) return read();
    // Ages use the wall clock, which keeps running while Lambda has the instance frozen. The time is taken before the
    // read, so that a slow read doesn't make its value look newer than it is.
    const now = Date.now();
    const entry = this.#entries.get(key);
    const mostAge = version === undefined ? this.#ms : version === entry?.version ? MOST_AGE_MS : 0;
    if (entry && isRecent(entry.readAt, mostAge, now)) return entry.value;
    const generation = this.#generation;
    const value = await read();
    if (value !== undefined && generation === this.#generation) this.#entries.set(key, { value, readAt: now, version });
    return value;
  }

  forget(key: string): void {
    this.#generation++;
    this.#entries.delete(key);
  }
}
