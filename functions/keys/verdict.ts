import { type Account, ceilingsOf } from "./account.ts";
import type { Environment } from "./environment.ts";
import { Refusal } from "./errors.ts";
import { type Key, statusOf } from "./key.ts";
import type { OverLimit } from "./meters.ts";
import { neededScope, permits, type Scope } from "./scope.ts";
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

/** An authorizer of the first release doesn't say which limit it was. */
export function limitDenial(code: "rate_limited" | "quota_exceeded", limit: string | undefined): Denial {
  return {
    code,
    message: `The ${limitInWords(limit ?? (code === "rate_limited" ? "rate_limit" : "quota"))} is used up.`,
  };
}

export function limitRefusal({ code, limit, retryAfter }: Pick<OverLimit, "code"> & Partial<OverLimit>): Refusal {
  return new Refusal(code, limitDenial(code, limit).message, { limit, retryAfter });
}
