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
  /** A name for people to read. It needn't be unique. Default: the resource's name. */
  name?: Optional<string>;
  /**
   * What it may do on your API, as a list of scopes such as `catalog:read`. An empty list grants nothing. Give either
   * this or `scope`.
   */
  scopes?: Optional<pulumi.Input<string>[]>;
  /**
   * What it may do on your API, in the long form, which can also say `all` or `read_only`. Give either this or
   * `scopes`.
   */
  scope?: Optional<ScopeInput>;
  /**
   * What the key may do in Keyward itself. No scope implies a role. One of: `verifier`, `viewer`, `admin`. Default:
   * no role.
   */
  role?: Optional<Role>;
  /** What the key is for. Its holder can read this. */
  description?: Optional<string>;
  /** A label by which keys can be listed together. */
  group?: Optional<string>;
  /** Any JSON object of your own, of up to 4 KB and 8 levels deep. It is not secret, and an edit replaces all of it. */
  metadata?: Optional<Metadata>;
  /** A disabled key is refused until it is enabled again. */
  disabled?: Optional<boolean>;
  /** The IPv4 and IPv6 addresses or ranges that may use the key, such as `203.0.113.0/24`. Default: any address. */
  allowedIps?: Optional<pulumi.Input<string>[]>;
  /** How much the key may spend in a short window of time, such as 100 in `1m`. */
  rateLimit?: Optional<RateLimitInput>;
  /** How much the key may spend in a day, week or month, or in total. */
  quota?: Optional<QuotaInput>;
  /**
   * Up to 8 more rate limits or quotas, by name. A name has up to 32 small letters, digits and `-`, starts with a
   * letter, and isn't `quota` or `credits`. An edit replaces them all.
   */
  limits?: Optional<Record<string, Optional<NamedLimitInput>>>;
  /**
   * If true, each check spends its cost from a balance of credits. The balance starts at 0, and is kept while this is
   * off. Test keys spend none of an account's credits.
   */
  prepaid?: Optional<boolean>;
  /**
   * How long the key lasts, such as `90d`, in place of `expiresAt`. The API counts that from now. Pulumi counts it
   * from when the token was issued, and rotates a token that is older.
   */
  expiresIn?: Optional<string>;
  /** When the key expires, such as `2030-01-31T12:00:00Z`. A key with neither this nor `expiresIn` never expires. */
  expiresAt?: Optional<string>;
  /**
   * When the key gets a new token. Its id stays. With this, `expiresIn` is the lifetime of each token, and must be
   * longer than `every`.
   */
  rotation?: Optional<RotationInput>;
  /** Any map of values. A change to it rotates the key. */
  keepers?: Optional<Record<string, unknown>>;
  /** The account that it belongs to. Default: the credential's account. A change replaces the key. */
  accountId?: Optional<string>;
  /**
   * Decides whether the key's own account may change it. Name that account to let it, or the credential's account to
   * stop it. Admins of any account above the key can always change it. Default: the key's own account, or for a key
   * in a sub-account the credential's. A change replaces the key.
   */
  managedBy?: Optional<string>;
  /**
   * Whether the key is for your live API or for a test one. An API accepts the keys of one environment. One of:
   * `live`, `test`. Default: `live`. A change replaces the key.
   */
  environment?: Optional<Environment>;
  /**
   * The code that declares the key, such as a Pulumi stack. The console warns people before they edit such a key.
   * Default: pulumi:PROJECT/STACK.
   */
  declaredIn?: Optional<string>;
  /**
   * Deletes the key's record on destroy, once a `pulumi up` has stored this setting. By default the key is revoked,
   * and its record stays.
   */
  deleteOnDestroy?: Optional<boolean>;
  /** The id of an existing record to take over, in place of making one. Remove it after the first `pulumi up`. */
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
