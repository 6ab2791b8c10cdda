import * as pulumi from "@pulumi/pulumi";
import type { Reply } from "../../functions/contract/route-table.ts";
import type { Environment } from "../../functions/rules/keys/environment.ts";
import type { KeySettings, KeyStatus, Role } from "../../functions/rules/keys/key.ts";
import type { Metadata } from "../../functions/rules/keys/metadata.ts";
import type { Scope } from "../../functions/rules/keys/scope.ts";
import type { Quota, RateLimit } from "../../functions/rules/limits/limits.ts";
import { KEYS } from "../lifecycle/kinds/keys.ts";
import { outputsOf } from "../lifecycle/kinds/kind.ts";
import {
  type Covering,
  type Definition,
  type Optional,
  type QuotaInput,
  type RateLimitInput,
  registration,
  type ScopeInput,
} from "./resource.ts";

export interface RotationInput {
  /** A duration, such as `30d`. The first `pulumi up` that finds the token this old rotates it. */
  every?: Optional<string>;
  /** How long the token that is replaced goes on working. Default `24h`. */
  overlap?: Optional<string>;
}

/** With `onlyWhenNamed`, it counts only the checks whose route or verify call names it. */
export type NamedLimitInput = (RateLimitInput | QuotaInput) & { onlyWhenNamed?: Optional<boolean> };

export interface ApiKeyArgs {
  /** Default: the resource's name. */
  name?: Optional<string>;
  /** What the key may do on the protected API, such as `["catalog:read"]`. Give this or `scope`. */
  scopes?: Optional<pulumi.Input<string>[]>;
  scope?: Optional<ScopeInput>;
  /** What the key may do on the management API. Default: nothing. */
  role?: Optional<Role>;
  description?: Optional<string>;
  group?: Optional<string>;
  metadata?: Optional<Metadata>;
  disabled?: Optional<boolean>;
  /** Addresses or ranges, such as `203.0.113.0/24`. Default: any. */
  allowedIps?: Optional<pulumi.Input<string>[]>;
  rateLimit?: Optional<RateLimitInput>;
  quota?: Optional<QuotaInput>;
  /** Up to 8 more limits, by name, as in `{ burst: { limit: 10, window: "1s" } }`. */
  limits?: Optional<Record<string, Optional<NamedLimitInput>>>;
  /** Each check spends from the key's balance of credits. The balance is not declared, so a top-up is no drift. */
  prepaid?: Optional<boolean>;
  /** The lifetime of each token, such as `90d`. A rotation starts it again. */
  expiresIn?: Optional<string>;
  /** A fixed end, in RFC 3339 with an offset. */
  expiresAt?: Optional<string>;
  rotation?: Optional<RotationInput>;
  /** Any change to these rotates the key. */
  keepers?: Optional<Record<string, unknown>>;
  /** Default: the credential's account. A change replaces the key. */
  accountId?: Optional<string>;
  /** The key's own account, or the credential's to keep the owner from changing it. A change replaces the key. */
  managedBy?: Optional<string>;
  /** Default `live`. A change replaces the key. */
  environment?: Optional<Environment>;
  /** Tells people where to edit the key. Default: `pulumi:<project>/<stack>`. */
  declaredIn?: Optional<string>;
  /** Delete the key's record on destroy. By default the key is revoked and its record stays. */
  deleteOnDestroy?: Optional<boolean>;
  /** The id of an existing key to take over. Its token can't be read, so `key` is undefined until it is rotated. */
  adopt?: Optional<string>;
}

type _EverySetting = Covering<KeySettings, Required<ApiKeyArgs>>;
type _EveryOutput = Covering<Reply<"createKey">, ApiKey>;

const DEFINITION: Definition = {
  kind: "ApiKey",
  rules: KEYS,
  outputs: outputsOf(KEYS),
};

/** An API key. Editing it keeps its token, rotating it keeps its id, and destroying it revokes it. */
export class ApiKey extends pulumi.CustomResource {
  /** The token, as a secret. */
  declare readonly key: pulumi.Output<string>;
  declare readonly keyPrefix: pulumi.Output<string>;
  /** When `rotation.every` next falls due. */
  declare readonly nextRotationAt: pulumi.Output<string | undefined>;
  declare readonly accountId: pulumi.Output<string>;
  declare readonly name: pulumi.Output<string>;
  declare readonly description: pulumi.Output<string | undefined>;
  declare readonly group: pulumi.Output<string | undefined>;
  declare readonly metadata: pulumi.Output<Metadata>;
  declare readonly environment: pulumi.Output<Environment>;
  declare readonly scope: pulumi.Output<Scope>;
  declare readonly role: pulumi.Output<Role | undefined>;
  declare readonly status: pulumi.Output<KeyStatus>;
  declare readonly allowedIps: pulumi.Output<string[] | undefined>;
  declare readonly rateLimit: pulumi.Output<RateLimit | undefined>;
  declare readonly quota: pulumi.Output<Quota | undefined>;
  declare readonly limits: pulumi.Output<Record<string, (RateLimit | Quota) & { onlyWhenNamed?: boolean }> | undefined>;
  declare readonly prepaid: pulumi.Output<boolean>;
  declare readonly createdBy: pulumi.Output<string>;
  declare readonly managedBy: pulumi.Output<string>;
  declare readonly declaredIn: pulumi.Output<string | undefined>;
  declare readonly expiresAt: pulumi.Output<string | undefined>;
  declare readonly lastUsedAt: pulumi.Output<string | undefined>;
  declare readonly rotatedAt: pulumi.Output<string | undefined>;
  declare readonly revokedAt: pulumi.Output<string | undefined>;
  declare readonly createdAt: pulumi.Output<string>;
  declare readonly updatedAt: pulumi.Output<string>;

  constructor(name: string, args: ApiKeyArgs, opts?: pulumi.CustomResourceOptions) {
    const registered = registration(DEFINITION, name, { ...args }, opts);
    // Pulumi records several stack traces for each output, in case it must debug a leaked promise. With a key's many
    // outputs that is half of a program's CPU. Where the key is declared is recorded apart from those, and is kept.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      super(...registered);
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  }

  /** Reads a key that the stack doesn't manage. Its `key` is undefined. */
  static get(name: string, id: pulumi.Input<string>, opts?: pulumi.CustomResourceOptions): ApiKey {
    return new ApiKey(name, {}, { ...opts, id });
  }
}
