/** The upkeep function on its schedule. It migrates the table, and does the tasks that requests leave to it. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import type { ServiceSettings } from "../../functions/rules/settings/settings.ts";
import { VARIABLE } from "../../functions/runtime/configuration.ts";
import { UPKEEP_MINUTES } from "../blueprint.ts";
import { declareFunction, type FunctionNodes, type Home } from "./function.ts";
import { type TableArns, tableStatements } from "./policies.ts";
import { servicePrincipal } from "./service-principal.ts";

const MEMORY = 256;

export interface UpkeepNodes extends FunctionNodes {
  schedule: aws.cloudwatch.EventRule;
  target: aws.cloudwatch.EventTarget;
  permission: aws.lambda.Permission;
}

interface UpkeepSpec {
  settings: pulumi.Output<ServiceSettings>;
  tableName: pulumi.Output<string>;
  arns: pulumi.Output<TableArns>;
  logRetentionDays: pulumi.Input<number>;
}

/**
 * Names this install of the release. A rollback to release 0.1 deletes upkeep's role, and AWS never gives a role's
 * unique id to another. So the next upgrade has a new name, and the migration runs again.
 */
export function deploymentOf(upkeep: Home): pulumi.Output<string> {
  return upkeep.role.uniqueId;
}

export function declareUpkeepFunction(stem: string, spec: UpkeepSpec, parent: pulumi.Resource): FunctionNodes {
  return declareFunction(
    stem,
    {
      bundle: "upkeep",
      settings: spec.settings,
      variables: { [VARIABLE.table]: spec.tableName },
      statements: spec.arns.apply((arns) => tableStatements("upkeep", arns)),
      memorySize: MEMORY,
      logRetentionDays: spec.logRetentionDays,
    },
    parent,
  );
}

/** `api` is the management function. A migration begins only once this release's is the one that writes. */
export function scheduleUpkeep(
  stem: string,
  lambda: FunctionNodes,
  api: aws.lambda.Function,
  parent: pulumi.Resource,
): UpkeepNodes {
  const name = `${stem}-upkeep`;
  const schedule = new aws.cloudwatch.EventRule(
    name,
    { scheduleExpression: `rate(${UPKEEP_MINUTES} minutes)` },
    { parent },
  );
  const permission = new aws.lambda.Permission(
    name,
    {
      action: "lambda:InvokeFunction",
      principal: servicePrincipal("events", parent),
      function: lambda.function.name,
      sourceArn: schedule.arn,
    },
    { parent },
  );
  const input = pulumi.jsonStringify({ deployment: deploymentOf(lambda) });
  const target = new aws.cloudwatch.EventTarget(
    name,
    { rule: schedule.name, arn: lambda.function.arn, input },
    { parent, dependsOn: [permission, api] },
  );
  return { ...lambda, schedule, target, permission };
}
