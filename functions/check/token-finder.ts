/** From a presented token to its item in the table. */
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

/** Whatever is remembered here is filed under the token's hash, never the token. */
export class TokenFinder {
  readonly #checkedShape: RegExp | undefined;
  readonly #cache: Cache<FoundToken>;
  readonly #holdsUnchecked = new Cache<boolean>(FLAG_CACHE_MS, 1);
  /** The mark is never taken away. */
  #hasSeenFlag = false;
  readonly #bcryptRounds = new QuickLRU<string, Promise<boolean>>({ maxSize: MOST_BCRYPT_RESULTS });
  readonly #bcryptKeyIds = new QuickLRU<string, string>({ maxSize: MOST_BCRYPT_RESULTS });

  constructor(format: KeyFormat, cacheMs: number) {
    this.#checkedShape = format.checksum ? shapeOf(format) : undefined;
    this.#cache = new Cache(cacheMs, MOST_CACHED_KEYS);
  }

  /** `beforeRead` is called only if the table is asked for the token, for whatever can share that trip. */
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

  /** An import, or an earlier format with no checksum, can have left working tokens of a custom format's shape. */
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
    // A bcrypt key's prefix is stored and shown, so it is never a token by itself.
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
