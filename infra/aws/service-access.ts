/** How a function that checks keys finds the service's table, from the same stack or another. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { z } from "zod";
import { keyFormat } from "../../functions/keys/settings.ts";
import type { KeyFormat } from "../../functions/keys/token.ts";
import { VARIABLE } from "../../functions/runtime/configuration.ts";
import {
  alarmTopicArn,
  arnOf,
  checked,
  type DeepInput,
  kmsKeyArn,
  labelOf,
  logRetentionDays,
  takeArguments,
} from "./arguments.ts";
import { policyOf, type Statement, tableStatements } from "./policies.ts";
import { declareUsage, type UsageNodes, type WatchedLog } from "./usage.ts";

/** What another stack needs to know of a `KeyService`. Plain JSON, with no secret in it. */
export interface ServiceReference {
  tableArn: string;
  kmsKeyArn?: string | undefined;
  keyFormat?: Partial<KeyFormat> | undefined;
  /** Whether the service keeps usage history. One of the first release doesn't say, and keeps none. */
  usageHistory?: boolean | undefined;
  alarmTopicArn?: string | undefined;
}

/** A `KeyService`, or its `reference`. */
export type ServiceInput =
  (pulumi.Resource & { reference: pulumi.Output<ServiceReference> }) | DeepInput<ServiceReference>;

/** Not strict, so that a service of a later release can add to its reference. */
const reference = z.object(
  {
    tableArn: arnOf("a DynamoDB table", "dynamodb", "table/[\\w.-]+"),
    kmsKeyArn: kmsKeyArn.optional(),
    keyFormat,
    usageHistory: z.boolean().default(false),
    alarmTopicArn: alarmTopicArn.optional(),
  },
  "must be a KeyService, or its reference output",
);

export interface ServiceAccess {
  keyFormat: pulumi.Output<KeyFormat>;
  tableName: pulumi.Output<string>;
  variables: Record<string, pulumi.Output<string>>;
  statements: pulumi.Output<Statement[]>;
  /** `arn:aws:execute-api:REGION:ACCOUNT`, of the table and so of any API that it protects. */
  executeApiArn: pulumi.Output<string>;
}

export type CheckedService = pulumi.Output<z.output<typeof reference>>;

export function checkService(label: string, given: ServiceInput): CheckedService {
  const service = pulumi.Resource.isInstance(given) && "reference" in given ? given.reference : given;
  return checked(label, z.object({ service: reference }), { service }).service;
}

/** A function looks the table up by name in its own account and region, so anywhere else every check would fail. */
export function accessTo(label: string, service: CheckedService, opts: pulumi.InvokeOptions): ServiceAccess {
  const here = [aws.getCallerIdentityOutput({}, opts).accountId, aws.getRegionOutput({}, opts).region] as const;
  const table = pulumi.all([service.tableArn, ...here]).apply(([arn = "", ownAccount, ownRegion]) => {
    const [, partition, , region, account, resource = ""] = arn.split(":");
    if (account !== ownAccount || region !== ownRegion) {
      throw new pulumi.RunError(
        `${label}: service: is in account ${account}, ${region}, and can't be used from ${ownAccount}, ${ownRegion}. ` +
          "Deploy both to one account and region, or call POST /v1/keys/verify.",
      );
    }
    return { name: resource.replace("table/", ""), executeApiArn: `arn:${partition}:execute-api:${region}:${account}` };
  });
  return {
    keyFormat: service.keyFormat,
    tableName: table.name,
    variables: { [VARIABLE.table]: table.name },
    statements: service.apply((arns) => tableStatements("authorizer", arns)),
    executeApiArn: table.executeApiArn,
  };
}

/**
 * Whether it is plain already that the service keeps no usage history. For another stack's output it isn't, so the
 * usage function is declared, and stays idle if that turns out to be so.
 */
export function keepsNoHistory(service: ServiceInput): boolean {
  if (pulumi.Output.isInstance(service) || service instanceof Promise) return false;
  const { nodes, usageHistory } = service as { nodes?: { usage?: unknown }; usageHistory?: unknown };
  return !(nodes ? nodes.usage : usageHistory);
}

export interface RequireKeyAccessOptions extends pulumi.InvokeOptions {
  /** Counts the function's checks in usage history. Without it, each check writes the key's last use itself. */
  usageHistory?: {
    /** Starts the names of the resources that this declares. */
    name: string;
    /** The group that the function logs to, such as an `aws.cloudwatch.LogGroup`. */
    logGroup: WatchedLog;
    /** For the usage function's own log. Default: 30. */
    logRetentionDays?: pulumi.Input<number | undefined>;
  };
}

export interface RequireKeyAccess {
  /** An IAM policy document for the function's role. */
  policy: pulumi.Output<string>;
  /** The function's environment variables. */
  variables: Record<string, pulumi.Output<string>>;
  usage: UsageNodes | undefined;
}

const LOG_GROUP_RULE = "must be the function's log group, with its name and arn";
const WATCHED_LOG = z.object({ name: z.string(LOG_GROUP_RULE), arn: arnOf("a log group", "logs", "log-group:.+") });

/**
 * What a function needs to run `requireKey` with no authorizer in front of it: the same table access as an authorizer.
 * `provider` names the AWS provider that deploys the function, if it isn't the default one.
 */
export function requireKeyAccess(
  given: ServiceInput,
  { usageHistory, ...opts }: RequireKeyAccessOptions = {},
): RequireKeyAccess {
  const service = checkService("requireKeyAccess", given);
  const { statements, variables, tableName } = accessTo("requireKeyAccess", service, opts);
  const policy = statements.apply(policyOf);
  if (!usageHistory || keepsNoHistory(given)) return { policy, variables, usage: undefined };

  const { name, logGroup } = usageHistory;
  const label = labelOf("requireKeyAccess", name);
  const shape = { logRetentionDays, logGroup: WATCHED_LOG };
  const [own] = takeArguments(label, shape, {
    ...usageHistory,
    logGroup: { name: logGroup?.name, arn: logGroup?.arn },
  });
  const providers = opts.provider ? [opts.provider] : [];
  const parent = new pulumi.ComponentResource("keyward:aws:UsageHistory", name, {}, { parent: opts.parent, providers });
  const watch = declareUsage(
    name,
    own.logGroup,
    { service, tableName, logRetentionDays: own.logRetentionDays },
    parent,
  );
  return { policy, variables: { ...variables, ...watch.variables }, usage: watch.nodes };
}
