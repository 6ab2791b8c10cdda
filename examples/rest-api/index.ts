/**
 * A REST API, protected by a key service in another stack, and a key for it. Name that stack first, and give the
 * service's URL and an admin key, with which the key is made:
 *   pulumi config set serviceStack organization/keyward-service/prod
 *   export KEYWARD_URL=... KEYWARD_TOKEN=...
 * A copy of this folder needs `"type": "module"` in its project's package.json.
 */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { RestAuthorizer } from "keyward/aws";
import { ApiKey } from "keyward/pulumi";
import { declareBackend } from "./backend.ts";

const serviceStack = new pulumi.Config().require("serviceStack");
const api = new aws.apigateway.RestApi("catalog", { endpointConfiguration: { types: "REGIONAL" } });
const catalog = new aws.apigateway.Resource("catalog", {
  restApi: api.id,
  parentId: api.rootResourceId,
  pathPart: "catalog",
});

const authorizer = new RestAuthorizer("catalog", {
  service: new pulumi.StackReference(serviceStack).requireOutput("service"),
  apiId: api.id,
  routes: { "GET /catalog": "catalog:read", "POST /catalog": "catalog:write" },
});

const method = new aws.apigateway.Method("catalog", {
  restApi: api.id,
  resourceId: catalog.id,
  httpMethod: "ANY",
  authorization: "CUSTOM",
  authorizerId: authorizer.id,
});
const integration = declareBackend(api, method);

const deployment = new aws.apigateway.Deployment("catalog", {
  restApi: api.id,
  triggers: {
    keyward: authorizer.deploymentTrigger,
    catalog: pulumi.jsonStringify([catalog.path, method.authorization, method.authorizerId, integration.uri]),
  },
});

const stage = new aws.apigateway.Stage("catalog", { restApi: api.id, deployment: deployment.id, stageName: "v1" });

const reader = new ApiKey("catalog-reader", { scopes: ["catalog:read"] });

export const url = pulumi.interpolate`${stage.invokeUrl}/catalog`;
export const token = reader.key;
