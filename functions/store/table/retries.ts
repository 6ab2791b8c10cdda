/** When a failed table call is tried again, and for how long. */
import { backOff } from "../../runtime/backoff.ts";
import type { TimeLeft } from "../../runtime/deadline.ts";
import { DynamoError } from "./transport/transport.ts";

export interface RetryPolicy {
  attemptMs: number;
  totalMs: number;
  /** Whether to try again when the last attempt may have been applied. */
  repeatUnknown: boolean;
}

export const RETRY_POLICY = {
  read: { attemptMs: 2000, totalMs: 5000, repeatUnknown: true },
  /** For a read that only saves other reads. */
  optional: { attemptMs: 1000, totalMs: 0, repeatUnknown: false },
  /** For a write whose conditions keep it from being applied twice. */
  idempotent: { attemptMs: 5000, totalMs: 15_000, repeatUnknown: true },
  /**
   * For a write to a counter. It isn't repeated if it may have been applied, since that could charge one request twice.
   */
  counter: { attemptMs: 4000, totalMs: 5000, repeatUnknown: false },
  /** For a write that only saves later work, on an item that may be busy. */
  tidying: { attemptMs: 1000, totalMs: 2000, repeatUnknown: true },
  /** For a write that no verdict depends on. */
  aside: { attemptMs: 300, totalMs: 0, repeatUnknown: false },
} satisfies Record<string, RetryPolicy>;

/** Contention is waited out until the deadline. A table that fails outright gets only a few tries. */
const MOST_FAULTS = 5;

const BUSY = new Set([
  "ThrottlingException",
  "ProvisionedThroughputExceededException",
  "RequestLimitExceeded",
  "TransactionConflictException",
  "TransactionInProgressException",
]);
const BUSY_REASONS = new Set(["None", "TransactionConflict", "ThrottlingError", "ProvisionedThroughputExceeded"]);
const NEVER_SENT = new Set(["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN"]);

type Failure = "condition" | "busy" | "not_applied" | "unknown" | "final";

function classify(error: unknown, inDoubt: boolean): Failure {
  if (!(error instanceof DynamoError)) {
    return NEVER_SENT.has((error as NodeJS.ErrnoException).code ?? "") ? "not_applied" : "unknown";
  }
  // The earlier attempt may be half committed. Whether it succeeded can be told only once none of its items is locked.
  if (inDoubt && error.reasons.includes("TransactionConflict")) return "busy";
  if (error.name === "ConditionalCheckFailedException" || error.reasons.includes("ConditionalCheckFailed")) {
    return "condition";
  }
  if (BUSY.has(error.name)) return "busy";
  if (error.name === "TransactionCanceledException") {
    return error.reasons.every((reason) => BUSY_REASONS.has(reason)) ? "busy" : "final";
  }
  // A request signed just before Lambda froze the instance is stale when it thaws.
  if (error.name === "InvalidSignatureException" && error.message.includes("expired")) return "not_applied";
  return error.status >= 500 ? "unknown" : "final";
}

export type Outcome<T> =
  | { ok: true; output: T }
  /** A condition failed. With `inDoubt`, perhaps against an earlier attempt of this same call. */
  | { ok: false; inDoubt: boolean };

/** `attempt` is told whether an earlier attempt may have been applied. Throws when the table can't be had. */
export async function withRetries<T>(
  label: string,
  policy: RetryPolicy,
  attempt: (timeoutMs: number, inDoubt: boolean) => Promise<T>,
  timeLeft: TimeLeft = () => Number.POSITIVE_INFINITY,
): Promise<Outcome<T>> {
  const deadline = performance.now() + policy.totalMs;
  let timeoutMs = Math.min(policy.attemptMs, Math.floor(timeLeft()));
  if (timeoutMs <= 0) throw new Error(`${label} was not sent: its request is out of time.`);
  let inDoubt = false;
  for (let tries = 0, faults = 0; ; tries++) {
    try {
      return { ok: true, output: await attempt(timeoutMs, inDoubt) };
    } catch (cause) {
      const failure = classify(cause, inDoubt);
      if (failure === "condition") return { ok: false, inDoubt };
      inDoubt ||= failure === "unknown";
      if (failure !== "busy") faults++;
      const mayRepeat = failure !== "final" && faults < MOST_FAULTS && (!inDoubt || policy.repeatUnknown);
      if (mayRepeat && performance.now() < deadline) await backOff(tries, 10, 400);
      timeoutMs = Math.floor(Math.min(policy.attemptMs, deadline - performance.now(), timeLeft()));
      if (!mayRepeat || timeoutMs <= 0) throw new Error(`${label} failed after ${tries + 1} tries.`, { cause });
    }
  }
}
