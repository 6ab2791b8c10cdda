/**
 * A WebSocket API that greets whoever sends it a message, protected by a key service in another stack. Name that stack
 * first, and give the service's URL and an admin key, with which the caller's key is made:
 *   pulumi config set serviceStack organization/keyward-service/prod
 *   export KEYWARD_URL=... KEYWARD_TOKEN=...
 * A copy of this folder needs `"type": "module"` in its project's package.json.
 */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { WebSocketAuthorizer } from "keyward/aws";
import { ApiKey } from "keyward/pulumi";
import { declareBackend } from "./backend.ts";

const serviceStack = new pulumi.Config().require("serviceStack");
const api = new aws.apigatewayv2.Api("chat", {
  protocolType: "WEBSOCKET",
  routeSelectionExpression: "$request.body.action",
});
const target = pulumi.interpolate`integrations/${declareBackend(api).id}`;

// The key is checked once, as the socket opens. Each later message carries the context of that check.
const authorizer = new WebSocketAuthorizer("chat", {
  service: new pulumi.StackReference(serviceStack).requireOutput("service"),
  apiId: api.id,
  routes: { $connect: "chat:write" },
});
const connect = new aws.apigatewayv2.Route("connect", {
  apiId: api.id,
  routeKey: "$connect",
  target,
  authorizationType: "CUSTOM",
  authorizerId: authorizer.id,
});

// A route response sends the backend's reply back down the socket.
const message = new aws.apigatewayv2.Route("message", {
  apiId: api.id,
  routeKey: "$default",
  target,
  routeResponseSelectionExpression: "$default",
});
const reply = new aws.apigatewayv2.RouteResponse("message", {
  apiId: api.id,
  routeId: message.id,
  routeResponseKey: "$default",
});

// An API with no `$connect` route lets anyone connect, so the stage waits for that route.
const stage = new aws.apigatewayv2.Stage(
  "chat",
  { apiId: api.id, name: "v1", autoDeploy: true },
  { dependsOn: [connect, reply] },
);

const member = new ApiKey("chat-member", { scopes: ["chat:write"] });

export const url = stage.invokeUrl;
export const token = member.key;
