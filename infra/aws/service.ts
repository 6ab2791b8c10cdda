import type * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { type ServiceSettingsInput, serviceSettings } from "../../functions/rules/settings/settings.ts";
import { VARIABLE } from "../../functions/runtime/configuration.ts";
import type { RootKey } from "../../provider/dynamic/root-key.ts";
import { type AlarmNodes, declareAlarms } from "./alarms.ts";
import * as argument from "./arguments.ts";
import { checkDomain, type DomainArgs, type DomainNodes, declareDomain } from "./domain.ts";
import { declareFunction, type FunctionNodes, once } from "./function.ts";
import { tableStatements } from "./policies.ts";
import { declareRootKey } from "./root-key.ts";
import { SERVICE_DEPLOYMENT, SERVICE_FLAGS, sharedWith } from "./schemas.ts";
import type { ServiceReference } from "./service-access.ts";
import { declareGateway, type GatewayNodes } from "./service-gateway.ts";
import { declareSharing, type SharedWith } from "./sharing.ts";
import { declareTable } from "./table.ts";
import { declareUpkeepFunction, deploymentOf, scheduleUpkeep, type UpkeepNodes } from "./upkeep.ts";
import { declareChecker, type UsageNodes } from "./usage.ts";

type Setting<Name extends keyof ServiceSettingsInput> = argument.DeepInput<ServiceSettingsInput[Name]>;

export interface KeyServiceArgs {
  /** The shape of new tokens. Changing it never invalidates an issued key. */
  keyFormat?: Setting<"keyFormat">;
  /**
   * The scopes that exist, each with a description. Any other is then refused, with the nearest match. Default: any
   * scope is accepted.
   */
  scopeCatalog?: Setting<"scopeCatalog">;
  /**
   * The most active keys on each plan, as a number or the word `unlimited`. Only `keyward/aws` also takes null for
   * that. Default: `free` 2, `team` 20, `enterprise` unlimited.
   */
  plans?: Setting<"plans">;
  /** The OpenID Connect issuers that trusts may name, each as its URL or in full. */
  issuers?: Setting<"issuers">;
  /** How long new audit events are kept. Default: `365d`. */
  auditRetention?: Setting<"auditRetention">;
  /** Lets people sign in to the console through one of the `issuers`. */
  consoleLogin?: Setting<"consoleLogin">;
  /** A custom domain for the service. The gateway's own address stays open too. */
  domain?: DomainArgs | undefined;
  /** The gateway's limit on calls to the management API. It counts verify calls, and not an authorizer's checks. */
  throttle?: argument.DeepInput<{ rate?: number; burst?: number } | undefined>;
  /**
   * Your own KMS key for the table, by its key ARN. Its key policy must let IAM policies grant `kms:Decrypt`.
   * Default: one that AWS owns.
   */
  kmsKeyArn?: pulumi.Input<string | undefined>;
  /** The SNS topic that the alarms notify. */
  alarmTopicArn?: pulumi.Input<string | undefined>;
  /** How many days the functions' logs are kept. Default: `30`. */
  logRetentionDays?: pulumi.Input<number | undefined>;
  /** Megabytes for the management API's function. Default: `512`. */
  memorySize?: pulumi.Input<number | undefined>;
  /** While true, neither Pulumi nor AWS will delete or replace the table. Default: `true`. */
  deletionProtection?: boolean | undefined;
  /**
   * Whether checks are counted from their log lines, here and in every authorizer. For seldom-used keys that costs
   * more than the checks do. Default: `true`.
   */
  usageHistory?: boolean | undefined;
  /**
   * Other AWS accounts whose authorizers may use this service's reference. A change to sharedWith is reported to take
   * about four minutes to apply, whether it adds an AWS account or removes one.
   */
  sharedWith?: argument.DeepInput<SharedWith> | undefined;
  /** Change it to replace the root key. The keys that the old one made go on working. Default: `1`. */
  rootKeyVersion?: pulumi.Input<number | undefined>;
}

export interface KeyServiceNodes {
  table: aws.dynamodb.Table;
  /** Declared for `sharedWith`. */
  tablePolicy?: aws.dynamodb.ResourcePolicy;
  rootKey: RootKey;
  api: FunctionNodes;
  console: FunctionNodes;
  upkeep: UpkeepNodes;
  usage: UsageNodes | undefined;
  gateway: GatewayNodes;
  domain: DomainNodes | undefined;
  alarms: AlarmNodes;
}

const CONSOLE_MEMORY = 256;

/** `KeyService` without its `provider`, which only a TypeScript program can use. The plugin declares this. */
export class Service extends pulumi.ComponentResource {
  /** Where the management API answers, with no trailing slash. The console is at `/console`. */
  readonly url: pulumi.Output<string>;
  /** A secret. It is kept in the stack's state alone: the service knows only its hash. */
  readonly rootKey: pulumi.Output<string>;
  /** The gateway's own address. It answers as soon as the stage exists, while a custom domain may wait on DNS. */
  readonly endpoint: pulumi.Output<string>;
  /** Export this for an authorizer in another stack to take as `service`. */
  readonly reference: pulumi.Output<ServiceReference>;
  /** As given. Unlike `reference`, it is known before the table exists. */
  readonly sharedWith: pulumi.Output<SharedWith> | undefined;
  readonly nodes: KeyServiceNodes;

  constructor(name: string, args: KeyServiceArgs, opts?: pulumi.ComponentResourceOptions) {
    const label = argument.labelOf("KeyService", name);
    const {
      domain: givenDomain,
      sharedWith: givenSharing,
      deletionProtection: _protection,
      usageHistory: _history,
      ...others
    } = args;
    const { deletionProtection, usageHistory } = argument.checkedNow(label, SERVICE_FLAGS, args);
    const domainSpec = givenDomain === undefined ? undefined : checkDomain(label, givenDomain);
    const sharing =
      givenSharing === undefined
        ? undefined
        : argument.takeArguments(label, { sharedWith }, { sharedWith: givenSharing })[0].sharedWith;
    const [deployment, givenSettings] = argument.takeArguments(label, SERVICE_DEPLOYMENT, others);
    const settings = argument.checked(label, serviceSettings, givenSettings);
    // Apart from the other settings, so that an authorizer doesn't wait for an issuer or a console client.
    const [{ keyFormat }] = argument.takeArguments(label, { keyFormat: serviceSettings.shape.keyFormat }, args);
    super("keyward:aws:KeyService", name, {}, opts);

    const { kmsKeyArn, alarmTopicArn, logRetentionDays, memorySize, throttle } = deployment;
    const table = declareTable(name, { kmsKeyArn, deletionProtection }, this);
    const keepers = { version: deployment.rootKeyVersion };
    const rootKey = declareRootKey(`${name}-root`, { keepers }, this);
    const own = pulumi.output({ tableArn: table.arn, kmsKeyArn, keyFormat, usageHistory, alarmTopicArn });
    const tablePolicy =
      sharing && declareSharing(name, { tableArn: table.arn, sharedWith: sharing, usageHistory }, this);
    this.sharedWith = sharing;
    // An authorizer in another account comes after the policy that lets it in.
    const shared = tablePolicy && once([tablePolicy], sharing);
    this.reference = shared ? pulumi.all([own, shared]).apply(([one, sharedWith]) => ({ ...one, sharedWith })) : own;

    const common = { settings, logRetentionDays };
    const upkeepFunction = declareUpkeepFunction(name, { ...common, tableName: table.name, arns: own }, this);
    const variables = {
      [VARIABLE.table]: table.name,
      [VARIABLE.deployment]: deploymentOf(upkeepFunction),
      // Lambda's own time changes with an upgrade, a rollback or a restore, and stays as it is when nothing does.
      [VARIABLE.upkeepDeployedAt]: upkeepFunction.function.lastModified,
      [VARIABLE.rootKeyHash]: rootKey.hash,
    };
    const statements = own.apply((arns) => tableStatements("api", arns));
    const counted = usageHistory
      ? { stem: name, service: own, table: table.name, alarmTopicArn, logRetentionDays }
      : undefined;
    const { lambda: api, usage } = declareChecker(
      name,
      { ...common, bundle: "api", memorySize, variables, statements },
      counted,
      this,
    );
    const page = declareFunction(name, { ...common, bundle: "console", memorySize: CONSOLE_MEMORY }, this);
    const upkeep = scheduleUpkeep(name, upkeepFunction, api.function, this);

    const functions = { api: api.function, console: page.function };
    const gateway = declareGateway(name, { functions, throttle, logRetentionDays }, this);
    this.endpoint = once([gateway.stage], gateway.api.apiEndpoint);
    const domain = domainSpec && declareDomain(name, domainSpec, gateway.stage, this);
    const watched = { table: table.name, apiId: gateway.api.id, topicArn: alarmTopicArn };
    const alarms = declareAlarms(name, watched, this);

    this.url = domain?.url ?? this.endpoint;
    // Marked here too, since mocks ignore a resource's own list of secret outputs.
    this.rootKey = pulumi.secret(rootKey.key);
    this.nodes = {
      table,
      ...(tablePolicy && { tablePolicy }),
      rootKey,
      api,
      console: page,
      upkeep,
      usage,
      gateway,
      domain: domain?.nodes,
      alarms,
    };
    this.registerOutputs({ url: this.url, rootKey: this.rootKey, reference: this.reference });
  }
}
