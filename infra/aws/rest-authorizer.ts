import { createHash } from "node:crypto";
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { GATEWAY_RESPONSES, type GatewayResponse } from "../blueprint.ts";
import { checkedNow, labelOf, takeArguments } from "./arguments.ts";
import { type AuthorizerArgs, type AuthorizerNodes, planAuthorizer } from "./authorizer.ts";
import { corsOrigin, REST_FLAGS } from "./schemas.ts";

export interface RestAuthorizerArgs extends AuthorizerArgs {
  /** The one origin whose pages may read a refusal, such as `https://app.example.com`. Default: `*`. */
  corsOrigin?: pulumi.Input<string | undefined>;
  /**
   * Whether to set the API's `UNAUTHORIZED`, `ACCESS_DENIED`, `AUTHORIZER_FAILURE` and
   * `AUTHORIZER_CONFIGURATION_ERROR` responses. An API has one of each, so set this to false if it has its own, or
   * another authorizer's. Default: `true`.
   */
  gatewayResponses?: boolean | undefined;
}

type Responses = Partial<Record<keyof typeof GATEWAY_RESPONSES, aws.apigateway.Response>>;

export interface RestAuthorizerNodes extends AuthorizerNodes<aws.apigateway.Authorizer> {
  responses: Responses;
}

function responseParameters({ headers }: GatewayResponse, origin: string): Record<string, string> {
  const all = { ...headers, "Access-Control-Allow-Origin": origin };
  const own = Object.keys(headers).join(", ");
  const entries = Object.entries(own ? { ...all, "Access-Control-Expose-Headers": own } : all);
  // The quotes make a value literal. Without them it would name a part of the request.
  return Object.fromEntries(entries.map(([header, value]) => [`gatewayresponse.header.${header}`, `'${value}'`]));
}

function declareResponses(
  stem: string,
  restApiId: pulumi.Output<string>,
  origin: pulumi.Output<string>,
  parent: pulumi.Resource,
): Responses {
  const responses = Object.entries<GatewayResponse>(GATEWAY_RESPONSES).map(([responseType, response]) => [
    responseType,
    new aws.apigateway.Response(
      `${stem}-${responseType.toLowerCase().replaceAll("_", "-")}`,
      {
        restApiId,
        responseType,
        statusCode: String(response.status),
        responseTemplates: { "application/json": response.template },
        responseParameters: origin.apply((value) => responseParameters(response, value)),
      },
      { parent },
    ),
  ]);
  return Object.fromEntries(responses);
}

/** Of the settings as deployed, since ids survive an edit, and so that a user's transform counts too. */
function hashOf(id: pulumi.Output<string>, { authorizer, responses }: RestAuthorizerNodes): pulumi.Output<string> {
  const { type, authorizerUri, identitySource, authorizerResultTtlInSeconds } = authorizer;
  const settings = [
    [id, type, authorizerUri, identitySource, authorizerResultTtlInSeconds],
    Object.values(responses).map((one) => [one.statusCode, one.responseTemplates, one.responseParameters]),
  ];
  return pulumi.jsonStringify(settings).apply((text) => createHash("sha256").update(text).digest("hex"));
}

/** Checks the API key of each request to a REST API's methods that name it, and words the API's 401, 403 and 503. */
export class RestAuthorizer extends pulumi.ComponentResource {
  /** For a method's `authorizerId`, beside `authorization: "CUSTOM"`. */
  readonly id: pulumi.Output<string>;
  /** For the `triggers` of the API's `Deployment`, which is a snapshot and would otherwise keep the old settings. */
  readonly deploymentTrigger: pulumi.Output<string>;
  readonly nodes: RestAuthorizerNodes;

  constructor(name: string, args: RestAuthorizerArgs, opts?: pulumi.ComponentResourceOptions) {
    const label = labelOf("RestAuthorizer", name);
    const [own, { gatewayResponses: givenResponses, ...shared }] = takeArguments(label, { corsOrigin }, args);
    const { gatewayResponses } = checkedNow(label, REST_FLAGS, { gatewayResponses: givenResponses });
    const plan = planAuthorizer(label, shared as unknown as AuthorizerArgs, {
      fits: (routeKey) => !routeKey.startsWith("$"),
      message: 'is not a route of a REST API, whose catch-all is "ANY /{proxy+}"',
    });
    super("keyward:aws:RestAuthorizer", name, {}, opts);

    // AWS refuses an empty identity source, and may demand the default, `Authorization`, even with caching off. That
    // would turn away a key in `x-api-key`. Every request has an id, and no two share one.
    const uncached = { type: "REQUEST", authorizerResultTtlInSeconds: 0, identitySource: "context.requestId" };
    const { id, nodes } = plan.declare(
      name,
      this,
      (restApi, authorizerUri) =>
        new aws.apigateway.Authorizer(name, { restApi, authorizerUri, ...uncached }, { parent: this }),
    );
    const responses = gatewayResponses ? declareResponses(name, plan.apiId, own.corsOrigin, this) : {};
    this.id = id;
    this.nodes = { ...nodes, responses };
    this.deploymentTrigger = hashOf(id, this.nodes);
    this.registerOutputs({ authorizerId: id, deploymentTrigger: this.deploymentTrigger });
  }
}
