/** What a search matches, and what it says of a key that doesn't work. */
import type { Account } from "./account.ts";
import { type KeyWithTokens, statusOf, type Token } from "./key.ts";
import { type Counters, metersFor, overLimit } from "./limits.ts";
import { hasPassed, timestamp } from "./time.ts";

export const PROBLEM_CODES = [
  "revoked",
  "expired",
  "disabled",
  "account_disabled",
  "token_replaced",
  "quota_exceeded",
] as const;

export interface Problem {
  code: (typeof PROBLEM_CODES)[number];
  message: string;
}

/** Letter case and accents are dropped, and whatever stands between words counts as one space. */
export function wordsOf(text: string): string[] {
  const plain = text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .toUpperCase();
  return plain.match(/[\p{L}\p{N}\p{M}\p{So}]+/gu) ?? [];
}

/** A name from each of its words on. A query matches if one of these starts with it, so it may be several words. */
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
  counters: Counters;
  /** The token that was asked about, if any. `dropped` is one that ended so long ago that the key no longer lists it. */
  token?: Token | "dropped" | undefined;
}

/** Why the key doesn't work now. Of several reasons it gives the one that is hardest to put right. */
export function problemOf({ key, chain, counters, token }: Standing, now: number): Problem | null {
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

  const spent = metersFor(null, key.quota).flatMap((meter) => overLimit(meter, counters, 1, now) ?? [])[0];
  if (!spent) return null;
  const { limit, resetsAt } = spent.allowance;
  const until = resetsAt === null || limit === 0 ? "" : ` It starts again at ${timestamp(resetsAt)}.`;
  return { code: "quota_exceeded", message: `The key's quota of ${limit} is used up.${until}` };
}
