import * as pulumi from "@pulumi/pulumi";
import { beforeAll, describe, expect, it } from "vitest";
import { hashToken } from "../../functions/rules/keys/token.ts";
import { DEADLINE_MS } from "../../functions/runtime/deadline.ts";
import { HttpAuthorizer, KeyService } from "../../infra/aws/index.ts";
import { ApiKey } from "../../provider/dynamic/index.ts";
import { declare, plainInputs, ROOT_KEY, settingsOf, variablesOf } from "./declare.ts";
import { arn } from "./mock-aws.ts";

const certificateArn = arn("acm", "certificate/1234-abcd");
const kmsKeyArn = arn("kms", "key/1234-abcd");
const alarmTopicArn = arn("sns", "on-call");
const EVERYTHING = {
  domain: { name: "Keys.Example.com", certificateArn, hostedZoneId: "Z123" },
  kmsKeyArn,
  alarmTopicArn,
  throttle: { rate: 20 },
  logRetentionDays: 90,
  memorySize: 1024,
  deletionProtection: false,
  rootKeyVersion: 2,
};

function deploy(args, opts, options) {
  return declare(() => {
    const { url, rootKey, reference, provider } = new KeyService("keys", args, opts);
    new ApiKey("ci", { scopes: ["catalog:read"] }, { provider });
    return { url, rootKey, reference };
  }, options);
}

const isOurs = ({ kind, isCustom }) => isCustom && kind !== "ApiKey";

describe("a KeyService with no arguments", () => {
  let stack;
  beforeAll(async () => {
    stack = await deploy();
  });

  it("has an on-demand table with backups, expiry and protection, and no index or replica", () => {
    expect(stack.one("dynamodb.Table")).toMatchObject({ protect: true, retainOnDelete: true });
    expect(stack.one("dynamodb.Table").inputs).toEqual({
      billingMode: "PAY_PER_REQUEST",
      hashKey: "pk",
      rangeKey: "sk",
      attributes: [
        { name: "pk", type: "S" },
        { name: "sk", type: "S" },
      ],
      ttl: { enabled: true, attributeName: "ttl" },
      pointInTimeRecovery: { enabled: true },
      deletionProtectionEnabled: true,
    });
  });

  it.each(["keys-api", "keys-console", "keys-upkeep", "keys-usage"])(
    "runs %s on Node 24 and arm64, after its policy and its log group",
    (name) => {
      const lambda = stack.one("lambda.Function", name);
      const logGroup = stack.one("cloudwatch.LogGroup", name);
      expect(lambda.inputs).toMatchObject({ runtime: "nodejs24.x", architectures: ["arm64"] });
      expect(lambda.inputs.loggingConfig).toEqual({ logFormat: "Text", logGroup: logGroup.state.name });
      expect(lambda.inputs).not.toHaveProperty("reservedConcurrentExecutions");
      expect(stack.before(lambda)).toEqual(expect.arrayContaining([stack.one("iam.RolePolicy", name), logGroup]));
      expect(Object.keys(stack.one("iam.Role", name).inputs)).toEqual(["assumeRolePolicy"]);
    },
  );

  it("lets our deadline pass before Lambda's, and Lambda's before the gateway's", () => {
    const { timeout, memorySize } = stack.one("lambda.Function", "keys-api").inputs;
    expect(timeout * 1000).toBeGreaterThan(DEADLINE_MS.api);
    expect(timeout).toBeLessThan(30);
    expect(memorySize).toBe(512);
  });

  it("runs upkeep every five minutes, once the management function is in place, and never two runs at once", () => {
    const [rule, target, lambda] = ["cloudwatch.EventRule", "cloudwatch.EventTarget", "lambda.Function"].map((kind) =>
      stack.one(kind, "keys-upkeep"),
    );
    const permission = stack.one("lambda.Permission", "keys-upkeep");
    expect(rule.inputs).toEqual({ scheduleExpression: "rate(5 minutes)" });
    expect(target.inputs).toEqual({
      rule: rule.state.name,
      arn: lambda.state.arn,
      input: JSON.stringify({ deployment: stack.one("iam.Role", "keys-upkeep").state.uniqueId }),
    });
    expect(variablesOf(stack.one("lambda.Function", "keys-api")).KEYWARD_DEPLOYMENT).toBe(
      JSON.parse(target.inputs.input).deployment,
    );
    const { KEYWARD_UPKEEP_DEPLOYED_AT } = variablesOf(stack.one("lambda.Function", "keys-api"));
    expect(Date.parse(KEYWARD_UPKEEP_DEPLOYED_AT) - Date.parse(lambda.state.lastModified)).toBe(0);
    expect(permission.inputs).toEqual({
      action: "lambda:InvokeFunction",
      principal: "events.amazonaws.com",
      function: lambda.state.name,
      sourceArn: rule.state.arn,
    });
    expect(stack.before(target)).toEqual(
      expect.arrayContaining([permission, stack.one("lambda.Function", "keys-api")]),
    );
    expect(lambda.inputs.timeout * 1000).toBeGreaterThan(DEADLINE_MS.upkeep);
    expect(lambda.inputs.timeout).toBeLessThan(300);
  });

  it("keeps every log for 30 days", () => {
    expect(stack.all("cloudwatch.LogGroup").map(({ inputs }) => inputs.retentionInDays)).toEqual(Array(5).fill(30));
  });

  it("deploys its stage by itself, with both throttles and an access log that holds no path or header", () => {
    const { inputs } = stack.one("apigatewayv2.Stage");
    expect(inputs).toMatchObject({ name: "$default", autoDeploy: true });
    expect(inputs.defaultRouteSettings).toEqual({ throttlingRateLimit: 500, throttlingBurstLimit: 1000 });
    expect(inputs.accessLogSettings.destinationArn).toBe(stack.one("cloudwatch.LogGroup", "keys-access").state.arn);
    expect(JSON.parse(inputs.accessLogSettings.format).request_id).toBe("$context.requestId");
    expect(inputs.accessLogSettings.format).not.toMatch(/path|header|query/i);
  });

  it.each(["keys-api", "keys-console"])("lets its own gateway alone invoke %s, with payload 2.0", (name) => {
    const lambda = stack.one("lambda.Function", name).state;
    expect(stack.one("lambda.Permission", name).inputs).toEqual({
      action: "lambda:InvokeFunction",
      principal: "apigateway.amazonaws.com",
      function: lambda.name,
      sourceArn: `${stack.one("apigatewayv2.Api").state.executionArn}/*/*`,
    });
    expect(stack.one("apigatewayv2.Integration", name).inputs).toMatchObject({
      integrationUri: lambda.invokeArn,
      payloadFormatVersion: "2.0",
    });
  });

  it("gives the root key as a secret, and AWS only its hash", () => {
    expect(stack.outputs.rootKey).toBe(ROOT_KEY);
    expect(stack.secretOutputs).toEqual(["rootKey"]);
    expect(JSON.stringify(stack.one("lambda.Function", "keys-api").inputs)).toContain(hashToken(ROOT_KEY));
    for (const resource of stack.resources) expect(plainInputs(resource)).not.toContain(ROOT_KEY);
    const holders = stack.resources.filter(({ inputs }) => JSON.stringify(inputs).includes(ROOT_KEY));
    expect(holders).toEqual([stack.one("pulumi-nodejs")]);
  });

  it("answers at the gateway's address", () => {
    expect(stack.outputs.url).toBe(stack.one("apigatewayv2.Api").state.apiEndpoint);
  });

  it("has keys made after everything that a request needs, and so destroyed before any of it", () => {
    const needed = stack.resources.filter(
      (one) => isOurs(one) && one.kind !== "cloudwatch.MetricAlarm" && one.name !== "keys-upkeep",
    );
    const before = stack.before(stack.one("ApiKey"));
    expect(needed.length).toBeGreaterThan(40);
    expect(needed.filter((one) => !before.includes(one)).map(({ urn }) => urn)).toEqual([]);
  });

  it("has alarms that notify nobody, and watches Lambda's Errors for usage alone, since elsewhere it counts each 401", () => {
    const alarms = stack
      .all("cloudwatch.MetricAlarm")
      .map(({ name, inputs }) => [name, inputs.metricName, inputs.alarmActions]);
    expect(alarms.sort()).toEqual([
      ["keys-faults", "Faults", []],
      ["keys-server-errors", "5xx", []],
      ["keys-usage-dropped-lines", "DroppedUsageLines", []],
      ["keys-usage-failures", "Errors", []],
      ["keys-usage-losses", "AsyncEventsDropped", []],
    ]);
  });
});

describe("a KeyService with every option", () => {
  let stack;
  beforeAll(async () => {
    stack = await deploy(EVERYTHING);
  });

  it("encrypts the table with the key, and lets it be deleted", () => {
    expect(stack.one("dynamodb.Table")).toMatchObject({
      inputs: { serverSideEncryption: { enabled: true, kmsKeyArn }, deletionProtectionEnabled: false },
      protect: false,
      retainOnDelete: false,
    });
  });

  it("takes the sizes, and never sends one throttle without the other", () => {
    const { defaultRouteSettings } = stack.one("apigatewayv2.Stage").inputs;
    expect(defaultRouteSettings).toEqual({ throttlingRateLimit: 20, throttlingBurstLimit: 1000 });
    expect(stack.all("cloudwatch.LogGroup").map(({ inputs }) => inputs.retentionInDays)).toEqual(Array(5).fill(90));
    expect(stack.one("lambda.Function", "keys-api").inputs.memorySize).toBe(1024);
  });

  it("notifies the topic of each alarm and its end", () => {
    const actions = stack
      .all("cloudwatch.MetricAlarm")
      .flatMap(({ inputs }) => [inputs.alarmActions, inputs.okActions]);
    expect(actions).toEqual(Array(10).fill([alarmTopicArn]));
  });

  it("answers at the domain, while its provider doesn't wait on DNS", () => {
    const { apiEndpoint } = stack.one("apigatewayv2.Api").state;
    const { targetDomainName, hostedZoneId } = stack.one("apigatewayv2.DomainName").state.domainNameConfiguration;
    expect(stack.outputs.url).toBe("https://keys.example.com");
    expect(stack.one("apigatewayv2.DomainName").inputs.domainNameConfiguration).toMatchObject({
      certificateArn,
      endpointType: "REGIONAL",
    });
    expect(stack.one("apigatewayv2.ApiMapping").inputs).toEqual({
      apiId: stack.one("apigatewayv2.Api").id,
      stage: "$default",
      domainName: "keys.example.com",
    });
    expect(stack.one("route53.Record").inputs).toMatchObject({
      zoneId: "Z123",
      name: "keys.example.com",
      type: "A",
      aliases: [{ name: targetDomainName, zoneId: hostedZoneId }],
    });
    expect(JSON.stringify(stack.one("pulumi-nodejs").inputs)).toContain(apiEndpoint);
  });

  it("leaves DNS alone without a zone", async () => {
    const bare = await deploy({ domain: { name: "keys.example.com", certificateArn } });
    expect(bare.all("route53.Record")).toEqual([]);
    expect(bare.outputs.url).toBe("https://keys.example.com");
  });

  it("shows every resource in a first preview, when no output is known", async () => {
    const previewed = await deploy(EVERYTHING, {}, { preview: true });
    const urnsOf = ({ resources }) => resources.map(({ urn }) => urn).sort();
    expect(urnsOf(previewed)).toEqual(urnsOf(stack));
    expect(new Set(urnsOf(stack)).size).toBe(stack.resources.length);
  });

  it("lets a user reach each child in nodes", async () => {
    const leaves = (node) => (pulumi.Resource.isInstance(node) ? [node.urn] : Object.values(node).flatMap(leaves));
    const { outputs, resources } = await declare(() => {
      const { nodes, provider } = new KeyService("keys", EVERYTHING);
      return { urns: leaves([nodes, provider]) };
    });
    expect(outputs.urns.sort()).toEqual(
      resources
        .filter(isOurs)
        .map(({ urn }) => urn)
        .sort(),
    );
  });

  it("is the parent of each child, which is how its transforms and providers reach them", () => {
    expect(new Set(stack.resources.filter(isOurs).map(({ parent }) => parent))).toEqual(
      new Set([stack.one("KeyService").urn]),
    );
  });
});

it("takes other resources' outputs anywhere in its settings", async () => {
  const issuer = "https://login.example.com";
  const stack = await declare(() => {
    const consoleLogin = { issuer, clientId: Promise.resolve("console") };
    new KeyService("keys", { issuers: pulumi.output([issuer]), consoleLogin, kmsKeyArn: pulumi.output(kmsKeyArn) });
  });
  expect(settingsOf(stack.one("lambda.Function", "keys-console"))).toMatchObject({
    issuers: [{ issuer }],
    consoleLogin: { issuer, clientId: "console" },
  });
  expect(stack.one("dynamodb.Table").inputs.serverSideEncryption.kmsKeyArn).toBe(kmsKeyArn);
});

it("keeps the longest name within AWS's 64 characters, with Pulumi's suffix", async () => {
  const stack = await declare(() => {
    const name = "k".repeat(40);
    new HttpAuthorizer(name, { service: new KeyService(name), apiId: "a", routes: { $default: "any" } });
  });
  for (const { state } of [...stack.all("iam.Role"), ...stack.all("lambda.Function")])
    expect(state.name).toMatch(/^[\w-]{41,64}$/);
});
