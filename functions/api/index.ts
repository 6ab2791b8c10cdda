/** The management API's Lambda function, behind an HTTP API with payload 2.0. */
import middy, { type MiddlewareObj } from "@middy/core";
import type { APIGatewayProxyEventV2, Context } from "aws-lambda";
import { Checker } from "../check/checker.ts";
import { Refusal } from "../rules/errors.ts";
import type { ServiceSettings } from "../rules/settings/settings.ts";
import { readSettings, requiredVariable, VARIABLE } from "../runtime/configuration.ts";
import { DEADLINE_MS, withDeadline } from "../runtime/deadline.ts";
import { errorReply, type HttpReply, unavailable } from "../runtime/http-reply.ts";
import { describeFault, type LogEntry, logRequest } from "../runtime/log.ts";
import { TooNew } from "../store/records.ts";
import { Table } from "../store/table/table.ts";
import { sdkTransport } from "../store/table/transport/sdk-transport.ts";
import type { Service } from "./call.ts";
import { Cursors } from "./cursors.ts";
import { dispatch } from "./dispatch.ts";
import { JwtVerifier } from "./jwt.ts";
import { PlanCache } from "./plan-cache.ts";

type LoggedContext = Context & { logEntry: LogEntry };

function startService(): Service {
  const settings = readSettings<ServiceSettings>(import.meta.url);
  const table = new Table(requiredVariable(VARIABLE.table), sdkTransport());
  const rootKeyHash = requiredVariable(VARIABLE.rootKeyHash);
  if (!/^[0-9a-f]{64}$/.test(rootKeyHash)) throw new Error(`${VARIABLE.rootKeyHash} must be a SHA-256 hash in hex.`);
  const checker = new Checker(settings.keyFormat);
  return {
    table,
    settings,
    plans: new PlanCache(settings.plans),
    rootKeyHash,
    checker,
    jwts: new JwtVerifier(settings.issuers),
    cursors: new Cursors(rootKeyHash),
  };
}

const service = startService();

function finish(reply: HttpReply, logEntry: LogEntry): HttpReply {
  logRequest(logEntry);
  return { ...reply, headers: { ...reply.headers, "x-request-id": logEntry.request_id } };
}

function refusalFor(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  // Trying again won't help, so this is the one fault whose cause the principal is told.
  return error instanceof TooNew ? new Refusal("unavailable", error.message) : unavailable(describeFault(error));
}

/** Logs each request once, and is the one place where an error becomes a reply. */
const logged: MiddlewareObj<APIGatewayProxyEventV2, HttpReply, Error, LoggedContext> = {
  before({ event, context }): void {
    context.logEntry = {
      function: "api",
      table: service.table.name,
      request_id: event.requestContext.requestId,
      outcome: "ok",
      route: event.routeKey,
      source_ip: event.requestContext.http.sourceIp,
    };
  },
  after(request): void {
    request.response = finish(request.response as HttpReply, request.context.logEntry);
  },
  onError(request): void {
    const refusal = refusalFor(request.error);
    const logEntry = {
      ...request.context.logEntry,
      outcome: refusal.code,
      reason: refusal.extras.reason ?? refusal.message,
    };
    request.response = finish(errorReply(refusal, logEntry.request_id), logEntry);
  },
};

export const handler: (event: APIGatewayProxyEventV2, context: LoggedContext) => Promise<HttpReply> = middy<
  APIGatewayProxyEventV2,
  HttpReply,
  Error,
  LoggedContext
>()
  .use(logged)
  .handler((event, context) =>
    withDeadline(DEADLINE_MS.api, (timeLeft) =>
      dispatch({ ...service, table: service.table.within(timeLeft) }, event, context.logEntry),
    ),
  );
