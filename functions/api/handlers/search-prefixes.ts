/** Which stored prefixes a search matches: those that start with the query, and those that the query starts with. */
import { ENVIRONMENTS } from "../../rules/keys/environment.ts";
import { CHECKSUM_LENGTH, type KeyFormat, LOOKUP_PREFIX_LENGTH, prefixFor } from "../../rules/keys/token.ts";
import { LONGEST_HARMLESS, readQuery, withoutTokens } from "../../rules/search.ts";
import type { Lookup } from "../../store/search/index-entries.ts";

/** A shorter query must be a whole prefix. Otherwise `k` would find every key by its `kw_`, and bury the names. */
const SHORTEST_PART_OF_A_PREFIX = 8;
/** Other systems keep as few as this many characters of a token, and an import stores what they kept. */
const SHORTEST_IMPORTED_PREFIX = 6;

/** The format's own prefix, such as `kw_live_`, if the text starts with it. */
function formatPrefixOf(text: string, format: KeyFormat): string | undefined {
  return ENVIRONMENTS.map((one) => prefixFor(format, one)).find((prefix) => prefix !== "" && text.startsWith(prefix));
}

/**
 * Whether text with no mask at its end is too short to be a whole token of the service's format. An unknown token
 * should find nothing: many imported keys share a prefix, and a script that searches for a leak may revoke what it finds.
 */
function isOnlyAStart(text: string, format: KeyFormat): boolean {
  const prefix = formatPrefixOf(text, format);
  if (prefix === undefined) return text.length <= LONGEST_HARMLESS;
  return text.length < prefix.length + format.length + (format.checksum ? CHECKSUM_LENGTH : 0);
}

/**
 * The lengths at which a token's start may be stored, shortest first. An imported key or a key of an earlier format may
 * have fewer characters stored than a new key has. Each length costs a read, so a plain word is not tried at all of them.
 */
function storedLengths(text: string, isCut: boolean, format: KeyFormat): number[] {
  const prefix = formatPrefixOf(text, format);
  if (prefix !== undefined && text.length === format.displayLength) {
    // This is a whole displayed prefix. Keys made under an earlier format may have only 12 characters stored. If the
    // format's own prefix fills those, they are the same for all such keys, and would find every one.
    return prefix.length < LOOKUP_PREFIX_LENGTH ? [LOOKUP_PREFIX_LENGTH] : [];
  }
  const isPlainWord = !isCut && !/[\d_]|[a-z][A-Z]/.test(text);
  const shortest = isPlainWord ? LOOKUP_PREFIX_LENGTH : SHORTEST_IMPORTED_PREFIX;
  return Array.from({ length: LOOKUP_PREFIX_LENGTH + 1 }, (_, length) => length).filter(
    (length) => length >= shortest || length === format.displayLength,
  );
}

export class PrefixQuery {
  /** In the order of the index, which paging relies on. */
  readonly lookups: Lookup[] = [];
  readonly #text: string;
  /** As much of the text as the service stores of a token today. */
  readonly #head: string;
  readonly #shorterStarts: string[] = [];

  constructor(query: string, format: KeyFormat) {
    const { text, isCut } = readQuery(query);
    const mayBeAStart = isCut || isOnlyAStart(text, format);
    const head = mayBeAStart ? text.slice(0, Math.max(format.displayLength, LOOKUP_PREFIX_LENGTH)) : text;
    this.#text = text;
    this.#head = head;
    if (!/^[\x21-\x7e]+$/.test(text)) return;

    // Long text with no mask may be a whole token of a shorter format, whose imported keys all share their first characters.
    const lengths = isCut || text.length <= LONGEST_HARMLESS ? storedLengths(text, isCut, format) : [];
    this.#shorterStarts = lengths.filter((length) => length < head.length).map((length) => text.slice(0, length));
    // The table stores displayed prefixes anyway, so one is safe to send in a query, however random it looks.
    const isDisplayed = head.length <= format.displayLength && formatPrefixOf(head, format) !== undefined;
    this.lookups = [
      ...this.#shorterStarts.map((start): Lookup => ({ kind: "prefix", text: start, isWhole: true })),
      {
        kind: "prefix",
        text: isDisplayed ? head : withoutTokens(head),
        isWhole: head.length < SHORTEST_PART_OF_A_PREFIX,
      },
    ];
  }

  /** Whether the query holds all of this prefix, and perhaps more of the token. */
  holds(prefix: string): boolean {
    const isLookedUp = prefix.length >= this.#head.length || this.#shorterStarts.includes(prefix);
    return this.lookups.length > 0 && isLookedUp && this.#text.startsWith(prefix);
  }

  /** Whether the query holds this prefix, or is enough of its start. */
  matches(prefix: string): boolean {
    return this.holds(prefix) || (this.#text.length >= SHORTEST_PART_OF_A_PREFIX && prefix.startsWith(this.#text));
  }
}
