/** Usage history for one function that checks keys: a subscription on its log, and the usage function that this feeds. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { hashToken } from "../../functions/rules/keys/token.ts";
import { VARIABLE } from "../../functions/runtime/configuration.ts";
import { METRICS } from "../../functions/runtime/log.ts";
import { USAGE_FILTER } from "../../functions/runtime/usage-line.ts";
import type { RootKey } from "../../provider/dynamic/root-key.ts";
import { declareAlarmOnAny } from "./alarms.ts";
import { declareFunction, declareHome, type FunctionNodes, type FunctionSpec, once } from "./function.ts";
import { type TableArns, tableStatements } from "./policies.ts";
import { declareRootKey } from "./root-key.ts";
import { servicePrincipal } from "./service-principal.ts";

const MEMORY = 256;

export interface UsageNodes extends FunctionNodes {
  /** What the secret that signs log lines is made from. The service doesn't accept it as a key. */
  seed: RootKey;
  permission: aws.lambda.Permission;
  subscription: aws.cloudwatch.LogSubscriptionFilter;
  /** On a delivery that failed, and on one that Lambda gave up, as it does after hours of throttling. */
  failureAlarm: aws.cloudwatch.MetricAlarm;
  lossAlarm: aws.cloudwatch.MetricAlarm;
  /** On a line that was delivered and not counted, because its signature doesn't match. */
  droppedLinesAlarm: aws.cloudwatch.MetricAlarm;
}

export interface UsageSpec {
  service: pulumi.Output<TableArns & { usageHistory?: boolean | undefined }>;
  /** Its name, or from another account or region its ARN. */
  table: pulumi.Output<string>;
  alarmTopicArn: pulumi.Output<string | undefined>;
  logRetentionDays: pulumi.Input<number>;
}

export interface WatchedLog {
  name: pulumi.Input<string>;
  arn: pulumi.Input<string>;
}

/** `variables` are for the function that writes to the log. */
export function declareUsage(
  stem: string,
  log: WatchedLog,
  { service, table, alarmTopicArn, logRetentionDays }: UsageSpec,
  parent: pulumi.Resource,
): { variables: Record<string, pulumi.Output<string>>; nodes: UsageNodes } {
  const name = `${stem}-usage`;
  const seed = declareRootKey(name, {}, parent);
  const secret = pulumi.secret(seed.key.apply((key) => hashToken(`usage:${key}`)));
  const lambda = declareFunction(
    stem,
    {
      bundle: "usage",
      settings: pulumi.output({}),
      variables: { [VARIABLE.table]: table, [VARIABLE.usageSecret]: secret },
      statements: service.apply((arns) => tableStatements("usage", arns)),
      memorySize: MEMORY,
      logRetentionDays,
    },
    parent,
  );
  const logArn = pulumi.output(log.arn);
  const permission = new aws.lambda.Permission(
    name,
    {
      action: "lambda:InvokeFunction",
      principal: servicePrincipal("logs", parent),
      function: lambda.function.name,
      sourceArn: logArn.apply((arn) => arn.replace(/(:\*)?$/, ":*")),
      sourceAccount: logArn.apply((arn) => arn.split(":")[4] ?? ""),
    },
    { parent },
  );
  const subscription = new aws.cloudwatch.LogSubscriptionFilter(
    name,
    { logGroup: log.name, filterPattern: USAGE_FILTER, destinationArn: lambda.function.arn },
    { parent, dependsOn: [permission] },
  );
  const alarmOn = (suffix: string, metricName: string): aws.cloudwatch.MetricAlarm => {
    const alarmDescription = "Keyward could not record usage, so keys that are in use may look idle.";
    const watched = {
      alarmDescription,
      namespace: "AWS/Lambda",
      metricName,
      dimensions: { FunctionName: lambda.function.name },
    };
    return declareAlarmOnAny(`${name}-${suffix}`, watched, alarmTopicArn, parent);
  };
  const droppedLines = {
    alarmDescription:
      'Keyward could not count some log lines as usage. The usage function\'s lines with the outcome "dropped" say why.',
    namespace: METRICS.namespace,
    metricName: METRICS.droppedLines,
    dimensions: { log_group: log.name },
  };
  const alarms = {
    failureAlarm: alarmOn("failures", "Errors"),
    lossAlarm: alarmOn("losses", "AsyncEventsDropped"),
    droppedLinesAlarm: declareAlarmOnAny(`${name}-dropped-lines`, droppedLines, alarmTopicArn, parent),
  };
  // With the secret, a check leaves recording the last use to the usage function. So a function gets the secret only
  // once its log subscription exists, and only if the service reads what the usage function writes, which release 0.1
  // doesn't.
  const given = pulumi.all([service, secret]).apply(([{ usageHistory }, text]) => (usageHistory ? text : ""));
  return {
    variables: { [VARIABLE.usageSecret]: once([subscription], given) },
    nodes: { ...lambda, seed, permission, subscription, ...alarms },
  };
}

/** One of our own functions that checks keys, with usage history if `usage` is given. */
export function declareChecker(
  stem: string,
  spec: FunctionSpec,
  usage: (UsageSpec & { stem: string }) | undefined,
  parent: pulumi.Resource,
): { lambda: FunctionNodes; usage: UsageNodes | undefined } {
  const home = declareHome(stem, spec, parent);
  const watch = usage && declareUsage(usage.stem, home.logGroup, usage, parent);
  const lambda = declareFunction(
    stem,
    { ...spec, home, variables: { ...spec.variables, ...watch?.variables } },
    parent,
  );
  return { lambda, usage: watch?.nodes };
}
