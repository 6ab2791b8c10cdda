import QuickLRU from "quick-lru";

/** Keeps what was read for a bounded time and in bounded room. What was not found is never kept. */
export class Remembered<T> {
  readonly #ms: number;
  readonly #entries: QuickLRU<string, { value: T; until: number }>;
  #generation = 0;

  constructor(ms: number, maxSize: number) {
    this.#ms = ms;
    this.#entries = new QuickLRU({ maxSize });
  }

  async get(key: string, read: () => Promise<T | undefined>): Promise<T | undefined> {
    if (this.#ms === 0) return read();
    // The wall clock, since it keeps running while Lambda has the instance frozen; and from before the read.
    const now = Date.now();
    const entry = this.#entries.get(key);
    if (entry && now < entry.until) return entry.value;
    const generation = this.#generation;
    const value = await read();
    if (value !== undefined && generation === this.#generation)
      this.#entries.set(key, { value, until: now + this.#ms });
    return value;
  }

  forget(key: string): void {
    this.#generation++;
    this.#entries.delete(key);
  }
}
