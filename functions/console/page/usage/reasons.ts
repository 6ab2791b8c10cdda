/** Why a request was refused, in plain words. */
import * as words from "../words.ts";

const REASONS = new Map<string, [label: string, meaning: string]>([
  ["revoked", ["Key revoked", "The key had been revoked."]],
  ["expired", ["Key expired", "The key had passed its expiry."]],
  ["disabled", ["Key disabled", "The key was disabled at the time."]],
  ["account_disabled", ["Account disabled", "The key's account, or one above it, was disabled."]],
  ["token_replaced", ["Old token", "The caller sent a token that a rotation had replaced."]],
  ["wrong_environment", ["Wrong environment", "A test key was sent to a live API, or a live key to a test one."]],
  ["insufficient_scope", ["Outside its scope", "The key's scope, or its account's ceiling, doesn't allow this."]],
  ["ip_not_allowed", ["Address not allowed", "The caller wasn't at one of the key's allowed addresses."]],
  ["rate_limited", ["Over the rate limit", "Too many requests at once, for the key or its account."]],
  ["quota_exceeded", ["Out of quota or credits", "Too little was left of a quota or of the credits."]],
  ["unavailable", ["Check failed", "Keyward couldn't finish the check, so it let nobody in."]],
]);

/** A later release may add reasons, and those are shown by their code. */
export function reasonLabel(reason: string): string {
  return REASONS.get(reason)?.[0] ?? words.capitalised(reason.replaceAll("_", " "));
}

export function reasonMeaning(reason: string): string | undefined {
  return REASONS.get(reason)?.[1];
}
