/** How a function that checks keys finds the service's table, from the same stack or another. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import * as z from "zod";
import type { KeyFormat } from "../../functions/rules/keys/token.ts";
import { VARIABLE } from "../../functions/runtime/configuration.ts";
import { partsOfTable } from "../../functions/store/table/schema.ts";
import { declareFaultsAlarm } from "./alarms.ts";
import { checked, type DeepInput, labelOf, takeArguments } from "./arguments.ts";
import { policyOf, type Statement, tableStatements } from "./policies.ts";
import { alarmTopicArn, arnOf, logRetentionDays, reference } from "./schemas.ts";
import { assertShared, type SharedWith, type Whereabouts } from "./sharing.ts";
import { declareUsage, type UsageNodes, type WatchedLog } from "./usage.ts";

/** What another stack needs to know of a `KeyService`. Plain JSON, with no secret in it. */
export interface ServiceReference {
  tableArn: string;
  kmsKeyArn?: string | undefined;
  keyFormat?: Partial<KeyFormat> | undefined;
  /** Whether the service keeps usage history. A service of release 0.1 doesn't say, and keeps none. */
  usageHistory?: boolean | undefined;
  alarmTopicArn?: string | undefined;
  sharedWith?: SharedWith | undefined;
}

/** A `KeyService`, or its `reference`. */
export type ServiceInput =
  (pulumi.Resource & { reference: pulumi.Output<ServiceReference> }) | DeepInput<ServiceReference>;

export interface ServiceAccess {
  keyFormat: pulumi.Output<KeyFormat>;
  /** The table's name, or from another account or region its ARN, since a name is looked up in the caller's own. */
  table: pulumi.Output<string>;
  variables: Record<string, pulumi.Output<string>>;
  statements: pulumi.Output<Statement[]>;
  /** `arn:aws:execute-api:REGION:ACCOUNT`, of the function and so of any API that it protects. */
  executeApiArn: pulumi.Output<string>;
  /** The service's own topic, unless it is in another account or region, where an alarm from here can't notify it. */
  alarmTopicArn: pulumi.Output<string | undefined>;
}

export type CheckedService = pulumi.Output<z.output<typeof reference>>;

export function checkService(label: string, given: ServiceInput): CheckedService {
  const service = pulumi.Resource.isInstance(given) && "reference" in given ? given.reference : given;
  return checked(label, z.object({ service: reference }), { service }).service;
}

/** A service in the same program is asked directly, since at its first preview its table has no ARN yet. */
function whereaboutsOf(given: ServiceInput, service: CheckedService): pulumi.Output<Whereabouts> {
  if (!pulumi.Resource.isInstance(given) || !("sharedWith" in given)) {
    return service.apply(({ tableArn, sharedWith }) => ({ owner: partsOfTable(tableArn).account, sharedWith }));
  }
  const owner = aws.getCallerIdentityOutput({}, { parent: given }).accountId;
  return pulumi.output({ owner, sharedWith: given.sharedWith as pulumi.Output<SharedWith> | undefined });
}

export function accessTo(
  label: string,
  given: ServiceInput,
  service: CheckedService,
  opts: pulumi.InvokeOptions,
): ServiceAccess {
  const ownAccount = aws.getCallerIdentityOutput({}, opts).accountId;
  const permitted = pulumi
    .all([whereaboutsOf(given, service), ownAccount])
    .apply(([where, account]) => assertShared(label, where, account, opts).then(() => account));
  const seen = pulumi
    .all([service, permitted, aws.getRegionOutput({}, opts).region])
    .apply(([{ tableArn, alarmTopicArn }, account, region]) => {
      const table = partsOfTable(tableArn);
      const isHere = table.account === account && table.region === region;
      return {
        table: isHere ? table.name : tableArn,
        alarmTopicArn: isHere ? alarmTopicArn : undefined,
        executeApiArn: `arn:${table.partition}:execute-api:${region}:${account}`,
      };
    });
  return {
    keyFormat: service.keyFormat,
    table: seen.table,
    variables: { [VARIABLE.table]: seen.table },
    statements: service.apply((arns) => tableStatements("authorizer", arns)),
    executeApiArn: seen.executeApiArn,
    alarmTopicArn: seen.apply(({ alarmTopicArn }) => alarmTopicArn),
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
    /** In another account or region than the service's: an SNS topic there, for a faults alarm and the usage function's. */
    alarmTopicArn?: pulumi.Input<string | undefined>;
  };
}

export interface RequireKeyAccess {
  /** An IAM policy document for the function's role. */
  policy: pulumi.Output<string>;
  /** The function's environment variables. */
  variables: Record<string, pulumi.Output<string>>;
  usage: UsageNodes | undefined;
  /** Declared for `alarmTopicArn`. */
  faultsAlarm?: aws.cloudwatch.MetricAlarm;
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
  const access = accessTo("requireKeyAccess", given, service, opts);
  const { statements, variables, table } = access;
  const policy = statements.apply(policyOf);
  if (!usageHistory || keepsNoHistory(given)) return { policy, variables, usage: undefined };

  const { name, logGroup } = usageHistory;
  const label = labelOf("requireKeyAccess", name);
  const shape = { logRetentionDays, logGroup: WATCHED_LOG, alarmTopicArn: alarmTopicArn.optional() };
  const [own] = takeArguments(label, shape, {
    ...usageHistory,
    logGroup: { name: logGroup?.name, arn: logGroup?.arn },
  });
  const providers = opts.provider ? [opts.provider] : [];
  const parent = new pulumi.ComponentResource("keyward:aws:UsageHistory", name, {}, { parent: opts.parent, providers });
  const watch = declareUsage(
    name,
    own.logGroup,
    {
      service,
      table,
      alarmTopicArn: usageHistory.alarmTopicArn ? own.alarmTopicArn : access.alarmTopicArn,
      logRetentionDays: own.logRetentionDays,
    },
    parent,
  );
  const alarm = usageHistory.alarmTopicArn && {
    faultsAlarm: declareFaultsAlarm(name, { table, topicArn: own.alarmTopicArn }, parent),
  };
  return { policy, variables: { ...variables, ...watch.variables }, usage: watch.nodes, ...alarm };
}
