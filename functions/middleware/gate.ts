/** What `requireKey` and `keyGuard` decide and answer, whatever kind of request they were handed. */

import type { Passage } from "../check/authorizer-context.ts";
import { callerAddress } from "../check/caller-address.ts";
import type { Question } from "../check/checker.ts";
import { offeredSubprotocol, type Presented, presentedKey } from "../check/find-credential.ts";
import type { RequestParts } from "../check/request-parts.ts";
import { invalidCredentials, Refusal } from "../rules/errors.ts";
import type { Allowance } from "../rules/limits/counters.ts";
import { limitRefusal, scopeDenial } from "../rules/refusals.ts";
import { isPaid, type Price } from "../rules/routes/routes.ts";
import { resolveReading } from "../rules/settings/validate-request-options.ts";
import { errorReply, type HttpReply, unavailable } from "../runtime/http-reply.ts";
import { describeFault, type LogEntry, logRequest } from "../runtime/log.ts";
import { type EarlierChecks, earlierChecksOf, type Source } from "./earlier-checks.ts";
import type { GateOptions } from "./options.ts";

export interface Arrival {
  id: string;
  /** The same object for every gate that this request meets, and for no other request. */
  request: object;
  parts: RequestParts;
  method: string | undefined;
  /** The other end of the connection, where that is known. */
  peer: string | undefined;
  /** The matched route. Never the concrete path or the query, which may hold a secret. */
  route: string | undefined;
  /** What an authorizer let in, and has counted. Reading it may throw. */
  authorized?(): Passage | undefined;
  /** Set where a handler may call a gate again much later, to learn of a revoke. No earlier result is then reused. */
  needsFreshCheck?: boolean;
  /** Set for the events of an open socket and of its handshake. */
  isSocket?: boolean;
}

export interface Trace {
  /** What the caller is told with a refusal, and what the log lines carry. A judge may put the service's own here. */
  requestId: string;
  log(entry: Partial<LogEntry> & Pick<LogEntry, "outcome">): void;
}

/** Whoever checks and counts a key: the table, or the service. It logs its refusals, and throws when it can't tell. */
export interface Judge extends Source {
  /** The table's name, for the log. */
  table: string;
  check(presented: Presented, question: Question, trace: Trace): Promise<Outcome>;
}

export type Outcome = Passage | Refusal;

export type Admission = { passage: Passage; refusal?: undefined } | { refusal: HttpReply };

export function limitHeaders(allowance: Allowance | undefined): Record<string, string> {
  if (!allowance) return {};
  const { limit, remaining, resetsAt } = allowance;
  return {
    "ratelimit-limit": String(limit),
    "ratelimit-remaining": String(remaining),
    ...(resetsAt !== null && { "ratelimit-reset": String(Math.max(0, Math.ceil((resetsAt - Date.now()) / 1000))) }),
  };
}

const isIn = (outcome: Outcome): outcome is Passage => !(outcome instanceof Refusal || outcome.limitCode);

function logged(refusal: Refusal, trace: Trace, key_id?: string): Refusal {
  trace.log({ outcome: refusal.code, reason: refusal.extras.reason ?? refusal.message, key_id });
  return refusal;
}

type Needs = Pick<GateOptions, "environment" | "scope" | "cost" | "limits"> & { method: string | undefined };

function objectionTo({ key, paid = {} }: Passage, needs: Needs): Refusal | undefined {
  if (!isPaid(needs, paid)) {
    return unavailable(
      "The request was counted without this gate's cost and limits. Give them to the authorizer's route, or to the first requireKey or keyGuard.",
    );
  }
  if (needs.environment && needs.environment !== key.environment) return invalidCredentials("wrong_environment");
  const denial = scopeDenial(key.scope, [], needs);
  return denial && new Refusal(denial.code, denial.message);
}

/** The request has been counted already, but this handler may need more than the earlier check did. */
function heldTo(needs: Needs, passage: Passage, trace: Trace): Outcome {
  const objection = objectionTo(passage, needs);
  return objection ? logged(objection, trace, passage.key.id) : passage;
}

/** With no `cost` or `environment` of its own, a gate takes the authorizer's, so a free route stays free. */
function needsBehindAuthorizer({ environment, scope, cost = 0, limits }: GateOptions, arrival: Arrival): Needs {
  // A socket's events have no method. As at the authorizer, only a named action can count as reading.
  const isReadingSocket = arrival.isSocket && scope?.includes(":") !== false;
  return { environment, scope, cost, limits, method: isReadingSocket ? "GET" : arrival.method };
}

/**
 * Counts a request once for each key, and so once for each service. `reusable` is what an earlier gate was told by the
 * same judge, about the same token and address.
 */
async function countedOnce(
  ask: (price: Price) => Promise<Outcome>,
  needs: Needs,
  earlier: EarlierChecks,
  reusable: Passage | undefined,
  trace: Trace,
): Promise<Outcome> {
  const price = { cost: needs.cost, limits: needs.limits };
  if (!reusable && !earlier.isCounted) return ask(price);
  // Another verifier or table may belong to the same service. The id that a free check gives back tells whether it does.
  const known = reusable ?? (await ask({ cost: 0 }));
  if (!isIn(known)) return known;
  const counted = earlier.countedFor(known.key.id);
  if (counted) return heldTo(needs, { ...known, paid: counted.paid, allowance: counted.allowance }, trace);
  // Nothing has been spent for this key yet, so unless this gate is free too, it is the one to count the request.
  return isPaid(price, known.paid ?? {}) ? heldTo(needs, known, trace) : ask(price);
}

function admissionOf(outcome: Outcome, requestId: string): Admission {
  if (outcome instanceof Refusal) return { refusal: errorReply(outcome, requestId) };
  const { limitCode: code, limitName: limit, retryAfter, allowance, paid } = outcome;
  if (!code) return { passage: outcome };
  const reply = errorReply(limitRefusal({ code, limit, retryAfter, allowance }, paid?.cost), requestId);
  return { refusal: { ...reply, headers: { ...limitHeaders(allowance), ...reply.headers } } };
}

/** A gate never throws: a fault is a 503. It logs what it decides itself, and not what was let in before it. */
export function gate(options: GateOptions, judge: () => Judge | undefined): (arrival: Arrival) => Promise<Admission> {
  const { keyFrom, trustedProxy } = resolveReading(options);
  const { environment = "live", scope, cost, limits } = options;

  async function check(own: Judge, arrival: Arrival, earlier: EarlierChecks, trace: Trace): Promise<Outcome> {
    const { parts, method, peer, route } = arrival;
    // A route's gate needn't repeat the `keyFrom` and `trustedProxy` of the app's gate, if both ask the same judge.
    const last = earlier.by(own).at(-1);
    const presented = last && !options.keyFrom ? { token: last.token } : presentedKey(parts, keyFrom);
    const ip = last && !trustedProxy && last.peer === peer ? last.ip : callerAddress(parts, peer, trustedProxy);
    const token = "token" in presented ? presented.token : undefined;
    const same = earlier.by(own).find((one) => one.token === token && one.ip === ip);

    const ask = async (price: Price): Promise<Outcome> => {
      const outcome = await own.check(presented, { environment, scope, method, ip, route, ...price }, trace);
      return outcome instanceof Refusal ? outcome : { ...outcome, paid: price };
    };
    const reusable = arrival.needsFreshCheck ? undefined : same?.passage;
    const outcome = await countedOnce(ask, { environment, scope, cost, limits, method }, earlier, reusable, trace);
    if (token && isIn(outcome)) earlier.add({ source: own, token, peer, ip, passage: outcome });
    return outcome;
  }

  async function decide(own: Judge | undefined, arrival: Arrival, trace: Trace): Promise<Outcome> {
    try {
      const authorized = arrival.authorized?.();
      if (authorized) return heldTo(needsBehindAuthorizer(options, arrival), authorized, trace);
      if (!own) return logged(invalidCredentials("no authorizer context, and no table to check the key in"), trace);
      const earlier = earlierChecksOf(arrival.request);
      return await earlier.inTurn(() => check(own, arrival, earlier, trace));
    } catch (fault) {
      return logged(unavailable(describeFault(fault)), trace);
    }
  }

  return async (arrival) => {
    const { id, parts, peer, route } = arrival;
    const own = judge();
    const line = { table: own?.table ?? "none", route, source_ip: callerAddress(parts, peer, trustedProxy) };
    const trace: Trace = {
      requestId: id,
      log: (entry) => logRequest({ function: "requireKey", request_id: trace.requestId, ...line, ...entry }),
    };
    const outcome = await decide(own, arrival, trace);
    if (!(outcome instanceof Refusal)) outcome.subprotocol ??= offeredSubprotocol(parts, keyFrom);
    return admissionOf(outcome, trace.requestId);
  };
}
