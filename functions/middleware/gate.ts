/** What `requireKey` and `keyGuard` decide and answer, whatever kind of request they were handed. */
import { callerAddress } from "../check/caller-address.ts";
import type { Question } from "../check/checker.ts";
import type { Passage } from "../check/context.ts";
import { offeredSubprotocol, type Presented, presentedKey } from "../check/credentials.ts";
import type { RequestParts } from "../check/request-parts.ts";
import { invalidCredentials, Refusal } from "../keys/errors.ts";
import type { Allowance } from "../keys/meters.ts";
import { resolveReading } from "../keys/reading-options.ts";
import { isPaid } from "../keys/routes.ts";
import { limitRefusal, scopeDenial } from "../keys/verdict.ts";
import { errorReply, type HttpReply, unavailable } from "../runtime/http-reply.ts";
import { describeFault, type LogEntry, logRequest } from "../runtime/log.ts";
import type { GateOptions } from "./options.ts";

export interface Arrival {
  id: string;
  parts: RequestParts;
  method: string | undefined;
  /** The other end of the connection, where that is known. */
  peer: string | undefined;
  /** The matched route. Never the concrete path or the query, which may hold a secret. */
  route: string | undefined;
  /** What an authorizer or an earlier gate let in, and has counted. Reading it may throw. */
  earlier(): Passage | undefined;
  /** Set for the events of an open socket and of its handshake. */
  isSocket?: boolean;
}

export type Log = (entry: Partial<LogEntry> & Pick<LogEntry, "outcome">) => void;

/** Whoever checks and counts a key: the table, or the service. It throws when it can't tell. */
export interface Judge {
  /** The table's name, for the log. */
  table: string;
  check(presented: Presented, question: Question, log: Log): Promise<Passage | Refusal>;
}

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

/** The request has been counted already, but this handler may need more than the earlier check did. */
function objectionTo({ key, paid = {} }: Passage, arrival: Arrival, options: GateOptions): Refusal | undefined {
  const { environment, scope, cost = 0, limits } = options;
  if (!isPaid({ cost, limits }, paid)) {
    return unavailable(
      "The request was counted without this requireKey's cost and limits. Give them to the authorizer's route, or to the first requireKey.",
    );
  }
  if (environment && environment !== key.environment) return invalidCredentials("wrong_environment");
  // A socket's events have no method. As at the authorizer, only a named action can count as reading.
  const isReadingSocket = arrival.isSocket && scope?.includes(":") !== false;
  const denial = scopeDenial(key.scope, [], { scope, method: isReadingSocket ? "GET" : arrival.method });
  return denial && new Refusal(denial.code, denial.message);
}

function admissionOf(outcome: Passage | Refusal, requestId: string): Admission {
  if (outcome instanceof Refusal) return { refusal: errorReply(outcome, requestId) };
  const { limitCode: code, limitName: limit, retryAfter, allowance } = outcome;
  if (!code) return { passage: outcome };
  const reply = errorReply(limitRefusal({ code, limit, retryAfter }), requestId);
  return { refusal: { ...reply, headers: { ...limitHeaders(allowance), ...reply.headers } } };
}

/** A gate never throws: a fault is a 503. It logs what it decides itself, and not what was let in before it. */
export function gate(options: GateOptions, judge: () => Judge | undefined): (arrival: Arrival) => Promise<Admission> {
  const { keyFrom, trustedProxy } = resolveReading(options);
  const { environment = "live", scope, cost, limits } = options;

  async function decide(arrival: Arrival): Promise<Passage | Refusal> {
    const { id, parts, method, peer, route } = arrival;
    const [ip, own] = [callerAddress(parts, peer, trustedProxy), judge()];
    const log: Log = (entry) =>
      logRequest({ function: "requireKey", table: own?.table ?? "none", request_id: id, source_ip: ip, ...entry });
    const logged = (refusal: Refusal, key_id?: string): Refusal => {
      log({ outcome: refusal.code, reason: refusal.extras.reason ?? refusal.message, key_id });
      return refusal;
    };
    try {
      const earlier = arrival.earlier();
      const objection = earlier && objectionTo(earlier, arrival, options);
      if (earlier) return objection ? logged(objection, earlier.key.id) : earlier;
      if (!own) return logged(invalidCredentials("no authorizer context, and no table to check the key in"));
      const question = { environment, scope, cost, limits, method, ip, route };
      const outcome = await own.check(presentedKey(parts, keyFrom), question, log);
      return outcome instanceof Refusal ? outcome : { ...outcome, paid: { cost, limits } };
    } catch (fault) {
      return logged(unavailable(describeFault(fault)));
    }
  }

  return async (arrival) => {
    const outcome = await decide(arrival);
    if (!(outcome instanceof Refusal)) outcome.subprotocol ??= offeredSubprotocol(arrival.parts, keyFrom);
    return admissionOf(outcome, arrival.id);
  };
}
