/** What the three authorizers share. */

import type * as aws from "@pulumi/aws";
import * as pulumi from "@pulumi/pulumi";
import { z } from "zod";
import { type AuthorizerSettingsInput, authorizerSettings } from "../../functions/keys/settings.ts";
import {
  checked,
  checkedNow,
  type DeepInput,
  logRetentionDays,
  memorySize,
  plainFlag,
  takeArguments,
} from "./arguments.ts";
import { allowGateway, type FunctionNodes, once } from "./function.ts";
import { accessTo, checkService, keepsNoHistory, type ServiceInput } from "./service-access.ts";
import { declareChecker, type UsageNodes } from "./usage.ts";

export interface AuthorizerArgs {
  /** A `KeyService`, or from another stack its `reference`. It must be in this account and region. */
  service: ServiceInput;
  /** The id of the API to protect. */
  apiId: pulumi.Input<string>;
  /** The scope that each route needs, as in `{ "DELETE /catalog/{id}": "catalog:admin" }`. Other routes are denied. */
  routes: DeepInput<Record<string, string>>;
  /** The one environment whose keys are accepted. Default: `live`. */
  environment?: pulumi.Input<AuthorizerSettingsInput["environment"]>;
  /** `deny`, the default, refuses an over-limit key with 403. `forward` leaves it to `requireKey` to answer 429. */
  onLimit?: pulumi.Input<AuthorizerSettingsInput["onLimit"]>;
  /** Up to `5m`. Saves the read of a key, and lets a revoked one in for as long. Default: `0s`. */
  cacheTtl?: pulumi.Input<string | undefined>;
  /** Whether this API's checks count in usage history, if the service keeps any. Default: true. */
  usageHistory?: boolean | undefined;
  /** Megabytes. Default: 256. */
  memorySize?: pulumi.Input<number | undefined>;
  /** Default: 30. */
  logRetentionDays?: pulumi.Input<number | undefined>;
}

export interface AuthorizerNodes<Authorizer> extends FunctionNodes {
  authorizer: Authorizer;
  permission: aws.lambda.Permission;
  usage: UsageNodes | undefined;
}

/** Which route keys a kind of gateway has. A rule for any other would never match, and its route would be denied. */
export interface RouteRule {
  fits(routeKey: string): boolean;
  message: string;
}

const API_ID_RULE = "must be the id of an API, such as a1b2c3d4e5";
const DEPLOYMENT = {
  apiId: z.string(API_ID_RULE).regex(/^[\w-]+$/, API_ID_RULE),
  memorySize: memorySize.default(256),
  logRetentionDays,
};

function settingsSchema({ fits, message }: RouteRule): z.ZodType<object> {
  const { routes, environment, onLimit, cacheTtl } = authorizerSettings.shape;
  const fitting = routes.superRefine((all, context) => {
    for (const routeKey of Object.keys(all)) {
      if (!fits(routeKey)) context.addIssue({ code: "custom", path: [routeKey], message });
    }
  });
  return z.strictObject({ routes: fitting, environment, onLimit, cacheTtl });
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

export function planAuthorizer(label: string, args: AuthorizerArgs, rule: RouteRule): AuthorizerPlan {
  const [{ apiId, ...sizes }, { service: givenService, usageHistory = true, ...rest }] = takeArguments(
    label,
    DEPLOYMENT,
    args,
  );
  checkedNow(label, z.object({ usageHistory: plainFlag }), { usageHistory });
  const service = checkService(label, givenService as ServiceInput);
  const own = checked(label, settingsSchema(rule), rest);
  return {
    apiId,
    declare(name, parent, attach) {
      const { keyFormat, tableName, variables, statements, executeApiArn } = accessTo(label, service, { parent });
      const settings = pulumi
        .all([own, keyFormat])
        .apply(([given, keyFormat]) => authorizerSettings.parse({ ...given, keyFormat, reply: "policy" }));
      const isCounted = usageHistory && !keepsNoHistory(args.service);
      const counted = isCounted
        ? { stem: `${name}-check`, service, tableName, logRetentionDays: sizes.logRetentionDays }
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
      return { id: once([permission], authorizer.id), nodes: { ...lambda, authorizer, permission, usage } };
    },
  };
}
