import { type Account, ceilingsOf } from "./accounts/account.ts";
import { Refusal } from "./errors.ts";
import type { Environment } from "./keys/environment.ts";
import { type Key, statusOf } from "./keys/key.ts";
import { neededScope, permits, type Scope } from "./keys/scope.ts";
import type { OverLimit } from "./limits/counters.ts";
import { hasPassed } from "./time.ts";

/** Why a key doesn't work, as its own account is told. */
export const PROBLEM_CODES = [
  "revoked",
  "expired",
  "disabled",
  "account_disabled",
  "token_replaced",
  "quota_exceeded",
] as const;

/** What is known of a request besides its token. */
export interface Attempt {
  /** `resource:action` or a bare resource. */
  scope?: string | undefined;
  method?: string | undefined;
  ip?: string | undefined;
}

export interface Denial {
  code: "forbidden" | "insufficient_scope" | "ip_not_allowed" | "rate_limited" | "quota_exceeded";
  /** A gateway pastes this into a JSON body unescaped, so it holds no quote and nothing that the caller sent. */
  message: string;
}

/** Why a token that was found is no credential, or undefined. `environment` is undefined where either will do. */
export function whyInvalid(
  key: Key,
  tokenEndsAt: string | null,
  environment: Environment | undefined,
  now: number,
): string | undefined {
  const status = statusOf(key, now);
  if (status !== "active") return status;
  if (hasPassed(tokenEndsAt, now)) return "overlap_ended";
  return environment === undefined || key.environment === environment ? undefined : "wrong_environment";
}

/** The key's scope and each ceiling above it must all permit the request. */
export function scopeDenial(scope: Scope, chain: Account[], attempt: Attempt): Denial | undefined {
  const lacking = [scope, ...ceilingsOf(chain)].find((one) => !permits(one, attempt.scope, attempt.method));
  if (!lacking) return undefined;
  const message =
    attempt.scope === undefined || lacking.kind === "read_only"
      ? "The API key is read-only: it can only read, with GET, HEAD or OPTIONS."
      : `The API key lacks the scope ${neededScope(attempt.scope, attempt.method)}.`;
  return { code: "insufficient_scope", message };
}

/** How a message calls a limit. A user's own name has only letters, digits and `-`, so it is safe in a gateway's body. */
export function limitInWords(limit: string): string {
  const [, shared, own] = /^(account_)?(rate_limit|quota|credits)$/.exec(limit) ?? [];
  if (!own) return `limit ${limit}`;
  return `${shared ? "account's " : ""}${own === "credits" ? "balance of credits" : own.replace("_", " ")}`;
}

/** Whether the limit of this name is a key's or an account's credits, which have no fixed size. */
export function isBalance(limit: string | undefined): boolean {
  return limit === "credits" || limit === "account_credits";
}

/** A limit that refused a request. An authorizer of release 0.1 doesn't say which limit it was. */
export interface LimitMet extends Partial<OverLimit> {
  code: OverLimit["code"];
}

function isTooLarge({ limit, allowance }: LimitMet, cost: number): boolean {
  return allowance !== undefined && !isBalance(limit) && Math.max(cost, 1) > allowance.limit;
}

export function limitDenial(met: LimitMet, cost = 1): Denial {
  const { code, limit = code === "rate_limited" ? "rate_limit" : "quota", allowance } = met;
  const words = limitInWords(limit);
  if (isTooLarge(met, cost)) {
    const size = allowance?.limit;
    const message =
      cost === 0
        ? `The ${words} is 0, which refuses every request.`
        : `The request costs ${cost}, which is larger than the ${words} of ${size}. Waiting will not help.`;
    return { code, message };
  }
  if (!allowance?.remaining) return { code, message: `The ${words} is used up.` };
  return { code, message: `The request costs ${cost}, and the ${words} has only ${allowance.remaining} left.` };
}

export function limitRefusal(met: LimitMet, cost = 1): Refusal {
  // Waiting won't help a request that is larger than the limit, but an authorizer of release 0.2 gives a time to retry
  // anyway.
  const retryAfter = isTooLarge(met, cost) ? undefined : met.retryAfter;
  return new Refusal(met.code, limitDenial(met, cost).message, { limit: met.limit, retryAfter });
}
