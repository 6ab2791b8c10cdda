/** Has the service check a key, by `POST /v1/keys/verify`. The service logs and counts the check. */

import { type CheckedRequest, isOverLimit } from "../check/authorizer-context.ts";
import type { Question } from "../check/checker.ts";
import type { Verification } from "../contract/types.ts";
import { invalidCredentials, quotable, Refusal } from "../rules/errors.ts";
import { isObject } from "../rules/json-values.ts";
import { isAddress } from "../rules/keys/allowed-ips.ts";
import { isPresentable } from "../rules/keys/token.ts";
import { DEADLINE_MS, type TimeLeft, withDeadline } from "../runtime/deadline.ts";
import { parseJson } from "../runtime/text.ts";
import { uncached } from "../runtime/uncached.ts";
import type { KeyChecker, RequestLog } from "./gate.ts";

export type VerifierToken = string | (() => Promise<string>);

const DENIALS: string[] = ["forbidden", "insufficient_scope", "ip_not_allowed"];

const SEE_SERVICE_LOG = "Refused by the service. Its log has the reason, under this request_id.";
const MOST_ROUTE_LENGTH = 200;
const REQUEST_ID = /^[\w+/=-]{1,128}$/;

/**
 * Encodes the route, which the service shows among the key's refusals. It goes in a header because an older service
 * would refuse an unknown field in the body.
 */
function routeHeader(route: string | undefined): string {
  // The round trip through bytes replaces half of a surrogate pair, on which encodeURIComponent would throw.
  return route ? encodeURIComponent(Buffer.from(route.slice(0, MOST_ROUTE_LENGTH)).toString()) : "-";
}

/** Sends the verify request. It is never retried, since a check whose reply was lost may have been counted already. */
async function verify(
  { url, token }: { url: string; token: VerifierToken },
  { route, ...body }: Question & { key: string },
  requestLog: RequestLog,
  timeLeft: TimeLeft,
): Promise<Verification> {
  const credential = (typeof token === "function" ? await token() : token).trim();
  // Checked here because fetch would quote the bad value in its own error.
  if (!/^[\x20-\x7e]+$/.test(credential)) throw new Error("The verifier's token is empty, or is not plain ASCII.");
  if (timeLeft() <= 0) throw new Error("The verifier's token came too late.");
  const response = await fetch(`${url}/v1/keys/verify`, {
    method: "POST",
    headers: {
      authorization: `Bearer ${credential}`,
      "content-type": "application/json",
      "keyward-route": routeHeader(route),
    },
    body: JSON.stringify(body),
    // Following a redirect would hand both keys to another host.
    redirect: "manual",
    ...uncached(Math.ceil(timeLeft())),
  });
  // Only the service knows why a key is not valid, so the caller gets the id of the service's own log line.
  const requestId = response.headers.get("x-request-id");
  if (requestId && REQUEST_ID.test(requestId)) requestLog.requestId = requestId;
  const json = parseJson(await response.text());
  const reply = "value" in json && isObject(json.value) ? json.value : {};
  if (response.status === 200 && typeof reply.valid === "boolean") return reply as Verification;
  // A 401, 403 or 429 here is about the verifier's own key, so the caller must not be told it.
  const cause = typeof reply.error === "string" ? quotable(reply.error) : "not as Keyward does";
  // A 403 has several causes, such as a missing role or a cost that the verifier may not charge.
  const detail = response.status === 403 && typeof reply.message === "string" ? ` ${quotable(reply.message)}` : "";
  throw new Error(`${url} answered the verifier with ${response.status}, ${cause}.${detail}`);
}

function checkedRequestOf({
  valid,
  code,
  key,
  message,
  allowance,
  limit,
  retry_after,
}: Verification): CheckedRequest | Refusal {
  if (code === "invalid_credentials") return invalidCredentials(SEE_SERVICE_LOG);
  // A service of release 0.1 gives no message.
  if (code !== "valid" && DENIALS.includes(code)) return new Refusal(code, message ?? "The API key may not do this.");
  if (!key?.id || !(isOverLimit(code) || (valid && code === "valid"))) {
    throw new Error("The service gave a verdict that this release doesn't know.");
  }
  const { id, account_id, name, environment, scope, metadata } = key;
  return {
    key: { id, account_id, name, environment, scope, metadata },
    limitCode: isOverLimit(code) ? code : undefined,
    limitName: limit,
    retryAfter: retry_after,
    allowance: allowance && {
      limit: allowance.limit,
      remaining: allowance.remaining,
      resetsAt: allowance.resets_at === null ? null : Date.parse(allowance.resets_at),
    },
  };
}

export function checkerByUrl(url: string, token: VerifierToken): KeyChecker {
  return {
    place: url,
    verifier: token,
    table: "none",
    async check(
      presented,
      { environment, scope, cost, limits, method, ip, route },
      requestLog,
    ): Promise<CheckedRequest | Refusal> {
      if ("reason" in presented || !isPresentable(presented.token)) {
        const reason = "reason" in presented ? presented.reason : "malformed_key";
        requestLog.log({ outcome: "invalid_credentials", reason });
        return invalidCredentials(reason);
      }
      // The verify route rejects an address that it can't parse, such as one with a zone. So such an address is left
      // out, which refuses only keys that have `allowed_ips`.
      const asked = {
        key: presented.token,
        environment,
        scope,
        cost,
        limits,
        method,
        route,
        ip: ip && isAddress(ip) ? ip : undefined,
      };
      const verdict = await withDeadline(DEADLINE_MS.authorizer, (timeLeft) =>
        verify({ url, token }, asked, requestLog, timeLeft),
      );
      const outcome = checkedRequestOf(verdict);
      if (verdict.code !== "valid") {
        const { code, message = SEE_SERVICE_LOG, key } = verdict;
        requestLog.log({ outcome: code, reason: message, key_id: key?.id, account_id: key?.account_id });
      }
      return outcome;
    },
  };
}
