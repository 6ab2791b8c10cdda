/** Finds the table's item for the token that a request presented. */
import QuickLRU from "quick-lru";
import {
  DEFAULT_SHAPE,
  hashToken,
  hasValidChecksum,
  isPresentable,
  type KeyFormat,
  LOOKUP_PREFIX_LENGTH,
  shapeOf,
} from "../rules/keys/token.ts";
import { type FoundToken, findBcryptCandidates, findBcryptToken, findBySha256 } from "../store/keys/tokens.ts";
import { FLAG_CACHE_MS, holdsUncheckedTokens } from "../store/keys/tokens-without-checksum.ts";
import type { Table } from "../store/table/table.ts";
import { Cache } from "./cache.ts";

export type Search = FoundToken | { reason: "malformed_key" | "bad_checksum" | "unknown_key" };

const MOST_BCRYPT_RESULTS = 2000;
const MOST_CACHED_KEYS = 500;

/** Most services have no imported bcrypt key, and never load the library. */
async function compareWithBcrypt(token: string, stored: string): Promise<boolean> {
  const { default: bcrypt } = await import("bcryptjs");
  return bcrypt.compare(token, stored);
}

/** Its caches are keyed by the token's hash, so that no token is kept in memory. */
export class TokenFinder {
  readonly #checkedShape: RegExp | undefined;
  readonly #cache: Cache<FoundToken>;
  readonly #holdsUnchecked = new Cache<boolean>(FLAG_CACHE_MS, 1);
  /** The table's flag for tokens without a checksum is never removed, so once it has been seen it isn't read again. */
  #hasSeenFlag = false;
  readonly #bcryptRounds = new QuickLRU<string, Promise<boolean>>({ maxSize: MOST_BCRYPT_RESULTS });
  readonly #bcryptKeyIds = new QuickLRU<string, string>({ maxSize: MOST_BCRYPT_RESULTS });

  constructor(format: KeyFormat, cacheMs: number) {
    this.#checkedShape = format.checksum ? shapeOf(format) : undefined;
    this.#cache = new Cache(cacheMs, MOST_CACHED_KEYS);
  }

  /**
   * `beforeRead` is called just before the table is read, so that other reads can run at the same time. It isn't called
   * for a token that is cached, or that is refused for its shape.
   */
  async find(table: Table, token: string, beforeRead?: () => void): Promise<Search> {
    if (!isPresentable(token)) return { reason: "malformed_key" };
    const isDefault = DEFAULT_SHAPE.test(token);
    const hasOurShape = isDefault || this.#checkedShape?.test(token) === true;
    const isOurs = hasOurShape && hasValidChecksum(token);
    if (hasOurShape && !isOurs && (isDefault || !(await this.#mayBeUnchecked(table))))
      return { reason: "bad_checksum" };

    const hash = hashToken(token);
    const read = (): Promise<FoundToken | undefined> => {
      beforeRead?.();
      return isOurs ? findBySha256(table, hash) : this.#findForeign(table, token, hash);
    };
    return (await this.#cache.get(hash, read)) ?? { reason: "unknown_key" };
  }

  /**
   * Whether a token of the custom format could be valid despite a wrong checksum. That is so once the table holds a
   * token that was imported, or issued without a checksum, since it may happen to have the same shape.
   */
  async #mayBeUnchecked(table: Table): Promise<boolean> {
    if (!this.#hasSeenFlag && (await this.#holdsUnchecked.get("", () => holdsUncheckedTokens(table))))
      this.#hasSeenFlag = true;
    return this.#hasSeenFlag;
  }

  async #findForeign(table: Table, token: string, hash: string): Promise<FoundToken | undefined> {
    const prefix = token.slice(0, LOOKUP_PREFIX_LENGTH);
    const matchedId = this.#bcryptKeyIds.get(hash);
    const matched = matchedId && (await findBcryptToken(table, prefix, matchedId));
    if (matched) return matched;

    const found = await findBySha256(table, hash);
    // The prefix of a bcrypt key is stored and shown in the clear, so the prefix alone must never work as a token.
    if (found || prefix === token) return found;
    for (const { key, bcrypt: stored } of await findBcryptCandidates(table, prefix)) {
      if (stored === null || !(await this.#matches(token, hash, stored))) continue;
      this.#bcryptKeyIds.set(hash, key.id);
      // Read again: bcrypt is slow enough for the key to have been revoked meanwhile.
      return findBcryptToken(table, prefix, key.id);
    }
    return undefined;
  }

  #matches(token: string, hash: string, stored: string): Promise<boolean> {
    const round = this.#bcryptRounds.get(hash + stored) ?? compareWithBcrypt(token, stored);
    this.#bcryptRounds.set(hash + stored, round);
    return round;
  }
}
