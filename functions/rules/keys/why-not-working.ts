import type { Account } from "../accounts/account.ts";
import type { CounterLimit } from "../limits/counters.ts";
import { type LimitUsage, longestWait } from "../limits/limit-sets.ts";
import { isBalance, limitInWords, type PROBLEM_CODES } from "../refusals.ts";
import { hasPassed, timestamp } from "../time.ts";
import { type KeyWithTokens, statusOf, type Token } from "./key.ts";

export interface Problem {
  code: (typeof PROBLEM_CODES)[number];
  message: string;
  /** With `quota_exceeded`, the limit that is used up, such as `account_credits`. */
  limit?: string;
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
  const size = isBalance(spent.limit) ? "" : ` of ${limit}`;
  const until = resetsAt === null || limit === 0 ? "" : ` It starts again at ${timestamp(resetsAt)}.`;
  return { code: "quota_exceeded", message: `The ${what}${size} is used up.${until}`, limit: spent.limit };
}
