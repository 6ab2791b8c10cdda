/** What a search matches. */
import type { Account } from "./accounts/account.ts";

/** Letter case and accents are dropped, and whatever stands between words counts as one space. An emoji is a word. */
export function wordsOf(text: string): string[] {
  const plain = text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .toUpperCase();
  return plain.match(/[\p{L}\p{N}\p{M}]+|\p{So}/gu) ?? [];
}

export const UUID: RegExp = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/**
 * A query as people paste it, without the quotes or the `Bearer` around a token. `isCut` says that it ended in an
 * ellipsis, or in the stars or dots with which logs and screens mask the rest of a token.
 */
export function readQuery(query: string): { text: string; isCut: boolean } {
  const bare = query.replace(/^(["'`])(.+)\1$/s, "$2").replace(/^bearer\s+(?=\S{12})/i, "");
  const text = bare.replace(/(?<=.)\s*(?:…|\.{3}|[*•]{2,})$/, "");
  return { text, isCut: text !== bare };
}

/** Whether a search found this key by its prefix, and the query goes on with text that can't be compared with its token. */
export function matchesOnlyAtStart(
  row: { key: { key_prefix: string }; matched_by?: string | undefined },
  query: string,
): boolean {
  return row.matched_by === "prefix" && readQuery(query).text.length > row.key.key_prefix.length;
}

/** No token of any `keyFormat` is this short, since it holds at least 128 bits. */
export const LONGEST_HARMLESS = 21;
/** Random text keeps changing between letters and digits, or from lower case to upper. Names hardly do. */
const CHANGES = /[A-Za-z](?=\d)|\d(?=[A-Za-z])|[a-z](?=[A-Z])/g;

function isRandomWord(word: string): boolean {
  return word.length > LONGEST_HARMLESS || (word.length >= 12 && /\d/.test(word) && /\D/.test(word));
}

/**
 * Cuts the text short inside the first word that could be a token of any system, so that no query sends a whole token
 * to the table.
 */
export function withoutTokens(text: string): string {
  for (const { 0: part, index } of text.matchAll(/\S+/g)) {
    const isRandom = (part.match(CHANGES)?.length ?? 0) >= 5 || wordsOf(part).some(isRandomWord);
    if (part.length > LONGEST_HARMLESS && isRandom)
      return text.slice(0, index) + [...part].slice(0, LONGEST_HARMLESS).join("");
  }
  return text;
}

/**
 * The phrases by which a name is found: "a b c" gives "a b c", "b c" and "c". A query matches if one starts with it.
 */
export function phrasesOf(name: string): string[] {
  const words = wordsOf(name);
  return words.map((_, index) => words.slice(index).join(" "));
}

export function accountPhrases({ id, name }: Account): string[] {
  return [wordsOf(id).join(" "), ...phrasesOf(name)];
}
