/** `keyward/middy`: the last line of defence, in the backend's own function. */
import type { MiddlewareObj } from "@middy/core";
import type { Context } from "aws-lambda";
import { Checker, type Verdict } from "../check/checker.ts";
import {
  fromContext,
  isOverLimit,
  type KeyContext,
  type Passage,
  toContext,
  type VerifiedKey,
} from "../check/context.ts";
import { type HeaderMaps, presentedKey } from "../check/credentials.ts";
import { ENVIRONMENTS, type Environment } from "../keys/environment.ts";
import { invalidCredentials, Refusal } from "../keys/errors.ts";
import type { Allowance } from "../keys/limits.ts";
import { isRequirement } from "../keys/scope.ts";
import { DEFAULT_KEY_FORMAT, type KeyFormat } from "../keys/token.ts";
import { limitDenial, scopeDenial } from "../keys/verdict.ts";
import { VARIABLE } from "../runtime/configuration.ts";
import { DEADLINE_MS, withDeadline } from "../runtime/deadline.ts";
import { errorReply, unavailable } from "../runtime/http-reply.ts";
import { describeFault, logRequest } from "../runtime/log.ts";
import { leanTransport } from "../store/lean-transport.ts";
import { Table } from "../store/table.ts";

export type { VerifiedKey } from "../check/context.ts";
export type { Scope } from "../keys/scope.ts";

export interface RequireKeyOptions {
  /** `resource:action`, or a bare resource for `read` on GET, HEAD and OPTIONS and `write` otherwise. */
  scope?: string;
  /** The one environment to accept. By default whichever the authorizer accepted, or `live` where there is none. */
  environment?: Environment;
  /** The service's table, for requests that come through no authorizer. Default: `KEYWARD_TABLE`. */
  table?: string;
  /** The service's `keyFormat`, if it has its own. It only saves a read for a mistyped token. */
  keyFormat?: Partial<KeyFormat>;
}

/** The handler's context once `requireKey` has let a request in. */
export interface KeyedContext extends Context {
  apiKey: VerifiedKey;
}

/** An event from a REST, HTTP or WebSocket API, a function URL or a load balancer. */
interface HttpEvent extends HeaderMaps {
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
}

const OPTION_NAMES = ["scope", "environment", "table", "keyFormat"];

/** A misspelt `scope` would otherwise let every key in. */
function assertOptions(options: RequireKeyOptions): void {
  const unknown = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
  if (unknown) throw new TypeError(`requireKey: ${unknown} is not an option. They are: ${OPTION_NAMES.join(", ")}.`);
  if ("scope" in options && !(typeof options.scope === "string" && isRequirement(options.scope))) {
    throw new TypeError("requireKey: scope must be resource:action or a bare resource.");
  }
  if (options.environment !== undefined && !ENVIRONMENTS.includes(options.environment)) {
    throw new TypeError("requireKey: environment must be live or test.");
  }
}

function methodOf(event: HttpEvent): string | undefined {
  return event.requestContext?.http?.method ?? event.httpMethod;
}

/** The authorizer has spent already, but this handler may need more than the route did. */
function objectionTo({ key }: Passage, event: HttpEvent, options: RequireKeyOptions): Refusal | undefined {
  if (options.environment && options.environment !== key.environment) return invalidCredentials("wrong_environment");
  // A socket's events have no method. As at the authorizer, only a named action can count as reading.
  const isReadingSocket = event.requestContext?.connectionId !== undefined && options.scope?.includes(":") !== false;
  const denial = scopeDenial(key.scope, [], {
    scope: options.scope,
    method: isReadingSocket ? "GET" : methodOf(event),
  });
  return denial && new Refusal(denial.code, denial.message);
}

function passageOf(verdict: Verdict): Passage | Refusal {
  if (verdict.code === "invalid_credentials") return invalidCredentials(verdict.reason);
  if (verdict.code !== "valid" && !isOverLimit(verdict.code)) return new Refusal(verdict.code, verdict.message);
  return fromContext(toContext(verdict)) as Passage;
}

/** Logs what it decides itself. What an authorizer let in is in the authorizer's log. */
function gate(options: RequireKeyOptions): (event: HttpEvent, requestId: string) => Promise<Passage | Refusal> {
  let opened: { table: Table; checker: Checker } | undefined;
  return async (event, request_id) => {
    const table = options.table ?? process.env[VARIABLE.table];
    // A load balancer tells the address only in a header that callers can write, so there it stays unknown.
    const ip = event.requestContext?.http?.sourceIp ?? event.requestContext?.identity?.sourceIp;
    const entry = { function: "requireKey", table: table ?? "none", request_id, source_ip: ip } as const;
    const logged = (refusal: Refusal, key_id?: string): Refusal => {
      logRequest({ ...entry, outcome: refusal.code, reason: refusal.extras.reason ?? refusal.message, key_id });
      return refusal;
    };
    try {
      const authorizer = event.requestContext?.authorizer;
      const forwarded = fromContext(authorizer?.lambda ?? authorizer);
      const objection = forwarded && objectionTo(forwarded, event, options);
      if (forwarded) return objection ? logged(objection, forwarded.key.id) : forwarded;
      if (!table) return logged(invalidCredentials("no authorizer context, and no table to check the key in"));

      opened ??= {
        table: new Table(table, leanTransport()),
        checker: new Checker({ ...DEFAULT_KEY_FORMAT, ...options.keyFormat }),
      };
      const { checker, table: keys } = opened;
      const question = {
        environment: options.environment ?? "live",
        scope: options.scope,
        method: methodOf(event),
        ip,
        route: event.routeKey ?? (event.resource && `${event.httpMethod} ${event.resource}`),
      };
      const verdict = await withDeadline(DEADLINE_MS.authorizer, (timeLeft) =>
        checker.check(keys.within(timeLeft), presentedKey(event), question),
      );
      logRequest({ ...entry, ...checker.loggable(verdict, question) });
      return passageOf(verdict);
    } catch (fault) {
      return logged(unavailable(describeFault(fault)));
    }
  };
}

function limitHeaders(allowance: Allowance | undefined): Record<string, string> {
  if (!allowance) return {};
  const { limit, remaining, resetsAt } = allowance;
  return {
    "ratelimit-limit": String(limit),
    "ratelimit-remaining": String(remaining),
    ...(resetsAt !== null && { "ratelimit-reset": String(Math.max(0, Math.ceil((resetsAt - Date.now()) / 1000))) }),
  };
}

/** A load balancer that sends `multiValueHeaders` reads only those in the reply. */
function withHeaders(reply: Reply, event: HttpEvent, added: Record<string, string>): Reply {
  const headers = { ...added, ...reply.headers };
  if (!(event.requestContext?.elb && event.multiValueHeaders)) return { ...reply, headers };
  const listed = Object.entries(headers).map(([name, value]) => [name, [value]]);
  return { ...reply, multiValueHeaders: { ...Object.fromEntries(listed), ...reply.multiValueHeaders } };
}

/**
 * Lets in only requests with a key that has the scope, and puts that key on the handler's context as `apiKey`.
 * Behind a Keyward authorizer it reads the authorizer's context. With none, it checks the key in the table itself.
 */
// biome-ignore lint/suspicious/noExplicitAny: middy's own way to fit a handler of any event and result
export function requireKey(options: RequireKeyOptions = {}): MiddlewareObj<any, any, Error, KeyedContext> {
  assertOptions(options);
  const admit = gate(options);
  const allowances = new WeakMap<object, Allowance>();

  return {
    async before(request): Promise<Reply | undefined> {
      const event: HttpEvent = request.event;
      const requestId = event.requestContext?.requestId ?? request.context.awsRequestId;
      const passage = await admit(event, requestId);
      if (passage instanceof Refusal) return withHeaders(errorReply(passage, requestId), event, {});
      const { key, limitCode, retryAfter, allowance } = passage;
      if (limitCode) {
        const refusal = new Refusal(limitCode, limitDenial(limitCode).message, { retryAfter });
        return withHeaders(errorReply(refusal, requestId), event, limitHeaders(allowance));
      }
      request.context.apiKey = key;
      if (allowance) allowances.set(request, allowance);
      return undefined;
    },

    after(request): void {
      const allowance = allowances.get(request);
      // A reply with no status is a bare body to an HTTP API, and headers added to it would show in that body.
      if (allowance && request.response?.statusCode !== undefined) {
        request.response = withHeaders(request.response, request.event, limitHeaders(allowance));
      }
    },
  };
}
