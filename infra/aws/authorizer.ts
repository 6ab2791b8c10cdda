/** What the three authorizers share. */

import type * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import type * as z from "zod";
import type { Routes } from "../../functions/rules/routes/routes.ts";
import type { KeyPlace, TrustedProxy } from "../../functions/rules/settings/request-options.ts";
import {
  type AuthorizerSettingsInput,
  authorizerSettings,
  givenAuthorizerSettings,
} from "../../functions/rules/settings/settings.ts";
import { declareFaultsAlarm } from "./alarms.ts";
import { checked, checkedNow, type DeepInput, takeArguments } from "./arguments.ts";
import { allowGateway, type FunctionNodes, once } from "./function.ts";
import { AUTHORIZER_DEPLOYMENT, AUTHORIZER_FLAGS } from "./schemas.ts";
import { accessTo, checkService, keepsNoHistory, type ServiceInput } from "./service-access.ts";
import { declareChecker, type UsageNodes } from "./usage.ts";

export interface AuthorizerArgs {
  /** A `KeyService`, or from another stack its `reference`. From another AWS account, it must be `sharedWith` that one. */
  service: ServiceInput;
  /** The id of the API to protect. */
  apiId: pulumi.Input<string>;
  /**
   * What each route, such as `GET /catalog`, needs: a scope, a scope with a cost, or nothing. A route that isn't
   * listed is denied.
   */
  routes: DeepInput<Routes>;
  /**
   * Up to 10 places where a caller may put its token. Default: `Authorization: Bearer TOKEN` and `x-api-key: TOKEN`.
   */
  keyFrom?: DeepInput<readonly KeyPlace[]> | undefined;
  /** Takes the caller's address from a CDN's header, on requests that also carry its secret. */
  trustedProxy?: DeepInput<TrustedProxy> | undefined;
  /** The one environment whose keys are accepted. One of: `live`, `test`. Default: `live`. */
  environment?: pulumi.Input<AuthorizerSettingsInput["environment"]>;
  /**
   * What happens to a key that is over a limit. `deny` refuses it with 403. `forward` passes the request on, so that
   * `requireKey` in the backend can answer 429. A backend that ignores this enforces no limit. One of: `deny`,
   * `forward`. Default: `deny`.
   */
  onLimit?: pulumi.Input<AuthorizerSettingsInput["onLimit"]>;
  /**
   * How long each instance may cache a key, up to `5m`. That saves a table read, but a revoked, disabled or narrowed
   * key keeps its old rights for as long. Expiry, routes, addresses and limits are still checked on every request.
   * Default: `0s`.
   */
  cacheTtl?: pulumi.Input<string | undefined>;
  /**
   * Whether this API's checks count in usage history, if the service keeps any. That declares a usage function, a
   * subscription to the authorizer's log, and alarms. Default: `true`.
   */
  usageHistory?: boolean | undefined;
  /** In another AWS account or region than the service's: an SNS topic there, for this function's alarms. */
  alarmTopicArn?: pulumi.Input<string | undefined>;
  /**
   * Megabytes for the authorizer's function, which also set its share of a CPU. Imported bcrypt keys may need more.
   * Default: `256`.
   */
  memorySize?: pulumi.Input<number | undefined>;
  /** How many days the functions' logs are kept. Default: `30`. */
  logRetentionDays?: pulumi.Input<number | undefined>;
}

export interface AuthorizerNodes<Authorizer> extends FunctionNodes {
  authorizer: Authorizer;
  permission: aws.lambda.Permission;
  usage: UsageNodes | undefined;
  /** Declared for `alarmTopicArn`. */
  faultsAlarm?: aws.cloudwatch.MetricAlarm;
}

/** Which route keys a kind of gateway has. A rule for any other would never match, and its route would be denied. */
export interface RouteKinds {
  fits(routeKey: string): boolean;
  message: string;
}

function settingsSchema({ fits, message }: RouteKinds): z.ZodType<object> {
  const fitting = givenAuthorizerSettings.shape.routes.superRefine((all, context) => {
    for (const routeKey of Object.keys(all)) {
      if (!fits(routeKey)) context.addIssue({ code: "custom", path: [routeKey], message });
    }
  });
  return givenAuthorizerSettings.safeExtend({ routes: fitting });
}

type Attach<Authorizer> = (apiId: pulumi.Output<string>, authorizerUri: pulumi.Output<string>) => Authorizer;

/** An authorizer whose arguments have been checked, which a component does before it registers anything. */
export interface AuthorizerPlan {
  apiId: pulumi.Output<string>;
  /** `attach` makes the gateway's own resource. The id is withheld until the gateway may invoke the function. */
  declare<Authorizer extends pulumi.CustomResource>(
    name: string,
    parent: pulumi.Resource,
    attach: Attach<Authorizer>,
  ): { id: pulumi.Output<string>; nodes: AuthorizerNodes<Authorizer> };
}

export function planAuthorizer(label: string, args: AuthorizerArgs, kinds: RouteKinds): AuthorizerPlan {
  const [{ apiId, alarmTopicArn: ownTopic, ...sizes }, { service: givenService, usageHistory: givenHistory, ...rest }] =
    takeArguments(label, AUTHORIZER_DEPLOYMENT, args);
  const { usageHistory } = checkedNow(label, AUTHORIZER_FLAGS, { usageHistory: givenHistory });
  const service = checkService(label, givenService as ServiceInput);
  const own = checked(label, settingsSchema(kinds), rest);
  return {
    apiId,
    declare(name, parent, attach) {
      const access = accessTo(label, args.service, service, { parent });
      const { keyFormat, table, variables, statements, executeApiArn } = access;
      const resolved = pulumi
        .all([own, keyFormat])
        .apply(([given, keyFormat]) => authorizerSettings.parse({ ...given, keyFormat, reply: "policy" }));
      // The proxy's secrets have become hashes, so they needn't hide the function's archive from every later preview.
      const settings = args.trustedProxy ? pulumi.unsecret(resolved) : resolved;
      const topicArn = args.alarmTopicArn ? ownTopic : access.alarmTopicArn;
      const isCounted = usageHistory && !keepsNoHistory(args.service);
      const counted = isCounted
        ? { stem: `${name}-check`, service, table, alarmTopicArn: topicArn, logRetentionDays: sizes.logRetentionDays }
        : undefined;
      const { lambda, usage } = declareChecker(
        name,
        { bundle: "authorizer", settings, variables, statements, ...sizes },
        counted,
        parent,
      );
      const authorizer = attach(apiId, lambda.function.invokeArn);
      const sourceArn = pulumi.interpolate`${executeApiArn}:${apiId}/authorizers/${authorizer.id}`;
      const permission = allowGateway(`${name}-authorizer`, lambda.function, sourceArn, parent);
      const alarm = args.alarmTopicArn && {
        faultsAlarm: declareFaultsAlarm(`${name}-check`, { table, topicArn }, parent),
      };
      return { id: once([permission], authorizer.id), nodes: { ...lambda, authorizer, permission, usage, ...alarm } };
    },
  };
}
