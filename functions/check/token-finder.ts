/** From a presented token to its item in the table. */
import bcrypt from "bcryptjs";
import QuickLRU from "quick-lru";
import {
  DEFAULT_SHAPE,
  hashToken,
  hasValidChecksum,
  isPresentable,
  type KeyFormat,
  LOOKUP_PREFIX_LENGTH,
  shapeOf,
} from "../keys/token.ts";
import type { Table } from "../store/table.ts";
import {
  type FoundToken,
  findBcryptCandidates,
  findBcryptToken,
  findBySha256,
  holdsUncheckedTokens,
} from "../store/tokens.ts";
import { Remembered } from "./remembered.ts";

export type Search = FoundToken | { reason: "malformed_key" | "bad_checksum" | "unknown_key" };

const MOST_BCRYPT_RESULTS = 2000;
const MOST_CACHED_KEYS = 500;
const FORMAT_MEMORY_MS = 20_000;

/** Whatever is remembered here is filed under the token's hash, never the token. */
export class TokenFinder {
  readonly #table: Table;
  readonly #checkedShape: RegExp | undefined;
  readonly #cache: Remembered<FoundToken>;
  readonly #holdsUnchecked = new Remembered<boolean>(FORMAT_MEMORY_MS, 1);
  readonly #bcryptRounds = new QuickLRU<string, Promise<boolean>>({ maxSize: MOST_BCRYPT_RESULTS });
  readonly #bcryptKeyIds = new QuickLRU<string, string>({ maxSize: MOST_BCRYPT_RESULTS });

  constructor(table: Table, format: KeyFormat, cacheMs: number) {
    this.#table = table;
    this.#checkedShape = format.checksum ? shapeOf(format) : undefined;
    this.#cache = new Remembered(cacheMs, MOST_CACHED_KEYS);
  }

  async find(token: string): Promise<Search> {
    if (!isPresentable(token)) return { reason: "malformed_key" };
    const isDefault = DEFAULT_SHAPE.test(token);
    const hasOurShape = isDefault || this.#checkedShape?.test(token) === true;
    const isOurs = hasOurShape && hasValidChecksum(token);
    if (hasOurShape && !isOurs && (isDefault || !(await this.#mayBeUnchecked()))) return { reason: "bad_checksum" };

    const hash = hashToken(token);
    const read = (): Promise<FoundToken | undefined> =>
      isOurs ? findBySha256(this.#table, hash) : this.#findForeign(token, hash);
    return (await this.#cache.get(hash, read)) ?? { reason: "unknown_key" };
  }

  /** An import, or an earlier format with no checksum, can have left working tokens of a custom format's shape. */
  #mayBeUnchecked(): Promise<boolean | undefined> {
    return this.#holdsUnchecked.get("", () => holdsUncheckedTokens(this.#table));
  }

  async #findForeign(token: string, hash: string): Promise<FoundToken | undefined> {
    const prefix = token.slice(0, LOOKUP_PREFIX_LENGTH);
    const matchedId = this.#bcryptKeyIds.get(hash);
    const matched = matchedId && (await findBcryptToken(this.#table, prefix, matchedId));
    if (matched) return matched;

    const found = await findBySha256(this.#table, hash);
    // A bcrypt key's prefix is stored and shown, so it is never a token by itself.
    if (found || prefix === token) return found;
    for (const { key, bcrypt: stored = "" } of await findBcryptCandidates(this.#table, prefix)) {
      if (!(await this.#matches(token, hash, stored))) continue;
      this.#bcryptKeyIds.set(hash, key.id);
      // Read again: bcrypt is slow enough for the key to have been revoked meanwhile.
      return findBcryptToken(this.#table, prefix, key.id);
    }
    return undefined;
  }

  #matches(token: string, hash: string, stored: string): Promise<boolean> {
    const round = this.#bcryptRounds.get(hash + stored) ?? bcrypt.compare(token, stored);
    this.#bcryptRounds.set(hash + stored, round);
    return round;
  }
}
