/** Authorizers for the two kinds of API that `apigatewayv2` declares. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { labelOf } from "./arguments.ts";
import { type AuthorizerArgs, type AuthorizerNodes, planAuthorizer } from "./authorizer.ts";

type Nodes = AuthorizerNodes<aws.apigatewayv2.Authorizer>;

/** With no identity sources: the gateway would demand every one listed, and a key may come in one of several places. */
function attach(
  name: string,
  parent: pulumi.Resource,
  more: Partial<aws.apigatewayv2.AuthorizerArgs> = {},
): (apiId: pulumi.Output<string>, authorizerUri: pulumi.Output<string>) => aws.apigatewayv2.Authorizer {
  return (apiId, authorizerUri) =>
    new aws.apigatewayv2.Authorizer(name, { apiId, authorizerUri, authorizerType: "REQUEST", ...more }, { parent });
}

/** Checks the API key of each request to an HTTP API's routes that name it. */
export class HttpAuthorizer extends pulumi.ComponentResource {
  /** For a route's `authorizerId`, beside `authorizationType: "CUSTOM"`. */
  readonly id: pulumi.Output<string>;
  readonly nodes: Nodes;

  constructor(name: string, args: AuthorizerArgs, opts?: pulumi.ComponentResourceOptions) {
    const plan = planAuthorizer(labelOf("HttpAuthorizer", name), args, {
      fits: (routeKey) => routeKey !== "$connect",
      message: "is a route of a WebSocket API, not of an HTTP API",
    });
    super("keyward:aws:HttpAuthorizer", name, {}, opts);
    const payload = {
      authorizerPayloadFormatVersion: "2.0",
      authorizerResultTtlInSeconds: 0,
      // AWS documents how to answer 401 for the policy form, and leaves it open for the simple one.
      enableSimpleResponses: false,
    };
    ({ id: this.id, nodes: this.nodes } = plan.declare(name, this, attach(name, this, payload)));
    this.registerOutputs({ authorizerId: this.id });
  }
}

/** Checks the API key of each connection to a WebSocket API, once, as it opens. */
export class WebSocketAuthorizer extends pulumi.ComponentResource {
  /** For the `$connect` route's `authorizerId`, beside `authorizationType: "CUSTOM"`. */
  readonly id: pulumi.Output<string>;
  readonly nodes: Nodes;

  constructor(name: string, args: AuthorizerArgs, opts?: pulumi.ComponentResourceOptions) {
    const plan = planAuthorizer(labelOf("WebSocketAuthorizer", name), args, {
      fits: (routeKey) => routeKey === "$connect",
      message: "can't be protected: a WebSocket API calls its authorizer for $connect alone",
    });
    super("keyward:aws:WebSocketAuthorizer", name, {}, opts);
    ({ id: this.id, nodes: this.nodes } = plan.declare(name, this, attach(name, this)));
    this.registerOutputs({ authorizerId: this.id });
  }
}
