/** A protected API: a REST API with a REQUEST authorizer, no caching, and the gateway responses that we declare on AWS. */
import type { TemplateMatch } from "../../functions/rules/routes/routes.ts";
import { GATEWAY_RESPONSES, type GatewayResponse } from "../blueprint.ts";
import { findRoute, grouped, type Incoming } from "./gateway-request.ts";
import { judgeAuthorizer } from "./gateway-rules.ts";
import { type Answer, jsonAnswer } from "./http.ts";
import type { Lambda } from "./lambda.ts";

const STAGE = "local";
const MAX_METHOD_ARN_BYTES = 1600;

/** The fields that the authorizer's event and the backend's share. */
export interface RestEvent {
  resource: string;
  path: string;
  httpMethod: string;
  pathParameters: TemplateMatch["parameters"];
  stageVariables: Record<string, string>;
  headers: Record<string, string | undefined>;
  multiValueHeaders: Record<string, string[]>;
  queryStringParameters: Record<string, string | undefined>;
  multiValueQueryStringParameters: Record<string, string[]>;
  requestContext: object;
}

export interface RestApi {
  routeKeys: string[];
  authorizer: Lambda;
  backend(request: Incoming, event: RestEvent, context: Record<string, string>): Promise<Answer>;
}

/** REST routes a path as if it had no trailing slash and only one leading one. */
export function restRouteOf(routeKeys: string[], { method, path }: Incoming): TemplateMatch | undefined {
  return findRoute(routeKeys, method, path.replace(/^\/+/, "/").replace(/(.)\/$/, "$1"));
}

function lastAndAll(pairs: Iterable<[string, string]>): [Record<string, string | undefined>, Record<string, string[]>] {
  const groups = grouped(pairs);
  return [Object.fromEntries(groups.map(([name, values]) => [name, values.at(-1)])), Object.fromEntries(groups)];
}

function eventFor({ id, method, path, query, sourceIp, ...request }: Incoming, route: TemplateMatch): RestEvent {
  const [headers, multiValueHeaders] = lastAndAll(request.headers);
  const [queryStringParameters, multiValueQueryStringParameters] = lastAndAll(new URLSearchParams(query));
  return {
    resource: route.template,
    path,
    httpMethod: method,
    pathParameters: route.parameters,
    stageVariables: {},
    headers,
    multiValueHeaders,
    queryStringParameters,
    multiValueQueryStringParameters,
    requestContext: {
      apiId: "local",
      stage: STAGE,
      requestId: id,
      identity: { sourceIp },
      httpMethod: method,
      path: `/${STAGE}${path}`,
      resourcePath: route.template,
    },
  };
}

function fillIn(
  { status, headers, template }: GatewayResponse,
  requestId: string,
  context: Record<string, string> = {},
): Answer {
  const body = template.replace(/\$context\.(?:requestId|authorizer\.(\w+))/g, (_, name) =>
    name ? (context[name] ?? "") : requestId,
  );
  return { status, headers: { "content-type": "application/json", ...headers }, body };
}

export async function answerAsRestApi(request: Incoming, api: RestApi): Promise<Answer> {
  const route = restRouteOf(api.routeKeys, request);
  if (!route) return jsonAnswer(403, { message: "Missing Authentication Token" });
  const methodArn = `arn:aws:execute-api:us-east-1:000000000000:local/${STAGE}/${request.method}${request.path}`;
  if (Buffer.byteLength(methodArn) > MAX_METHOD_ARN_BYTES) return jsonAnswer(414, { message: "Request-URI too long" });

  const event = eventFor(request, route);
  const { outcome, context } = judgeAuthorizer(
    await api.authorizer.invoke({ type: "REQUEST", methodArn, ...event }),
    methodArn,
  );
  if (outcome === "ALLOWED") return api.backend(request, event, context);
  return fillIn(GATEWAY_RESPONSES[outcome], request.id, context);
}
