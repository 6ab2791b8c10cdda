/** JSON replies, the same from the management API and from `requireKey`. */
import { ERROR_STATUS, Refusal } from "../rules/errors.ts";

export interface HttpReply {
  statusCode: number;
  headers: Record<string, string>;
  body: string;
}

export function jsonReply(statusCode: number, body: unknown, headers: Record<string, string> = {}): HttpReply {
  return {
    statusCode,
    headers: {
      "content-type": "application/json; charset=utf-8",
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
      ...headers,
    },
    body: JSON.stringify(body),
  };
}

/** What the caller is told of any fault of ours. The cause goes to the log. */
export function unavailable(reason: string): Refusal {
  return new Refusal("unavailable", "The key service is unavailable. Try again.", { reason });
}

export function errorReply({ code, message, extras }: Refusal, requestId: string): HttpReply {
  const { details, made, limit, retryAfter } = extras;
  const body = { error: code, message, request_id: requestId, details, ...made, limit, retry_after: retryAfter };
  return jsonReply(ERROR_STATUS[code], body, {
    ...(code === "invalid_credentials" && { "www-authenticate": "Bearer" }),
    ...(retryAfter !== undefined && { "retry-after": String(retryAfter) }),
  });
}
