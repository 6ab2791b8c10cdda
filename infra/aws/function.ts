/** One of the prebuilt bundles as a Lambda function, with its own role and log group. */
import * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { SETTINGS_FILE } from "../../functions/runtime/configuration.ts";
import { DEADLINE_MS } from "../../functions/runtime/deadline.ts";
import { BUNDLE_FILE, bundlePath, HANDLER } from "../blueprint.ts";
import { logStatement, policyOf, type Statement, trustPolicyFor } from "./policies.ts";
import { servicePrincipal } from "./service-principal.ts";

/** A little past our own deadline, so that a slow request is logged and counted before Lambda stops it. */
const TIMEOUT_SECONDS = {
  api: DEADLINE_MS.api / 1000 + 1,
  authorizer: DEADLINE_MS.authorizer / 1000 + 1,
  upkeep: DEADLINE_MS.upkeep / 1000 + 5,
  usage: DEADLINE_MS.usage / 1000 + 1,
  console: 10,
};

export interface FunctionNodes {
  function: aws.lambda.Function;
  role: aws.iam.Role;
  policy: aws.iam.RolePolicy;
  logGroup: aws.cloudwatch.LogGroup;
}

export interface FunctionSpec {
  bundle: keyof typeof TIMEOUT_SECONDS;
  settings: pulumi.Output<object>;
  variables?: Record<string, pulumi.Input<string>>;
  /** What it may do besides logging. */
  statements?: pulumi.Output<Statement[]>;
  memorySize: pulumi.Input<number>;
  logRetentionDays: pulumi.Input<number>;
  /** Its log group and role, where something that the function waits for needs those first. */
  home?: Home;
}

export type Home = Pick<FunctionNodes, "logGroup" | "role">;

export function declareHome(
  stem: string,
  spec: Pick<FunctionSpec, "bundle" | "logRetentionDays">,
  parent: pulumi.Resource,
): Home {
  const name = `${stem}-${spec.bundle}`;
  const logs = { namePrefix: `/aws/lambda/${name}-`, retentionInDays: spec.logRetentionDays };
  const assumeRolePolicy = servicePrincipal("lambda", parent).apply(trustPolicyFor);
  return {
    logGroup: new aws.cloudwatch.LogGroup(name, logs, { parent }),
    role: new aws.iam.Role(name, { assumeRolePolicy }, { parent }),
  };
}

export function declareFunction(stem: string, spec: FunctionSpec, parent: pulumi.Resource): FunctionNodes {
  const name = `${stem}-${spec.bundle}`;
  const { logGroup, role } = spec.home ?? declareHome(stem, spec, parent);
  const document = pulumi
    .all([logGroup.arn, spec.statements ?? []])
    .apply(([arn, statements]) => policyOf([logStatement(arn), ...statements]));
  const policy = new aws.iam.RolePolicy(name, { role: role.name, policy: document }, { parent });

  const code = spec.settings.apply(
    (settings) =>
      new pulumi.asset.AssetArchive({
        [BUNDLE_FILE]: new pulumi.asset.FileAsset(bundlePath(spec.bundle)),
        [SETTINGS_FILE]: new pulumi.asset.StringAsset(JSON.stringify(settings)),
      }),
  );
  const lambda = new aws.lambda.Function(
    name,
    {
      runtime: "nodejs24.x",
      architectures: ["arm64"],
      handler: HANDLER,
      code,
      role: role.arn,
      memorySize: spec.memorySize,
      timeout: TIMEOUT_SECONDS[spec.bundle],
      environment: spec.variables && { variables: spec.variables },
      // Our lines are JSON already, and as text they reach CloudWatch untouched, with their embedded metrics.
      loggingConfig: { logFormat: "Text", logGroup: logGroup.name },
    },
    { parent, dependsOn: [policy] },
  );
  return { function: lambda, role, policy, logGroup };
}

export function allowGateway(
  name: string,
  lambda: aws.lambda.Function,
  sourceArn: pulumi.Input<string>,
  parent: pulumi.Resource,
): aws.lambda.Permission {
  const grant = { action: "lambda:InvokeFunction", principal: servicePrincipal("apigateway", parent) };
  return new aws.lambda.Permission(name, { ...grant, function: lambda.name, sourceArn }, { parent });
}

/** The same value, but whatever uses it is made after these resources and destroyed before them. */
export function once<T>(resources: pulumi.CustomResource[], value: pulumi.Output<T>): pulumi.Output<T> {
  return pulumi.all([value, ...resources.map(({ id }) => id)] as pulumi.Output<unknown>[]).apply(([one]) => one as T);
}
