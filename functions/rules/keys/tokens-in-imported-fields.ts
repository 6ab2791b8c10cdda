/**
 * Finds out whether an imported key's token also appears in another of its fields, such as its name, where it would be
 * stored in the clear. It works even when only the token's hash is known.
 */
import type { TokenHash } from "./key.ts";
import { hashToken, LOOKUP_PREFIX_LENGTH, MAX_TOKEN_LENGTH } from "./token.ts";

/**
 * Two sets of characters that may stand around a token in a text. The second is wider, and includes characters that a
 * token may contain.
 */
const SEPARATORS = [/["'`=:;&]/g, /[^\w+~-]/g];
/** A token may itself hold a few separators, as base64's padding is. */
const MOST_SEPARATORS_INSIDE = 3;
/** Matches when the text after a prefix looks like the rest of a token, and not like the dots or stars that hide it. */
const CONTINUES = /^(?!\.\.\.)[^\s,*"'…]{0,8}[A-Za-z0-9]/;

/** Every text and number in a JSON value, with the names of its entries. */
function* textsIn(value: unknown): Generator<string> {
  if (typeof value === "string" || typeof value === "number") yield String(value);
  else if (Array.isArray(value)) for (const inner of value) yield* textsIn(inner);
  else if (value && typeof value === "object") yield* textsIn(Object.entries(value));
}

function candidatesIn(text: string): Set<string> {
  const candidates = new Set([text]);
  // No token holds a space or a comma.
  for (const word of text.split(/[\s,]+/)) {
    candidates.add(word);
    for (const separator of SEPARATORS) {
      const edges = [-1, ...[...word.matchAll(separator)].map(({ index }) => index), word.length];
      for (const [at, before] of edges.entries()) {
        for (const end of edges.slice(at + 1, at + 2 + MOST_SEPARATORS_INSIDE)) {
          candidates.add(word.slice(before + 1, end));
        }
      }
    }
  }
  return candidates;
}

export class TokenSpotter {
  readonly #sha256 = new Set<string>();
  /** Trying bcrypt on every word would take hours, so such a token is known by how it starts. */
  readonly #bcryptPrefixes = new Set<string>();
  /**
   * For tokens that are known in full: their lengths, by their first characters. These are found even inside a word.
   */
  readonly #lengths = new Map<string, Set<number>>();
  readonly #tokens: Set<string>;

  constructor(hashes: TokenHash[], tokens: string[] = []) {
    for (const hash of hashes) {
      if (hash.algorithm === "bcrypt") this.#bcryptPrefixes.add(hash.prefix);
      else this.#sha256.add(hash.value);
    }
    this.#tokens = new Set(tokens);
    for (const token of tokens) {
      const start = token.slice(0, LOOKUP_PREFIX_LENGTH);
      this.#lengths.set(start, (this.#lengths.get(start) ?? new Set<number>()).add(token.length));
    }
  }

  isIn(value: unknown): boolean {
    return [...textsIn(value)].some((text) => this.#startsAnywhereIn(text) || this.#hashesTo(text));
  }

  /**
   * The name of the first field that holds a token. `hash` and `key_prefix` are skipped, since they are made from it.
   */
  fieldOf(key: object): string | undefined {
    const others = Object.entries(key).filter(([name]) => name !== "hash" && name !== "key_prefix");
    return others.find(([, value]) => this.isIn(value))?.[0];
  }

  #hashesTo(text: string): boolean {
    if (this.#sha256.size === 0) return false;
    return [...candidatesIn(text)].some(
      (word) => word && word.length <= MAX_TOKEN_LENGTH && this.#sha256.has(hashToken(word)),
    );
  }

  #startsAnywhereIn(text: string): boolean {
    if (this.#bcryptPrefixes.size + this.#tokens.size === 0) return false;
    for (let at = 0; at + LOOKUP_PREFIX_LENGTH < text.length; at++) {
      const start = text.slice(at, at + LOOKUP_PREFIX_LENGTH);
      if (this.#bcryptPrefixes.has(start) && CONTINUES.test(text.slice(at + LOOKUP_PREFIX_LENGTH))) return true;
      for (const length of this.#lengths.get(start) ?? [])
        if (this.#tokens.has(text.slice(at, at + length))) return true;
    }
    return false;
  }
}
