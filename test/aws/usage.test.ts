/** What declares usage history, and what doesn't. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { beforeAll, describe, expect, it } from "vitest";
import { HttpAuthorizer, KeyService, requireKeyAccess } from "../../infra/aws/index.ts";
import { declare, plainInputs, variablesOf } from "./declare.ts";
import { ACCOUNT, arn } from "./mock-aws.ts";

const alarmTopicArn = arn("sns", "on-call");
const tableArn = arn("dynamodb", "table/keys");
const protect = (service, more) =>
  new HttpAuthorizer("shop", { service, apiId: "a", routes: { $default: "any" }, ...more });
const secretOf = (stack, name) => variablesOf(stack.one("lambda.Function", name)).KEYWARD_USAGE_SECRET;
const subscriptionsOf = (stack) =>
  stack
    .all("cloudwatch.LogSubscriptionFilter")
    .map(({ name }) => name)
    .sort();

describe("by default", () => {
  let stack;
  beforeAll(async () => {
    stack = await declare(() => {
      const service = new KeyService("keys", { alarmTopicArn });
      protect(service);
      const logGroup = new aws.cloudwatch.LogGroup("hook", {});
      const { variables } = requireKeyAccess(service, { usageHistory: { name: "hook", logGroup } });
      new aws.lambda.Function("hook", { role: "role", environment: { variables } });
    });
  });

  describe.each([
    ["keys-api", "keys-usage"],
    ["shop-authorizer", "shop-check-usage"],
    ["hook", "hook-usage"],
  ])("the log of %s", (checker, name) => {
    const part = (kind) => stack.one(kind, name);

    it("feeds a usage function, which only that log may invoke", () => {
      const [log, lambda] = [stack.one("cloudwatch.LogGroup", checker).state, part("lambda.Function").state];
      expect(part("cloudwatch.LogSubscriptionFilter").inputs).toEqual({
        logGroup: log.name,
        filterPattern: '{ $.usage_mac = "*" }',
        destinationArn: lambda.arn,
      });
      expect(part("lambda.Permission").inputs).toEqual({
        action: "lambda:InvokeFunction",
        principal: "logs.amazonaws.com",
        function: lambda.name,
        sourceArn: `${log.arn}:*`,
        sourceAccount: ACCOUNT,
      });
      expect(stack.before(part("cloudwatch.LogSubscriptionFilter"))).toContain(part("lambda.Permission"));
    });

    it("is signed with a secret that both have, and only once it is subscribed to", () => {
      expect(secretOf(stack, checker)).toMatch(/^[0-9a-f]{64}$/);
      expect(secretOf(stack, name)).toBe(secretOf(stack, checker));
      for (const resource of stack.resources) expect(plainInputs(resource)).not.toContain(secretOf(stack, name));
      expect(stack.before(stack.one("lambda.Function", checker))).toContain(part("cloudwatch.LogSubscriptionFilter"));
    });

    it.each([
      ["failures", "Errors"],
      ["losses", "AsyncEventsDropped"],
    ])("has an alarm that tells the service's topic of %s", (suffix, metricName) => {
      expect(stack.one("cloudwatch.MetricAlarm", `${name}-${suffix}`).inputs).toMatchObject({
        namespace: "AWS/Lambda",
        metricName,
        dimensions: { FunctionName: part("lambda.Function").state.name },
        alarmActions: [alarmTopicArn],
      });
    });

    it("has an alarm on its dropped lines", () => {
      expect(stack.one("cloudwatch.MetricAlarm", `${name}-dropped-lines`).inputs).toMatchObject({
        namespace: "Keyward",
        metricName: "DroppedUsageLines",
        dimensions: { log_group: stack.one("cloudwatch.LogGroup", checker).state.name },
        alarmActions: [alarmTopicArn],
      });
    });
  });

  it("no usage function's own log is subscribed to, which would be a loop", () => {
    expect(subscriptionsOf(stack)).toEqual(["hook-usage", "keys-usage", "shop-check-usage"]);
  });
});

it("every service principal is the one that the provider gives, as China's logs principal must be", async () => {
  const lookUps = {
    "aws:index/getServicePrincipal:getServicePrincipal": ({ serviceName }) => ({ name: `${serviceName}.partition` }),
  };
  const stack = await declare(() => void protect(new KeyService("keys")), { lookUps });
  const principals = [
    ...stack.all("lambda.Permission").map(({ inputs }) => inputs.principal),
    ...stack.all("iam.Role").map(({ inputs }) => JSON.parse(inputs.assumeRolePolicy).Statement[0].Principal.Service),
  ];
  expect(new Set(principals)).toEqual(
    new Set(["apigateway", "events", "lambda", "logs"].map((name) => `${name}.partition`)),
  );
});

it.each([
  ["the service has it off", () => protect(new KeyService("keys", { usageHistory: false })), []],
  ["the authorizer has it off", () => protect(new KeyService("keys"), { usageHistory: false }), ["keys-usage"]],
  ["a written-out reference doesn't ask for it", () => protect({ tableArn }), []],
  ["another stack's service is of release 0.1", () => protect(pulumi.output({ tableArn })), ["shop-check-usage"]],
])("a check writes the last use itself where %s", async (_where, program, subscriptions) => {
  const stack = await declare(() => void program());
  expect([subscriptionsOf(stack), secretOf(stack, "shop-authorizer") || undefined]).toEqual([subscriptions, undefined]);
});

it.each([
  [() => new KeyService("keys", { usageHistory: pulumi.output(true) }), /usageHistory: must be true or false/],
  [() => protect({ tableArn }, { usageHistory: "no" }), /usageHistory: must be true or false/],
  [
    () =>
      requireKeyAccess(
        { tableArn, usageHistory: true },
        { usageHistory: { name: "hook", logGroup: "/aws/lambda/hook" } },
      ),
    /logGroup.name: must be the function's log group/,
  ],
])("refuses a bad argument by name", async (program, message) => {
  await declare(() => void expect(program).toThrow(message));
});
