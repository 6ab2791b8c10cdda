/** Has the service check a key, by `POST /v1/keys/verify`. The service logs and counts the check. */
import { isOverLimit, type Passage } from "../check/context.ts";
import type { Verification } from "../contract/types.ts";
import { isAddress } from "../keys/addresses.ts";
import { invalidCredentials, quotable, Refusal } from "../keys/errors.ts";
import { isObject } from "../keys/objects.ts";
import { isPresentable } from "../keys/token.ts";
import { DEADLINE_MS, type TimeLeft, withDeadline } from "../runtime/deadline.ts";
import { parseJson } from "../runtime/text.ts";
import type { Judge } from "./gate.ts";

export type VerifierToken = string | (() => Promise<string>);

const DENIALS: string[] = ["forbidden", "insufficient_scope", "ip_not_allowed"];

/** It is sent once: a check whose reply is lost may have been counted. */
async function verify(url: string, token: VerifierToken, body: object, timeLeft: TimeLeft): Promise<Verification> {
  const credential = (typeof token === "function" ? await token() : token).trim();
  // Checked here because fetch would quote the bad value in its own error.
  if (!/^[\x20-\x7e]+$/.test(credential)) throw new Error("The verifier's token is empty, or is not plain ASCII.");
  if (timeLeft() <= 0) throw new Error("The verifier's token came too late.");
  const response = await fetch(`${url}/v1/keys/verify`, {
    method: "POST",
    headers: { authorization: `Bearer ${credential}`, "content-type": "application/json" },
    body: JSON.stringify(body),
    // Following a redirect would hand both keys to another host.
    redirect: "manual",
    signal: AbortSignal.timeout(Math.ceil(timeLeft())),
  });
  const json = parseJson(await response.text());
  const reply = "value" in json && isObject(json.value) ? json.value : {};
  if (response.status === 200 && typeof reply.valid === "boolean") return reply as Verification;
  // A 401, 403 or 429 here is about the verifier's own key, so the caller must not be told it.
  const cause = typeof reply.error === "string" ? quotable(reply.error) : "not as Keyward does";
  throw new Error(`${url} answered the verifier with ${response.status}, ${cause}.`);
}

function passageOf({ valid, code, key, message, allowance, limit, retry_after }: Verification): Passage | Refusal {
  if (code === "invalid_credentials") return invalidCredentials("refused by the service");
  // A service of the first release gives no message.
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

export function serviceJudge(url: string, token: VerifierToken): Judge {
  return {
    table: "none",
    async check(presented, { environment, scope, cost, limits, method, ip }, log): Promise<Passage | Refusal> {
      if ("reason" in presented || !isPresentable(presented.token)) {
        const reason = "reason" in presented ? presented.reason : "malformed_key";
        log({ outcome: "invalid_credentials", reason });
        return invalidCredentials(reason);
      }
      // The route refuses an address that it can't read, such as one with a zone. Left out, it only fails a bound key.
      const body = {
        key: presented.token,
        environment,
        scope,
        cost,
        limits,
        method,
        ip: ip && isAddress(ip) ? ip : undefined,
      };
      return passageOf(await withDeadline(DEADLINE_MS.authorizer, (timeLeft) => verify(url, token, body, timeLeft)));
    },
  };
}
