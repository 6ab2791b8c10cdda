import type { ErrorCode, FieldProblem } from "../../functions/rules/errors.ts";

/**
 * One of the service's own codes, or one of the client's: `not_configured` (no usable URL or credential), `unreachable`
 * (no reply came) and `unexpected_reply` (something answered, but not as Keyward does).
 */
export type KeywardErrorCode = ErrorCode | "not_configured" | "unreachable" | "unexpected_reply";

interface Facts {
  status?: number | undefined;
  requestId?: string | undefined;
  details?: FieldProblem[] | undefined;
  keyId?: string | undefined;
  trustId?: string | undefined;
  limit?: string | undefined;
  retryAfter?: number | undefined;
  advice?: string | undefined;
}

/** Never holds a token. It has no `id` either, which Pulumi would take for a half-made resource. */
export class KeywardError extends Error {
  override readonly name: string = "KeywardError";
  readonly code: KeywardErrorCode;
  readonly status: number | undefined;
  readonly requestId: string | undefined;
  readonly details: FieldProblem[];
  /** With `already_done`: what the first request made. */
  readonly keyId: string | undefined;
  readonly trustId: string | undefined;
  /** With a 429: the limit that was met. */
  readonly limit: string | undefined;
  /** Seconds. */
  readonly retryAfter: number | undefined;
  /** What to set, where the cause is a proxy, a certificate or the token file. The message ends with it too. */
  readonly advice: string | undefined;
  /** Whether an attempt's reply was lost, so that the service may have carried it out. */
  inDoubt = false;

  constructor(code: KeywardErrorCode, message: string, facts: Facts = {}) {
    super(facts.advice ? `${message} ${facts.advice}` : message);
    this.code = code;
    this.status = facts.status;
    this.requestId = facts.requestId;
    this.details = facts.details ?? [];
    this.keyId = facts.keyId;
    this.trustId = facts.trustId;
    this.limit = facts.limit;
    this.retryAfter = facts.retryAfter;
    this.advice = facts.advice;
  }
}

export function hasCode(error: unknown, code: KeywardErrorCode): error is KeywardError {
  return error instanceof KeywardError && error.code === code;
}
