/** Reads the five kinds of authorizer event into one shape. */

import { callerAddress } from "../check/caller-address.ts";
import { offeredSubprotocol, type Presented, presentedKey, presentedValue } from "../check/find-credential.ts";
import { headerValues, type RequestParts } from "../check/headers-and-query.ts";
import { neededScope } from "../rules/keys/scope.ts";
import type { Attempt, Denial } from "../rules/refusals.ts";
import { rulesOfLookAlikes } from "../rules/routes/look-alike-paths.ts";
import {
  isAmbiguousPath,
  isGreedy,
  isPaid,
  matchTemplate,
  type Price,
  type Routes,
  ruleFor,
  templatesOf,
} from "../rules/routes/routes.ts";
import type { ResolvedRequestOptions } from "../rules/settings/request-options.ts";

/** The published types promise more than real events hold, so everything here is optional. */
export interface AuthorizerEvent extends RequestParts {
  type?: string;
  version?: string;
  methodArn?: string;
  routeArn?: string;
  authorizationToken?: string;
  httpMethod?: string;
  resource?: string;
  path?: string;
  routeKey?: string;
  rawPath?: string;
  requestContext?: {
    requestId?: string;
    eventType?: string;
    stage?: string;
    identity?: { sourceIp?: string };
    http?: { method?: string; sourceIp?: string };
  };
}

export type Gateway = "rest" | "http-1.0" | "http-2.0" | "websocket";

export interface GatewayRequest extends Attempt, Price {
  gateway: Gateway;
  presented: Presented;
  /** The matched route, for the log. Never the concrete path, which may hold a secret. */
  route: string | undefined;
  /** The scopes of other routes that the backend's router might pick for this path. The key needs these too. */
  otherScopes: string[];
  /** A public route needs no key, but the request is still refused if `denial` is set. */
  isPublic: boolean;
  denial: Denial | undefined;
  subprotocol: string | undefined;
  /**
   * The resource for the reply's policy: the API's whole stage. It is short, and holds no text that the caller sent.
   */
  stageArn: string;
}

interface Target {
  method: string;
  template: string | undefined;
  path: string;
  isAmbiguous: boolean;
}

/** The path may hold colons and slashes, so only the leading ones are split on. */
const METHOD_ARN = /^(arn:[^:]+:execute-api:[^:]*:[^:]*:[^/]+\/[^/]+)\/([^/]+)(\/.*)?$/s;

function forbid(message: string): Denial {
  return { code: "forbidden", message };
}

function gatewayOf(event: AuthorizerEvent): Gateway {
  if (event.requestContext?.eventType === "CONNECT") return "websocket";
  return event.version === "2.0" ? "http-2.0" : event.version === "1.0" ? "http-1.0" : "rest";
}

function hasTrailingSlash(path: string): boolean {
  return path.length > 1 && path.endsWith("/");
}

/**
 * A TOKEN event doesn't say which route the gateway matched, so the path is matched here. A path that the gateway might
 * have normalized, and so routed differently, counts as ambiguous and is refused.
 */
function tokenTarget(method: string, path: string, routes: Routes): Target {
  const template = matchTemplate(templatesOf(Object.keys(routes)), path)?.template;
  return { method, template, path, isAmbiguous: isAmbiguousPath(path) || hasTrailingSlash(path) };
}

function routedTarget(event: AuthorizerEvent, gateway: Gateway): Target {
  const isV2 = gateway === "http-2.0";
  const method = (isV2 ? event.requestContext?.http?.method : event.httpMethod) ?? "";
  const named = isV2 ? event.routeKey?.replace(/^\S+ /, "") : event.resource;
  const template = named === "/$default" ? "$default" : named;
  const path = (isV2 ? event.rawPath : event.path) ?? "";
  if (template === undefined || !isGreedy(template)) return { method, template, path, isAmbiguous: false };

  // On an HTTP API a trailing slash can slip past a stricter route and land on a greedy one. REST ignores it.
  const slipped = gateway !== "rest" && hasTrailingSlash(path) && path !== `/${event.requestContext?.stage}/`;
  return { method, template, path, isAmbiguous: slipped || isAmbiguousPath(path) };
}

function denialOf(event: AuthorizerEvent, target: Target, isListed: boolean): Denial | undefined {
  if (target.isAmbiguous) return forbid("The path could be read as more than one route.");
  if (headerValues(event, "x-http-method-override").some((method) => method.toUpperCase() !== target.method)) {
    return forbid("X-HTTP-Method-Override is not accepted.");
  }
  return isListed ? undefined : forbid("This route is not open to API keys.");
}

export function readRequest(
  event: AuthorizerEvent,
  routes: Routes,
  { keyFrom, trustedProxy }: ResolvedRequestOptions = {},
): GatewayRequest {
  const [, stage, arnMethod = "", arnPath = "/"] = METHOD_ARN.exec(event.routeArn ?? event.methodArn ?? "") ?? [];
  if (stage === undefined) throw new Error("The event is not an API Gateway authorizer event.");
  const gateway = gatewayOf(event);
  const isToken = event.type === "TOKEN";

  let target: Target;
  if (gateway === "websocket") target = { method: "GET", template: "$connect", path: "", isAmbiguous: false };
  else target = isToken ? tokenTarget(arnMethod, arnPath, routes) : routedTarget(event, gateway);

  const { method, template } = target;
  const rule = template === undefined ? undefined : ruleFor(routes, method, template);
  const { scope: requirement, cost, limits } = rule && "scope" in rule ? rule : {};
  const isPublic = rule !== undefined && "public" in rule && rule.public === true;
  // The ARN's path has no stage or base path. Whether it keeps a trailing slash is not documented.
  const ownPath = hasTrailingSlash(target.path) ? arnPath.replace(/\/?$/, "/") : arnPath;
  const lookAlikes = gateway === "websocket" || !rule ? [] : rulesOfLookAlikes(routes, method, ownPath);
  const keyed = lookAlikes?.filter((other) => "scope" in other) ?? [];
  // The backend might pick a look-alike route. Different scopes are no problem, since the key must have them all. But
  // the request is refused if this route is public and the other needs a key, or if the other costs more.
  target.isAmbiguous ||= !lookAlikes || keyed.some((other) => isPublic || !isPaid(other, { cost, limits }));
  // Anyone may call a public route, so its path is refused if normalizing it could lead to any other route, listed or
  // not.
  target.isAmbiguous ||= isPublic && isAmbiguousPath(target.path);
  const peer = event.requestContext?.http?.sourceIp ?? event.requestContext?.identity?.sourceIp;
  return {
    gateway,
    presented: isToken ? presentedValue(event.authorizationToken, keyFrom) : presentedKey(event, keyFrom),
    // A socket's handshake is a GET, but the socket goes both ways, so a bare resource means write.
    scope: requirement && neededScope(requirement, gateway === "websocket" ? undefined : method),
    otherScopes: [...new Set(keyed.map(({ scope }) => scope))].filter((scope) => scope !== requirement),
    method,
    cost,
    limits,
    ip: callerAddress(event, peer, trustedProxy),
    route: template?.startsWith("/") ? `${method} ${template}` : template,
    isPublic,
    denial: denialOf(event, target, isPublic || requirement !== undefined),
    subprotocol: offeredSubprotocol(event, keyFrom),
    stageArn: `${stage}/*`,
  };
}
