/** The command may be newer than the service that it talks to. */
import { hashToken, tokenIdOf } from "../../functions/rules/keys/token.ts";
import { phrasesOf, wordsOf } from "../../functions/rules/search.ts";
import { hasCode } from "../../provider/client/errors.ts";
import type { Keyward, SearchResult } from "../../provider/client/index.ts";

export function isUnknownField({ message }: { message: string }): boolean {
  return message === "is not a known field";
}

/** The command sends only routes and fields of its own release, so a service that doesn't know one is older. */
export function needsUpgrade(error: unknown): boolean {
  if (hasCode(error, "route_not_found")) return true;
  return hasCode(error, "invalid_request") && error.details.some(isUnknownField);
}

/** The call's answer, or undefined if the service is too old for it. */
export async function ifOffered<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (needsUpgrade(error)) return undefined;
    throw error;
  }
}

/**
 * Whether the text is a whole token of the key that a search found, and not only its name, its id or the start of a token.
 * Release 0.2 doesn't say how it matched, so there the answer is no if anything but a token could have led to the key.
 */
export async function wasFoundByToken(
  client: Keyward,
  { key, matched_by }: Extract<SearchResult, { key: unknown }>,
  text: string,
): Promise<boolean> {
  if (matched_by) return matched_by === "token";
  const tokens = await client.keys.tokens(key.id);
  if (tokens.some(({ id }) => id === tokenIdOf(hashToken(text)))) return true;
  // That proof is missing for a token that has ended, for an expired key's, and for one imported as a bcrypt hash.
  const phrase = wordsOf(text).join(" ");
  return !(
    key.id === text.toLowerCase() ||
    phrasesOf(key.name).some((named) => named.startsWith(phrase)) ||
    [key.key_prefix, ...tokens.map(({ prefix }) => prefix)].some((prefix) => prefix?.startsWith(text))
  );
}
