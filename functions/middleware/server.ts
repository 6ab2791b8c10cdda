/** `keyward/server`: protects a long-running server, by the same rules and with the same replies as `keyward/middy`. */
import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
// This import lets the `declare module "fastify"` below compile. The published types don't import it, so users needn't
// install Fastify.
import type {} from "fastify";
import type { CheckedRequest, VerifiedKey } from "../check/authorizer-context.ts";
import { queryParts } from "../check/headers-and-query.ts";
import { type Exchange, exchangeOf, type FastifyReplyParts, type FastifyRequestParts } from "./express-and-fastify.ts";
import { gate, limitHeaders } from "./gate.ts";
import { checkerFor, type ServerOptions } from "./server-options.ts";

export type { VerifiedKey } from "../check/authorizer-context.ts";
export type { Scope } from "../rules/keys/scope.ts";
export type { KeyPlace, TrustedProxy } from "../rules/settings/request-options.ts";
export type { ServerOptions } from "./server-options.ts";

declare global {
  namespace Express {
    interface Request {
      /** The key that `requireKey` let the request in with. It is set only on routes that `requireKey` stands before. */
      apiKey: VerifiedKey;
    }
  }
}

declare module "fastify" {
  interface FastifyRequest {
    /** The key that `requireKey` let the request in with. It is set only on routes that have that hook. */
    apiKey: VerifiedKey;
  }
}

export type Middleware = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void) => void;

export type FastifyHook = (
  request: FastifyRequestParts,
  reply: FastifyReplyParts,
  done: (error?: Error) => void,
) => void;

/** What a Fetch `Request` doesn't know about itself. */
export interface RequestDetails {
  /** The other end of the connection. */
  ip?: string | undefined;
  /** The matched route, such as `GET /catalog/:id`, for logs and the key's refusals. Never the path, which may hold a secret. */
  route?: string | undefined;
}

export type Guard = (request: Request, details?: RequestDetails) => Promise<VerifiedKey | Response>;

/**
 * Express and Connect middleware, and a Fastify `onRequest` or `preHandler` hook. It answers a refusal itself, and
 * otherwise sets the request's `apiKey`.
 */
export function requireKey(options: ServerOptions = {}): FastifyHook & Middleware {
  const keyChecker = checkerFor("requireKey", options);
  const admit = gate(options, () => keyChecker);

  async function letsIn(request: object, exchange: Exchange): Promise<boolean> {
    const admission = await admit({ id: randomUUID(), ...exchange.incoming });
    if (admission.refusal) {
      exchange.send(admission.refusal);
      return false;
    }
    Object.assign(request, { apiKey: admission.checked.key });
    exchange.setHeaders(limitHeaders(admission.checked.allowance));
    return true;
  }

  // Fastify would go on to the handler when a returned promise resolved, so this must return none.
  return (request: object, response: object, next: (error?: Error) => void): void => {
    const exchange = typeof next === "function" && exchangeOf(request, response);
    if (!exchange) {
      throw new TypeError(
        "requireKey: it must be called with the request, response and next of Express, Connect or Fastify. For Hono, Koa and others, use keyGuard.",
      );
    }
    letsIn(request, exchange).then((isIn) => isIn && next(), next);
  };
}

const allowances = new WeakMap<VerifiedKey, CheckedRequest["allowance"]>();

/** For Hono, Next.js and the like: a function from a `Request` to its key, or to the `Response` that refuses it. */
export function keyGuard(options: ServerOptions = {}): Guard {
  const keyChecker = checkerFor("keyGuard", options);
  const admit = gate(options, () => keyChecker);
  return async (request, details) => {
    if (typeof request?.headers?.get !== "function") {
      throw new TypeError("keyGuard: a guard takes a Fetch Request, such as Hono's c.req.raw.");
    }
    if (typeof (details?.route ?? "") !== "string") {
      throw new TypeError('keyGuard: route must be a string, such as "GET /catalog/:id".');
    }
    const admission = await admit({
      id: randomUUID(),
      parts: { headers: Object.fromEntries(request.headers), ...queryParts(new URL(request.url).search) },
      method: request.method,
      peer: details?.ip,
      route: details?.route,
      request,
      needsFreshCheck: true,
    });
    if (admission.refusal) {
      const { body, statusCode: status, headers } = admission.refusal;
      return new Response(body, { status, headers });
    }
    allowances.set(admission.checked.key, admission.checked.allowance);
    return admission.checked.key;
  };
}

/** The `RateLimit-*` headers for your reply, given a key from `keyGuard`. There are none for a key with no limit. */
export function rateLimitHeaders(key: VerifiedKey): Record<string, string> {
  return limitHeaders(allowances.get(key));
}
