/** Turns a verdict into the reply that makes each kind of gateway answer with the right status. */

import { isOverLimit, type KeyContext, toContext } from "../check/authorizer-context.ts";
import type { Judged, Verdict } from "../check/checker.ts";
import type { Denial } from "../rules/refusals.ts";
import type { AuthorizerSettings } from "../rules/settings/settings.ts";
import type { GatewayRequest } from "./gateway-request.ts";

/**
 * API Gateway caps a WebSocket authorizer's reply at 8,192 bytes. The difference leaves room for `limit_code`, which is
 * known only once the request has been counted.
 */
const MAX_WEBSOCKET_REPLY_BYTES = 8000;

export type AuthorizerReply =
  | { errorMessage: "Unauthorized" }
  | { isAuthorized: boolean; context: KeyContext }
  | {
      principalId: string;
      policyDocument: {
        Version: "2012-10-17";
        Statement: [{ Action: "execute-api:Invoke"; Effect: "Allow" | "Deny"; Resource: string }];
      };
      context: KeyContext;
    };

/** The error that makes a gateway answer 401. It has no stack, since Lambda would log one for every bad key. */
function unauthorized(): Error {
  const error = new Error("Unauthorized");
  error.stack = "Unauthorized";
  return error;
}

/** Not `error`: `$context.authorizer.error` is API Gateway's own variable. */
function refusalContext({ code, message }: Denial): KeyContext {
  return { error_code: code, error_message: message };
}

function policy(request: GatewayRequest, principalId: string, allowed: boolean, context: KeyContext): AuthorizerReply {
  const Effect = allowed ? "Allow" : "Deny";
  return {
    principalId,
    policyDocument: {
      Version: "2012-10-17",
      Statement: [{ Action: "execute-api:Invoke", Effect, Resource: request.stageArn }],
    },
    context,
  };
}

function fitsWebSocket(request: GatewayRequest, keyId: string, context: KeyContext): boolean {
  return Buffer.byteLength(JSON.stringify(policy(request, keyId, true, context))) <= MAX_WEBSOCKET_REPLY_BYTES;
}

function withoutMetadata({ metadata: _metadata, ...context }: KeyContext): KeyContext {
  return { ...context, metadata_omitted: "true" };
}

/**
 * Refuses a key whose context can't fit in a WebSocket reply, which the gateway would turn into a 500. The metadata can
 * be left out to make it fit, but the scope can't, since the backend may rely on it.
 */
export function webSocketDenial(request: GatewayRequest, judged: Judged): Denial | undefined {
  if (request.gateway !== "websocket") return undefined;
  const context = toContext({ ...judged, code: "valid" }, request);
  if ([context, withoutMetadata(context)].some((one) => fitsWebSocket(request, judged.key.id, one))) return undefined;
  return { code: "forbidden", message: "The API key's scope is too long for a WebSocket API." };
}

/**
 * Shrinks the context until it fits. The request has been counted already, so it must not be refused for its size. The
 * metadata is dropped first, and then the fields about limits.
 */
function fitWebSocket(request: GatewayRequest, keyId: string, context: KeyContext): AuthorizerReply {
  const slim = withoutMetadata(context);
  const { limit, limit_remaining, limit_resets_at, limit_name, retry_after, ...least } = slim;
  return policy(request, keyId, true, [context, slim].find((one) => fitsWebSocket(request, keyId, one)) ?? least);
}

function answer(
  request: GatewayRequest,
  principalId: string,
  allowed: boolean,
  context: KeyContext,
  { reply }: AuthorizerSettings,
): AuthorizerReply {
  if (request.gateway === "http-2.0" && reply === "simple") return { isAuthorized: allowed, context };
  if (request.gateway === "websocket" && allowed) return fitWebSocket(request, principalId, context);
  return policy(request, principalId, allowed, context);
}

/** The reply for a public route. It has no key context, so the backend can't mistake the caller for a key holder. */
export function replyToPublic(request: GatewayRequest, settings: AuthorizerSettings): AuthorizerReply {
  const { denial } = request;
  return answer(request, "public", !denial, denial ? refusalContext(denial) : {}, settings);
}

export function replyTo(request: GatewayRequest, verdict: Verdict, settings: AuthorizerSettings): AuthorizerReply {
  if (verdict.code === "invalid_credentials") {
    // An HTTP API answers 401 when this message is returned. REST and WebSocket APIs do so when it is thrown.
    if (request.gateway.startsWith("http")) return { errorMessage: "Unauthorized" };
    throw unauthorized();
  }
  const isRefused = verdict.code !== "valid" && !(settings.onLimit === "forward" && isOverLimit(verdict.code));
  const context = isRefused ? refusalContext(verdict) : toContext(verdict, request);
  return answer(request, verdict.key.id, !isRefused, context, settings);
}
