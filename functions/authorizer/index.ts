/** The Lambda authorizer: gateway event in, verdict out. */
import type { Context } from "aws-lambda";
import { Checker, logFieldsOf, type Question, type Verdict } from "../check/checker.ts";
import type { AuthorizerSettings } from "../rules/settings/settings.ts";
import { durationMs } from "../rules/time.ts";
import { readSettings, requiredVariable, VARIABLE } from "../runtime/configuration.ts";
import { DEADLINE_MS, withDeadline } from "../runtime/deadline.ts";
import { describeFault, type LogEntry, logRequest } from "../runtime/log.ts";
import { openTable } from "../store/table/open-in-lambda.ts";
import { type AuthorizerReply, replyTo, replyToPublic, webSocketDenial } from "./gateway-reply.ts";
import { type AuthorizerEvent, type GatewayRequest, readRequest } from "./gateway-request.ts";

const settings = readSettings<AuthorizerSettings>(import.meta.url);
const table = openTable(requiredVariable(VARIABLE.table));
const tableName = table.name;
const checker = new Checker(settings.keyFormat, durationMs(settings.cacheTtl));

export async function handler(event: AuthorizerEvent, context: Context): Promise<AuthorizerReply> {
  const entry: Omit<LogEntry, "outcome"> = {
    function: "authorizer",
    table: tableName,
    request_id: event.requestContext?.requestId ?? context.awsRequestId,
  };
  let request: GatewayRequest;
  let verdict: Verdict;
  try {
    request = readRequest(event, settings.routes, settings);
    entry.route = request.route;
    entry.source_ip = request.ip;
    const { presented, scope, otherScopes, method, ip, route, cost, limits, denial } = request;
    if (request.isPublic) {
      logRequest({ ...entry, outcome: denial?.code ?? "public", reason: denial?.message });
      return replyToPublic(request, settings);
    }
    const beforeSpending: Question["beforeSpending"] = (judged) => webSocketDenial(request, judged);
    const { environment } = settings;
    const question = { environment, scope, otherScopes, method, ip, route, cost, limits, denial, beforeSpending };
    verdict = await withDeadline(DEADLINE_MS.authorizer, (timeLeft) =>
      checker.check(table.within(timeLeft), presented, question),
    );
    logRequest(Object.assign(entry, logFieldsOf(verdict), checker.countForHistory(verdict, question)));
  } catch (fault) {
    logRequest({ ...entry, outcome: "unavailable", reason: describeFault(fault) });
    // Any message but `Unauthorized` makes the gateway answer 5xx.
    throw new Error("The API key could not be checked.");
  }
  return replyTo(request, verdict, settings);
}
