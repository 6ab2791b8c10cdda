/** Says a verdict in the form that each gateway turns into the right status. */

import type { Verdict } from "../check/checker.ts";
import { isOverLimit, type KeyContext, toContext } from "../check/context.ts";
import type { AuthorizerSettings } from "../keys/settings.ts";
import type { Denial } from "../keys/verdict.ts";
import type { GatewayRequest } from "./gateway-request.ts";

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

/** Lambda logs the stack of whatever is thrown, and anyone can cause this one. */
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

/** A reply past the cap would be a 500. The metadata goes first; the scope can't, as the backend may judge by it. */
function fitWebSocket(request: GatewayRequest, keyId: string, context: KeyContext): AuthorizerReply {
  const { metadata: _metadata, ...slim } = context;
  const fitting = [context, { ...slim, metadata_omitted: "true" }]
    .map((one) => policy(request, keyId, true, one))
    .find((reply) => Buffer.byteLength(JSON.stringify(reply)) <= MAX_WEBSOCKET_REPLY_BYTES);
  const message = "The API key's scope is too long for a WebSocket API.";
  return fitting ?? policy(request, keyId, false, refusalContext({ code: "forbidden", message }));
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

/** The backend gets no context, so nothing there can take the request for a key holder's. */
export function replyToPublic(request: GatewayRequest, settings: AuthorizerSettings): AuthorizerReply {
  const { denial } = request;
  return answer(request, "public", !denial, denial ? refusalContext(denial) : {}, settings);
}

export function replyTo(request: GatewayRequest, verdict: Verdict, settings: AuthorizerSettings): AuthorizerReply {
  if (verdict.code === "invalid_credentials") {
    // An HTTP API gives its 401 for a returned message; the others for a thrown one.
    if (request.gateway.startsWith("http")) return { errorMessage: "Unauthorized" };
    throw unauthorized();
  }
  const isRefused = verdict.code !== "valid" && !(settings.onLimit === "forward" && isOverLimit(verdict.code));
  const context = isRefused ? refusalContext(verdict) : toContext(verdict, request);
  return answer(request, verdict.key.id, !isRefused, context, settings);
}
