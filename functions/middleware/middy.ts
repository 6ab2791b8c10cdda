/** `keyward/middy`: the last line of defence, in the backend's own function. */
import type { MiddlewareObj } from "@middy/core";
import type { Context } from "aws-lambda";
import { type CheckedRequest, fromContext, type KeyContext, type VerifiedKey } from "../check/authorizer-context.ts";
import { type HeaderMaps, headerValues, queryParts, type RequestParts } from "../check/headers-and-query.ts";
import { VARIABLE } from "../runtime/configuration.ts";
import { openTable } from "../store/table/open-in-lambda.ts";
import { checkerByTable } from "./check-by-table.ts";
import { gate, type IncomingRequest, type KeyChecker, limitHeaders } from "./gate.ts";
import { assertOptions, type GateOptions } from "./options.ts";

export type { VerifiedKey } from "../check/authorizer-context.ts";
export type { Scope } from "../rules/keys/scope.ts";
export type { KeyPlace, TrustedProxy } from "../rules/settings/request-options.ts";

export interface RequireKeyOptions extends GateOptions {}

/** The handler's context once `requireKey` has let a request in. */
export interface KeyedContext extends Context {
  apiKey: VerifiedKey;
}

/** An event from a REST, HTTP or WebSocket API, a function URL or a load balancer. */
interface HttpEvent extends RequestParts {
  httpMethod?: string;
  routeKey?: string;
  resource?: string;
  requestContext?: {
    requestId?: string;
    connectionId?: string;
    elb?: unknown;
    authorizer?: (Partial<KeyContext> & { lambda?: Partial<KeyContext> | null }) | null;
    identity?: { sourceIp?: string };
    http?: { method?: string; sourceIp?: string };
  };
}

interface Reply extends HeaderMaps {
  statusCode?: number;
  body?: string;
}

const PROTOCOL_HEADER = "sec-websocket-protocol";

/** A load balancer, unlike a gateway, passes the query on as it was sent. */
function withDecodedQuery(event: HttpEvent): RequestParts {
  const sent = Object.entries({ ...event.queryStringParameters, ...event.multiValueQueryStringParameters });
  const pairs = sent.flatMap(([name, values]) => [values].flat().map((value) => `${name}=${value}`));
  return { ...event, ...queryParts(pairs.join("&")) };
}

interface MiddyRequest {
  event: HttpEvent;
  context: Context;
}

/** For each Lambda context, the request of the outermost handler that is running, and the gate that let it in. */
const running = new WeakMap<Context, { request: MiddyRequest; gate: object }>();

/**
 * Finds the object that identifies this request to all of its gates. That is usually middy's own request object, and
 * not the event, which a caller may pass again as a new request. When one handler calls another, as behind
 * `@middy/http-router`, it is the outer handler's object.
 */
function outermost(request: MiddyRequest, gate: object): MiddyRequest {
  const outer = running.get(request.context);
  return outer?.request.event === request.event && outer.gate !== gate ? outer.request : request;
}

function leave(request: MiddyRequest): void {
  if (running.get(request.context)?.request === request) running.delete(request.context);
}

function incomingOf({ event, context }: MiddyRequest, request: object): IncomingRequest {
  const { requestId, connectionId, elb, authorizer, identity, http } = event.requestContext ?? {};
  return {
    id: requestId ?? context.awsRequestId,
    request,
    parts: elb ? withDecodedQuery(event) : event,
    method: http?.method ?? event.httpMethod,
    // A load balancer tells the address only in a header that callers can write, so there it stays unknown.
    peer: http?.sourceIp ?? identity?.sourceIp,
    route: event.routeKey ?? (event.resource && `${event.httpMethod} ${event.resource}`),
    authorized: () => fromContext(authorizer?.lambda ?? authorizer),
    isSocket: connectionId !== undefined,
  };
}

/** A load balancer that sends `multiValueHeaders` reads only those in the reply. */
function withHeaders(reply: Reply, event: HttpEvent, added: Record<string, string>): Reply {
  const headers = { ...added, ...reply.headers };
  if (!(event.requestContext?.elb && event.multiValueHeaders)) return { ...reply, headers };
  const listed = Object.entries(headers).map(([name, value]) => [name, [value]]);
  return { ...reply, multiValueHeaders: { ...Object.fromEntries(listed), ...reply.multiValueHeaders } };
}

function withoutProtocol<Value>(headers: Record<string, Value> | null | undefined): Record<string, Value> {
  return Object.fromEntries(Object.entries(headers ?? {}).filter(([name]) => name.toLowerCase() !== PROTOCOL_HEADER));
}

/**
 * A browser drops a socket unless the handshake's reply names one of the protocols that it offered. The handler may
 * choose another of those, but never the key, which it would send back if it echoed the whole offer.
 */
function withProtocol(reply: Reply, event: HttpEvent, name: string): Reply {
  const offered = headerValues(event, PROTOCOL_HEADER);
  if (!offered.includes(name)) return reply;
  const choices = offered.filter((_, index) => offered[index - 1] !== name);
  const chosen = headerValues(reply, PROTOCOL_HEADER).join();
  return {
    ...reply,
    headers: { ...withoutProtocol(reply.headers), "Sec-WebSocket-Protocol": choices.includes(chosen) ? chosen : name },
    ...(reply.multiValueHeaders && { multiValueHeaders: withoutProtocol(reply.multiValueHeaders) }),
  };
}

/**
 * A reply that `before` returns skips all other middleware, so it would get no CORS headers. An error goes through
 * every `onError`, but those add headers only to a response that is already there, and middy clears the response first.
 * So the refusal is fixed in place: it can be replaced only by a reply of the same status. That also keeps a catch-all
 * error handler from putting a 500 in its place.
 */
function refuse(request: object, refusal: Reply): never {
  let response = refusal;
  Object.defineProperty(request, "response", {
    get: (): Reply => response,
    set(next: Reply | null | undefined): void {
      if (next && next.statusCode === refusal.statusCode) response = next;
    },
  });
  // These are the fields by which error handlers and loggers know an HTTP error from a crash.
  const { statusCode, headers, body } = refusal;
  throw Object.assign(new Error(body), { name: "KeywardRefusal", statusCode, headers, expose: true });
}

/**
 * Lets in only requests with a key that has the scope, and puts that key on the handler's context as `apiKey`.
 * Behind a Keyward authorizer it reads the authorizer's context. With none, it checks the key in the table itself.
 */
// biome-ignore lint/suspicious/noExplicitAny: middy's own way to fit a handler of any event and result
export function requireKey(options: RequireKeyOptions = {}): MiddlewareObj<any, any, Error, KeyedContext> {
  assertOptions("requireKey", options);
  let keyChecker: KeyChecker | undefined;
  const admit = gate(options, () => {
    const table = options.table ?? process.env[VARIABLE.table];
    if (table) keyChecker ??= checkerByTable(table, () => openTable(table), options.keyFormat);
    return keyChecker;
  });
  const checkedRequests = new WeakMap<object, CheckedRequest>();

  return {
    async before(request): Promise<void> {
      const whole = outermost(request, admit);
      const admission = await admit(incomingOf(request, whole));
      if (admission.refusal) refuse(request, withHeaders(admission.refusal, request.event, {}));
      request.context.apiKey = admission.checked.key;
      checkedRequests.set(request, admission.checked);
      if (whole === request) running.set(request.context, { request, gate: admit });
    },

    onError: leave,

    after(request): void {
      leave(request);
      const { allowance, subprotocol } = checkedRequests.get(request) ?? {};
      // A reply with no status is a bare body to an HTTP API, and headers added to it would show in that body.
      if (request.response?.statusCode === undefined) return;
      if (subprotocol) request.response = withProtocol(request.response, request.event, subprotocol);
      if (allowance) request.response = withHeaders(request.response, request.event, limitHeaders(allowance));
    },
  };
}
