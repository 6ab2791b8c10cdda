/**
 * A key service, an HTTP API that it protects, and a key for that API, in one stack.
 * A copy of this folder needs `"type": "module"` in its project's package.json.
 */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { HttpAuthorizer, KeyService } from "keyward/aws";
import { ApiKey } from "keyward/pulumi";
import { declareBackend } from "./backend.ts";

const api = new aws.apigatewayv2.Api("catalog", { protocolType: "HTTP" });
const integration = declareBackend(api);

const keys = new KeyService("keys");
const routes = { "GET /catalog": "catalog:read", "DELETE /catalog/{id}": "catalog:admin" };
const authorizer = new HttpAuthorizer("catalog", { service: keys, apiId: api.id, routes, onLimit: "forward" });

for (const routeKey of Object.keys(routes)) {
  new aws.apigatewayv2.Route(routeKey, {
    apiId: api.id,
    routeKey,
    target: pulumi.interpolate`integrations/${integration.id}`,
    authorizationType: "CUSTOM",
    authorizerId: authorizer.id,
  });
}

const reader = new ApiKey(
  "reader",
  { scopes: ["catalog:read"], rateLimit: { limit: 60, window: "1m" } },
  { provider: keys.provider },
);

new aws.apigatewayv2.Stage("catalog", { apiId: api.id, name: "$default", autoDeploy: true });

export const url = pulumi.interpolate`${api.apiEndpoint}/catalog`;
export const token = reader.key;
