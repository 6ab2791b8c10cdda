import QuickLRU from "quick-lru";
import { isRecent } from "../rules/time.ts";

/** No mark keeps anything for longer, in case something has changed without its mark. */
const MOST_AGE_MS = 3_600_000;

/** Keeps what was read for a bounded time and in bounded room. What was not found is never kept. */
export class Cache<T> {
  readonly #ms: number;
  readonly #entries: QuickLRU<string, { value: T; readAt: number; version: string | undefined }>;
  #generation = 0;

  constructor(ms: number, maxSize: number) {
    this.#ms = ms;
    this.#entries = new QuickLRU({ maxSize });
  }

  /** With a `version`, what was read under the same mark is good for up to an hour, and anything else is not. */
  async get(key: string, read: () => Promise<T | undefined>, version?: string): Promise<T | undefined> {
    if (this.#ms === 0) return read();
    // The wall clock, since it keeps running while Lambda has the instance frozen; and from before the read.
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
