export const ERROR_STATUS = {
  invalid_request: 400,
  invalid_credentials: 401,
  forbidden: 403,
  insufficient_scope: 403,
  ip_not_allowed: 403,
  key_not_found: 404,
  account_not_found: 404,
  trust_not_found: 404,
  token_not_found: 404,
  route_not_found: 404,
  api_key_not_revoked: 409,
  api_key_revoked: 409,
  key_limit_reached: 409,
  account_limit_reached: 409,
  account_exists: 409,
  account_not_empty: 409,
  already_done: 409,
  too_large: 413,
  rate_limited: 429,
  quota_exceeded: 429,
  unavailable: 503,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

export interface FieldProblem {
  field: string;
  message: string;
}

export interface Made {
  key_id?: string;
  trust_id?: string;
  account_id?: string;
}

interface RefusalExtras {
  details?: FieldProblem[];
  /** What the first run of an `already_done` request made or rotated. */
  made?: Made;
  /** The name of the limit that was met. */
  limit?: string | undefined;
  /** Seconds until a limit lets the key through again. */
  retryAfter?: number | undefined;
  /** The true cause, for the log alone, where telling the caller would help an attacker. */
  reason?: string;
}

/** A request that the rules turn down. Its message is shown to the caller, so it never holds a secret. */
export class Refusal extends Error {
  override readonly name: string = "Refusal";
  readonly code: ErrorCode;
  readonly extras: RefusalExtras;

  constructor(code: ErrorCode, message: string, extras: RefusalExtras = {}) {
    super(message);
    this.code = code;
    this.extras = extras;
  }
}

/** The caller's own text, made fit for a message: short, printable, and with anything that could be a token cut down. */
export function quotable(text: string): string {
  return text
    .slice(0, 200)
    .replace(/\p{C}/gu, "?")
    .replace(/[\w-]{22,}/g, (run) => (run.length >= 36 || /\d/.test(run) ? `${run.slice(0, 12)}…` : run));
}

export function invalidFields(details: FieldProblem[]): Refusal {
  return new Refusal("invalid_request", describeProblems(details), { details });
}

export function invalidField(field: string, message: string): Refusal {
  return invalidFields([{ field, message }]);
}

export function describeProblems(problems: FieldProblem[]): string {
  return problems.map(({ field, message }) => `${field}: ${message}`).join("; ");
}

export function forbidden(message: string): Refusal {
  return new Refusal("forbidden", message);
}

/** Something outside the caller's reach is refused in the same words as something that doesn't exist. */
export function notFound(what: "key" | "account" | "trust" | "token"): Refusal {
  return new Refusal(`${what}_not_found`, `No such ${what}.`);
}

export const INVALID_CREDENTIALS_MESSAGE = "The API key is missing or not valid.";

/** Every bad credential gets the same answer; only the log tells them apart. */
export function invalidCredentials(reason: string): Refusal {
  return new Refusal("invalid_credentials", INVALID_CREDENTIALS_MESSAGE, { reason });
}
