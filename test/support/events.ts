/** Authorizer events as each gateway sends them, and the status that each gives for a reply. */
import { judgeAuthorizer } from "../../infra/local/gateway-rules.ts";

const API = "arn:aws:execute-api:eu-west-1:123456789012:abc123";
const DEFAULTS = { method: "GET", path: "/catalog", ip: "203.0.113.7" };

function build(make) {
  return (token, request = {}) => {
    const headers = request.headers ?? (token ? { Authorization: `Bearer ${token}` } : {});
    const full = { ...DEFAULTS, ...request, headers };
    return make({ ...full, template: request.template ?? full.path });
  };
}

const restRequest = build(({ method, path, template, ip, headers, multiValueHeaders, query = {} }) => ({
  type: "REQUEST",
  methodArn: `${API}/prod/${method}${path}`,
  resource: template,
  path,
  httpMethod: method,
  headers,
  multiValueHeaders:
    multiValueHeaders ?? Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value]])),
  queryStringParameters: query,
  requestContext: { requestId: crypto.randomUUID(), stage: "prod", identity: { sourceIp: ip } },
}));

const httpV2 = build(({ method, path, template, ip, headers, routeKey, query }) => ({
  version: "2.0",
  type: "REQUEST",
  routeArn: `${API}/$default/${method}${path}`,
  identitySource: null,
  routeKey: routeKey ?? `${method} ${template}`,
  rawPath: path,
  rawQueryString: String(new URLSearchParams(query)),
  queryStringParameters: query,
  headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
  requestContext: { requestId: crypto.randomUUID(), stage: "$default", http: { method, path, sourceIp: ip } },
}));

export const EVENTS = {
  restRequest,
  restToken: build(({ method, path, headers }) => ({
    type: "TOKEN",
    methodArn: `${API}/prod/${method}${path}`,
    authorizationToken: Object.values(headers)[0],
  })),
  httpV1: (token, request) => ({
    ...restRequest(token, request),
    version: "1.0",
    multiValueHeaders: undefined,
    identitySource: "",
  }),
  httpV2,
  webSocket: build(({ ip, headers, query }) => ({
    type: "REQUEST",
    methodArn: `${API}/prod/$connect`,
    headers,
    queryStringParameters: query,
    requestContext: {
      requestId: crypto.randomUUID(),
      eventType: "CONNECT",
      routeKey: "$connect",
      identity: { sourceIp: ip },
    },
  })),
};

/** Each way that an authorizer is called: a name, its events, and the form of reply that it wants. */
export const GATEWAYS = [
  ["REST REQUEST", EVENTS.restRequest, "policy"],
  ["REST TOKEN", EVENTS.restToken, "policy"],
  ["HTTP 1.0", EVENTS.httpV1, "policy"],
  ["HTTP 2.0 with policy replies", EVENTS.httpV2, "policy"],
  ["HTTP 2.0 with simple replies", EVENTS.httpV2, "simple"],
  ["WebSocket", EVENTS.webSocket, "policy"],
];

const STATUS = { ALLOWED: 200, UNAUTHORIZED: 401, ACCESS_DENIED: 403 };

/** Only documented forms count: on an HTTP API a thrown error is a 500, and on the others a returned message is. */
export function statusAtGateway(event, invocation, reply = "policy") {
  if (event.version) {
    if ("errorMessage" in invocation) return 500;
    if (invocation.result.errorMessage === "Unauthorized") return 401;
    if (reply === "simple") return { true: 200, false: 403 }[invocation.result.isAuthorized] ?? 500;
  }
  return STATUS[judgeAuthorizer(invocation, event.routeArn ?? event.methodArn).outcome] ?? 500;
}
