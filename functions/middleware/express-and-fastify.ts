/** A request and the way to answer it, in one shape for Express, Connect and Fastify. */
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import { queryParts } from "../check/headers-and-query.ts";
import type { HttpReply } from "../runtime/http-reply.ts";
import type { IncomingRequest } from "./gate.ts";

export interface Exchange {
  incoming: Omit<IncomingRequest, "id">;
  /** For the handler's reply. */
  setHeaders(headers: Record<string, string>): void;
  send(refusal: HttpReply): void;
}

/** What is read of Node's own request, over HTTP/1 or HTTP/2. */
type RawRequest = Pick<IncomingMessage, "headers" | "method" | "url"> & {
  headersDistinct?: IncomingMessage["headersDistinct"];
  socket: { remoteAddress?: string | undefined };
};

/** These two are spelt out so that Keyward's types work in a project that has no Fastify. */
export interface FastifyRequestParts {
  raw: RawRequest;
  headers: IncomingHttpHeaders;
  routeOptions?: { url?: string | undefined };
}

export interface FastifyReplyParts {
  // A route's own types may allow only some statuses and bodies, and a hook must fit every route.
  code(status: never): unknown;
  headers(values: Record<string, string>): unknown;
  send(...body: never): unknown;
}

/**
 * Node's `headers` keeps only the first of several `Authorization` headers, which would hide a second key. It is still
 * the one to read otherwise, since earlier middleware may have set a header, and adapters for Lambda fill in no other.
 */
function headersOf(headers: IncomingHttpHeaders, { headersDistinct }: RawRequest): Record<string, string[]> {
  const all = Object.entries(headers).map(([name, value]) => [name, [value ?? []].flat()]);
  const sent = headersDistinct?.authorization;
  return { ...Object.fromEntries(all), ...(sent && sent[0] === headers.authorization && { authorization: sent }) };
}

function incomingOf(raw: RawRequest, headers: IncomingHttpHeaders, pattern: unknown): Exchange["incoming"] {
  return {
    request: raw,
    parts: { multiValueHeaders: headersOf(headers, raw), ...queryParts(/\?[^#]*/.exec(raw.url ?? "")?.[0] ?? "") },
    method: raw.method,
    peer: raw.socket.remoteAddress,
    route: typeof pattern === "string" ? `${raw.method} ${pattern}` : undefined,
  };
}

function nodeExchange(request: IncomingMessage & { route?: { path?: unknown } }, response: ServerResponse): Exchange {
  return {
    // Express names the route once it has matched one. What it is mounted on is left out, since that is a concrete path.
    incoming: incomingOf(request, request.headers, request.route?.path),
    setHeaders(headers): void {
      for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
    },
    send: ({ statusCode, headers, body }) => void response.writeHead(statusCode, headers).end(body),
  };
}

/** A reply written to Node's own response would skip Fastify's later hooks, and lose the headers that earlier ones set. */
function fastifyExchange(request: FastifyRequestParts, reply: FastifyReplyParts): Exchange {
  const open = reply as FastifyReplyParts & { code(status: number): unknown; send(body: string): unknown };
  return {
    incoming: incomingOf(request.raw, request.headers, request.routeOptions?.url),
    setHeaders: (headers) => void reply.headers(headers),
    send({ statusCode, headers, body }): void {
      open.code(statusCode);
      open.headers(headers);
      open.send(body);
    },
  };
}

function hasMethods(value: object, names: string[]): boolean {
  return names.every((name) => typeof Object(value)[name] === "function");
}

/** Undefined for anything that a refusal couldn't be sent through. */
export function exchangeOf(request: object, response: object): Exchange | undefined {
  if (hasMethods(response, ["code", "headers", "send"]) && "raw" in request) {
    return fastifyExchange(request as FastifyRequestParts, response as FastifyReplyParts);
  }
  if (hasMethods(response, ["writeHead", "setHeader", "end"]) && "headers" in request) {
    return nodeExchange(request as IncomingMessage, response as ServerResponse);
  }
  return undefined;
}
