/**
 * The logic that `requireKey` and `keyGuard` share, whatever the framework. A gate is one use of either: it checks a
 * request's key, and lets the request in or gives the reply that refuses it.
 */

import type { CheckedRequest } from "../check/authorizer-context.ts";
import { callerAddress } from "../check/caller-address.ts";
import type { Question } from "../check/checker.ts";
import { offeredSubprotocol, type Presented, presentedKey } from "../check/find-credential.ts";
import type { RequestParts } from "../check/headers-and-query.ts";
import { invalidCredentials, Refusal } from "../rules/errors.ts";
import type { Allowance } from "../rules/limits/counters.ts";
import { limitRefusal, scopeDenial } from "../rules/refusals.ts";
import { isPaid, type Price } from "../rules/routes/routes.ts";
import { resolveRequestOptions } from "../rules/settings/validate-request-options.ts";
import { errorReply, type HttpReply, unavailable } from "../runtime/http-reply.ts";
import { describeFault, type LogEntry, logRequest } from "../runtime/log.ts";
import { type EarlierChecks, earlierChecksOf, type Source } from "./earlier-checks.ts";
import type { GateOptions } from "./options.ts";

export interface IncomingRequest {
  id: string;
  /** The same object for every gate that this request meets, and for no other request. */
  request: object;
  parts: RequestParts;
  method: string | undefined;
  /** The other end of the connection, where that is known. */
  peer: string | undefined;
  /** The matched route. Never the concrete path or the query, which may hold a secret. */
  route: string | undefined;
  /** Returns the result of a Keyward authorizer that has already checked and counted the request. It may throw. */
  authorized?(): CheckedRequest | undefined;
  /**
   * Set if a handler may call a gate again much later, to notice a revoke. An earlier check's result is then not
   * reused.
   */
  needsFreshCheck?: boolean;
  /** Set for the events of an open socket and of its handshake. */
  isSocket?: boolean;
}

export interface RequestLog {
  /**
   * The id in a refusal's reply and in the log lines. A key checker that asks the service replaces it with the
   * service's.
   */
  requestId: string;
  log(entry: Partial<LogEntry> & Pick<LogEntry, "outcome">): void;
}

/**
 * Checks a key and counts the request, either in the table or by asking the service. It logs its refusals, and throws
 * if it can't reach a verdict.
 */
export interface KeyChecker extends Source {
  /** The table's name, for the log. */
  table: string;
  check(presented: Presented, question: Question, requestLog: RequestLog): Promise<Outcome>;
}

export type Outcome = CheckedRequest | Refusal;

export type Admission = { checked: CheckedRequest; refusal?: undefined } | { refusal: HttpReply };

export function limitHeaders(allowance: Allowance | undefined): Record<string, string> {
  if (!allowance) return {};
  const { limit, remaining, resetsAt } = allowance;
  return {
    "ratelimit-limit": String(limit),
    "ratelimit-remaining": String(remaining),
    ...(resetsAt !== null && { "ratelimit-reset": String(Math.max(0, Math.ceil((resetsAt - Date.now()) / 1000))) }),
  };
}

const isIn = (outcome: Outcome): outcome is CheckedRequest => !(outcome instanceof Refusal || outcome.limitCode);

function logged(refusal: Refusal, requestLog: RequestLog, key_id?: string): Refusal {
  requestLog.log({ outcome: refusal.code, reason: refusal.extras.reason ?? refusal.message, key_id });
  return refusal;
}

type Needs = Pick<GateOptions, "environment" | "scope" | "cost" | "limits"> & { method: string | undefined };

function objectionTo({ key, paid = {} }: CheckedRequest, needs: Needs): Refusal | undefined {
  if (!isPaid(needs, paid)) {
    return unavailable(
      "The request was counted without this gate's cost and limits. Give them to the authorizer's route, or to the first requireKey or keyGuard.",
    );
  }
  if (needs.environment && needs.environment !== key.environment) return invalidCredentials("wrong_environment");
  const denial = scopeDenial(key.scope, [], needs);
  return denial && new Refusal(denial.code, denial.message);
}

/** Applies this gate's requirements to a request that an earlier check let in, since this gate may be stricter. */
function heldTo(needs: Needs, checked: CheckedRequest, requestLog: RequestLog): Outcome {
  const objection = objectionTo(checked, needs);
  return objection ? logged(objection, requestLog, checked.key.id) : checked;
}

/**
 * What a gate requires behind an authorizer. If it has no `cost` or `environment` of its own, it accepts whatever the
 * authorizer applied, so a free route stays free.
 */
function needsBehindAuthorizer(
  { environment, scope, cost = 0, limits }: GateOptions,
  incoming: IncomingRequest,
): Needs {
  // A WebSocket's events have no method. As at the authorizer, a bare resource then needs `write`. With a named action
  // or no scope, the event is treated as a GET, so that a read-only key can pass.
  const isReadingSocket = incoming.isSocket && scope?.includes(":") !== false;
  return { environment, scope, cost, limits, method: isReadingSocket ? "GET" : incoming.method };
}

/**
 * Checks the key, and counts the request unless an earlier gate has counted it for the same key. `reusable` is the
 * result that an earlier gate got from the same key checker, for the same token and address.
 */
async function countedOnce(
  ask: (price: Price) => Promise<Outcome>,
  needs: Needs,
  earlier: EarlierChecks,
  reusable: CheckedRequest | undefined,
  requestLog: RequestLog,
): Promise<Outcome> {
  const price = { cost: needs.cost, limits: needs.limits };
  if (!reusable && !earlier.isCounted) return ask(price);
  // An earlier gate may have reached the same service through another verifier or table. A check at cost 0 gives the
  // key's id, which shows whether the request has been counted for this key.
  const known = reusable ?? (await ask({ cost: 0 }));
  if (!isIn(known)) return known;
  const counted = earlier.countedFor(known.key.id);
  if (counted) return heldTo(needs, { ...known, paid: counted.paid, allowance: counted.allowance }, requestLog);
  // Nothing has been spent for this key yet, so unless this gate is free too, it is the one to count the request.
  return isPaid(price, known.paid ?? {}) ? heldTo(needs, known, requestLog) : ask(price);
}

function admissionOf(outcome: Outcome, requestId: string): Admission {
  if (outcome instanceof Refusal) return { refusal: errorReply(outcome, requestId) };
  const { limitCode: code, limitName: limit, retryAfter, allowance, paid } = outcome;
  if (!code) return { checked: outcome };
  const reply = errorReply(limitRefusal({ code, limit, retryAfter, allowance }, paid?.cost), requestId);
  return { refusal: { ...reply, headers: { ...limitHeaders(allowance), ...reply.headers } } };
}

/**
 * Makes a gate. It never throws: a fault becomes a 503. It logs its own decisions, but doesn't log again a request that
 * an authorizer or an earlier gate let in.
 */
export function gate(
  options: GateOptions,
  keyChecker: () => KeyChecker | undefined,
): (incoming: IncomingRequest) => Promise<Admission> {
  const { keyFrom, trustedProxy } = resolveRequestOptions(options);
  const { environment = "live", scope, cost, limits } = options;

  async function check(
    own: KeyChecker,
    incoming: IncomingRequest,
    earlier: EarlierChecks,
    requestLog: RequestLog,
  ): Promise<Outcome> {
    const { parts, method, peer, route } = incoming;
    // A route's gate needn't repeat the `keyFrom` and `trustedProxy` of the app's gate, if both ask the same key
    // checker.
    const last = earlier.by(own).at(-1);
    const presented = last && !options.keyFrom ? { token: last.token } : presentedKey(parts, keyFrom);
    const ip = last && !trustedProxy && last.peer === peer ? last.ip : callerAddress(parts, peer, trustedProxy);
    const token = "token" in presented ? presented.token : undefined;
    const same = earlier.by(own).find((one) => one.token === token && one.ip === ip);

    const ask = async (price: Price): Promise<Outcome> => {
      const outcome = await own.check(presented, { environment, scope, method, ip, route, ...price }, requestLog);
      return outcome instanceof Refusal ? outcome : { ...outcome, paid: price };
    };
    const reusable = incoming.needsFreshCheck ? undefined : same?.checked;
    const outcome = await countedOnce(ask, { environment, scope, cost, limits, method }, earlier, reusable, requestLog);
    if (token && isIn(outcome)) earlier.add({ source: own, token, peer, ip, checked: outcome });
    return outcome;
  }

  async function decide(
    own: KeyChecker | undefined,
    incoming: IncomingRequest,
    requestLog: RequestLog,
  ): Promise<Outcome> {
    try {
      const authorized = incoming.authorized?.();
      if (authorized) return heldTo(needsBehindAuthorizer(options, incoming), authorized, requestLog);
      if (!own)
        return logged(invalidCredentials("no authorizer context, and no table to check the key in"), requestLog);
      const earlier = earlierChecksOf(incoming.request);
      return await earlier.inTurn(() => check(own, incoming, earlier, requestLog));
    } catch (fault) {
      return logged(unavailable(describeFault(fault)), requestLog);
    }
  }

  return async (incoming) => {
    const { id, parts, peer, route } = incoming;
    const own = keyChecker();
    const line = { table: own?.table ?? "none", route, source_ip: callerAddress(parts, peer, trustedProxy) };
    const requestLog: RequestLog = {
      requestId: id,
      log: (entry) => logRequest({ function: "requireKey", request_id: requestLog.requestId, ...line, ...entry }),
    };
    const outcome = await decide(own, incoming, requestLog);
    if (!(outcome instanceof Refusal)) outcome.subprotocol ??= offeredSubprotocol(parts, keyFrom);
    return admissionOf(outcome, requestLog.requestId);
  };
}
