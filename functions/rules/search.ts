/** What a search matches, and what it says of a key that doesn't work. */
import type { Account } from "./accounts/account.ts";
import { type KeyWithTokens, statusOf, type Token } from "./keys/key.ts";
import type { CounterLimit } from "./limits/counters.ts";
import { type LimitUsage, longestWait } from "./limits/limit-sets.ts";
import { limitInWords, type PROBLEM_CODES } from "./refusals.ts";
import { hasPassed, timestamp } from "./time.ts";

export interface Problem {
  code: (typeof PROBLEM_CODES)[number];
  message: string;
}

/** Letter case and accents are dropped, and whatever stands between words counts as one space. An emoji is a word. */
export function wordsOf(text: string): string[] {
  const plain = text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .toUpperCase();
  return plain.match(/[\p{L}\p{N}\p{M}]+|\p{So}/gu) ?? [];
}

/** A query as people paste it, without the quotes or the `Bearer` around a token. `isCut` if it ended in an ellipsis. */
export function readQuery(query: string): { text: string; isCut: boolean } {
  const bare = query.replace(/^(["'`])(.+)\1$/s, "$2").replace(/^bearer\s+(?=\S{12})/i, "");
  const text = bare.replace(/(?<=.)\s*(?:…|\.{3})$/, "");
  return { text, isCut: text !== bare };
}

const LONGEST_HARMLESS = 21;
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

interface Standing {
  key: KeyWithTokens;
  chain: Account[];
  limitUsages: LimitUsage[];
  /** The token that was asked about, if any. `dropped` is one that ended so long ago that the key no longer lists it. */
  token?: Token | "dropped" | undefined;
}

/** Why the key doesn't work now. Of several reasons it gives the one that is hardest to put right. */
export function problemOf({ key, chain, limitUsages, token }: Standing, now: number): Problem | null {
  const status = statusOf(key, now);
  if (status === "revoked")
    return { code: status, message: `The key was revoked at ${key.revoked_at}, which is final.` };
  if (status === "expired") {
    return {
      code: status,
      message: `The key expired at ${key.expires_at}. Rotating it with a new expiry brings it back.`,
    };
  }
  if (token === "dropped" || (token && hasPassed(token.ends_at, now))) {
    const successor = key.key_prefix && ` The current one starts with ${key.key_prefix}.`;
    return { code: "token_replaced", message: `This token was replaced by a rotation, and has ended.${successor}` };
  }
  if (status === "disabled") return { code: status, message: "The key is disabled." };
  const disabled = chain.find((account) => account.disabled);
  if (disabled)
    return {
      code: "account_disabled",
      message: `Account ${disabled.id} is disabled, which stops every key in and below it.`,
    };

  // A rate window passes in a moment, and a limit that only some routes name leaves the key working on the others.
  const stopsTheKey = ({ isWindow, label }: CounterLimit): boolean =>
    !isWindow && !key.limits?.[label]?.only_when_named;
  const lasting = limitUsages.map((one) => ({ ...one, counterLimits: one.counterLimits.filter(stopsTheKey) }));
  const spent = longestWait(lasting, 1, now);
  if (!spent) return null;
  const { limit, resetsAt } = spent.allowance;
  const what = `${spent.limit.startsWith("account_") ? "" : "key's "}${limitInWords(spent.limit)}`;
  const size = /^(?:account_)?credits$/.test(spent.limit) ? "" : ` of ${limit}`;
  const until = resetsAt === null || limit === 0 ? "" : ` It starts again at ${timestamp(resetsAt)}.`;
  return { code: "quota_exceeded", message: `The ${what}${size} is used up.${until}` };
}
