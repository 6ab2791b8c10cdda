import * as pulumi from "@pulumi/pulumi";
import { beforeAll, describe, expect, it } from "vitest";
import { DEADLINE_MS } from "../../functions/runtime/deadline.ts";
import { HttpAuthorizer, KeyService, RestAuthorizer, WebSocketAuthorizer } from "../../infra/aws/index.ts";
import { declare, policyOf, settingsOf } from "./declare.ts";
import { arn } from "./mock-aws.ts";

const service = { tableArn: arn("dynamodb", "table/keys") };
const routes = { "GET /catalog": "catalog:read" };

function deploy(Component, args, opts) {
  return declare(() => {
    const { id, deploymentTrigger, nodes } = new Component("shop", { service, apiId: "a1b2c3", routes, ...args }, opts);
    new pulumi.CustomResource("test:index:Route", "route", { id_: id });
    new pulumi.CustomResource("test:index:Deployment", "deployment", { deploymentTrigger });
    const { responses = {}, usage, ...others } = nodes;
    return { id, deploymentTrigger, urns: Object.values({ ...others, ...responses, ...usage }).map(({ urn }) => urn) };
  });
}

describe.each([
  {
    Component: RestAuthorizer,
    kind: "apigateway.Authorizer",
    args: {},
    expected: {
      restApi: "a1b2c3",
      type: "REQUEST",
      authorizerResultTtlInSeconds: 0,
      identitySource: "context.requestId",
    },
  },
  {
    Component: HttpAuthorizer,
    kind: "apigatewayv2.Authorizer",
    args: {},
    expected: {
      apiId: "a1b2c3",
      authorizerType: "REQUEST",
      authorizerResultTtlInSeconds: 0,
      authorizerPayloadFormatVersion: "2.0",
      enableSimpleResponses: false,
    },
  },
  {
    Component: WebSocketAuthorizer,
    kind: "apigatewayv2.Authorizer",
    args: { routes: { $connect: "chat" } },
    expected: { apiId: "a1b2c3", authorizerType: "REQUEST" },
  },
])("$Component.name", ({ Component, kind, args, expected }) => {
  let stack;
  beforeAll(async () => {
    stack = await deploy(Component, args);
  });

  it("is a REQUEST authorizer with no cache, which demands no header", () => {
    expect(stack.one(kind).inputs).toEqual({
      ...expected,
      authorizerUri: stack.one("lambda.Function").state.invokeArn,
    });
    expect(settingsOf(stack.one("lambda.Function")).reply).toBe("policy");
  });

  it("may be invoked by that authorizer alone, which is so before any route uses it", () => {
    expect(stack.one("lambda.Permission").inputs).toEqual({
      action: "lambda:InvokeFunction",
      principal: "apigateway.amazonaws.com",
      function: stack.one("lambda.Function").state.name,
      sourceArn: arn("execute-api", `a1b2c3/authorizers/${stack.one(kind).id}`),
    });
    expect(stack.outputs.id).toBe(stack.one(kind).id);
    expect(stack.before(stack.one("Route"))).toEqual(
      expect.arrayContaining([stack.one("lambda.Permission"), stack.one("iam.RolePolicy")]),
    );
  });

  it("has 256 MB, a timeout between our deadline and the gateway's, and no root key", () => {
    const { memorySize, timeout, environment } = stack.one("lambda.Function").inputs;
    expect(memorySize).toBe(256);
    expect(timeout * 1000).toBeGreaterThan(DEADLINE_MS.authorizer);
    expect(timeout).toBeLessThan(10);
    expect(environment.variables).toEqual({ KEYWARD_TABLE: "keys" });
  });

  it("is the parent of each of its resources, and has each in nodes", () => {
    const own = stack.resources.filter((one) => one.kind.includes("."));
    expect(stack.outputs.urns.sort()).toEqual(own.map(({ urn }) => urn).sort());
    expect(new Set(own.map(({ parent }) => parent))).toEqual(new Set([stack.one(Component.name).urn]));
  });
});

it("ships routes far past the 4 KB that environment variables hold", async () => {
  const many = Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`GET /things-${i}/{id}`, `things-${i}:read`]));
  const lambda = (await deploy(HttpAuthorizer, { routes: many })).one("lambda.Function");
  expect(settingsOf(lambda).routes).toEqual(many);
  expect(JSON.stringify(lambda.inputs.environment).length).toBeLessThan(100);
});

it("is the same from another stack's plain output as beside its service", async () => {
  const args = { keyFormat: { prefix: "ck_" }, kmsKeyArn: arn("kms", "key/1234") };
  const together = await declare(() => {
    const keys = new KeyService("keys", args);
    new HttpAuthorizer("shop", { service: keys, apiId: "a1", routes });
    return { service: keys.reference };
  });
  const apart = await declare(
    () =>
      void new HttpAuthorizer("shop", {
        service: new pulumi.StackReference("keys").requireOutput("service"),
        apiId: "a1",
        routes,
      }),
    { stackOutputs: { keys: JSON.parse(JSON.stringify(together.outputs)) } },
  );
  const [near, far] = [together, apart].map((stack) => stack.one("lambda.Function", "shop-authorizer"));
  expect(together.secretOutputs).toEqual([]);
  expect(far.inputs).toEqual(near.inputs);
  expect(policyOf(apart, far)).toEqual(policyOf(together, near));
  expect(settingsOf(far).keyFormat.prefix).toBe("ck_");
  expect(JSON.stringify(policyOf(apart, far))).toContain(args.kmsKeyArn);
});

describe("a REST API's gateway responses", () => {
  const headersOf = (stack, name) => stack.one("apigateway.Response", name).inputs.responseParameters;

  it("can be read by any page, challenge included", async () => {
    const stack = await deploy(RestAuthorizer);
    expect(headersOf(stack, "shop-unauthorized")).toEqual({
      "gatewayresponse.header.WWW-Authenticate": "'Bearer'",
      "gatewayresponse.header.Access-Control-Allow-Origin": "'*'",
      "gatewayresponse.header.Access-Control-Expose-Headers": "'WWW-Authenticate'",
    });
    expect(stack.before(stack.one("Deployment"))).toEqual(
      expect.arrayContaining([...stack.all("apigateway.Response"), stack.one("lambda.Permission")]),
    );
  });

  it.each(["shop-access-denied", "shop-authorizer-failure", "shop-authorizer-configuration-error"])(
    "%s can be kept to one origin",
    async (name) => {
      const stack = await deploy(RestAuthorizer, { corsOrigin: "https://app.example.com" });
      expect(headersOf(stack, name)).toEqual({
        "gatewayresponse.header.Access-Control-Allow-Origin": "'https://app.example.com'",
      });
    },
  );

  it("can be left to the API", async () => {
    expect((await deploy(RestAuthorizer, { gatewayResponses: false })).all("apigateway.Response")).toEqual([]);
  });

  it("change deploymentTrigger, as a transform does, while routes and a second run don't", async () => {
    const triggerOf = async (args, opts) => (await deploy(RestAuthorizer, args, opts)).outputs.deploymentTrigger;
    const as404 = ({ props, opts }) =>
      props.responseType ? { props: { ...props, statusCode: "404" }, opts } : undefined;
    const first = await triggerOf();
    expect(await triggerOf()).toBe(first);
    expect(await triggerOf({ routes: { "GET /other": "other" } })).toBe(first);
    expect(await triggerOf({ corsOrigin: "https://app.example.com" })).not.toBe(first);
    expect(await triggerOf({ gatewayResponses: false })).not.toBe(first);
    expect(await triggerOf({}, { transformations: [as404] })).not.toBe(first);
  });
});
