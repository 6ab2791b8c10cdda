import * as pulumi from "@pulumi/pulumi";
import type { Reply } from "../../functions/contract/route-table.ts";
import type { AccountSettings } from "../../functions/rules/accounts/account.ts";
import type { Metadata } from "../../functions/rules/keys/metadata.ts";
import type { Scope } from "../../functions/rules/keys/scope.ts";
import type { Quota, RateLimit } from "../../functions/rules/limits/limits.ts";
import { ACCOUNTS } from "../lifecycle/kinds/accounts.ts";
import { outputsOf } from "../lifecycle/kinds/kind.ts";
import {
  assertNoProblems,
  type Covering,
  type Definition,
  type Optional,
  type QuotaInput,
  type RateLimitInput,
  registration,
  type ScopeInput,
} from "./resource.ts";

export interface AccountLimitsInput {
  /** Default: the plan's, or 25. */
  maxActiveKeys?: Optional<number>;
  /** A ceiling on the scopes of the account's keys. */
  scope?: Optional<ScopeInput>;
  /** Shared by the account's keys. */
  rateLimit?: Optional<RateLimitInput>;
  /** Shared too, so a new key brings no new allowance. */
  quota?: Optional<QuotaInput>;
  /** Default 0. */
  maxSubAccounts?: Optional<number>;
}

export interface AccountArgs {
  /** Default: the resource's name. A change replaces the account. */
  id?: Optional<string>;
  /** The account above it. Default: the credential's account. A change replaces the account. */
  parentId?: Optional<string>;
  /** A name for people to read. It needn't be unique. Default: the resource's name. */
  name?: Optional<string>;
  /** Any JSON object of your own, of up to 4 KB and 8 levels deep. It is not secret, and an edit replaces all of it. */
  metadata?: Optional<Metadata>;
  /** While true, every key and trust in the account and below it is refused. */
  disabled?: Optional<boolean>;
  /**
   * One of the service's `plans`, which sets how many keys the account may have. If the plan is later renamed or
   * removed, the account keeps the limit that it last gave.
   */
  plan?: Optional<string>;
  /**
   * The account's limits. None can go beyond its parent's: under 100 a day, a quota of 700 a week fits and 701
   * doesn't.
   */
  limits?: Optional<AccountLimitsInput>;
  /**
   * If true, each check spends its cost from a balance of credits. The balance starts at 0, and is kept while this is
   * off. Test keys spend none of an account's credits.
   */
  prepaid?: Optional<boolean>;
  /** The id of an existing record to take over, in place of making one. Remove it after the first `pulumi up`. */
  adopt?: Optional<string>;
}

/** The limits in force. */
export interface AccountLimits {
  /** Null is unlimited. */
  maxActiveKeys: number | null;
  scope: Scope | null;
  rateLimit: RateLimit | null;
  quota: Quota | null;
  maxSubAccounts: number | null;
}

type _EverySetting = Covering<AccountSettings, Required<AccountArgs>>;
type _EveryOutput = Covering<Reply<"getAccount">, Account>;

const DEFINITION: Definition = {
  kind: "Account",
  rules: ACCOUNTS,
  outputs: outputsOf(ACCOUNTS),
};

/** A customer, team or partner. Give its `id` to a key or trust as `accountId`. */
export class Account extends pulumi.CustomResource {
  declare readonly parentId: pulumi.Output<string>;
  declare readonly name: pulumi.Output<string>;
  declare readonly metadata: pulumi.Output<Metadata>;
  declare readonly disabled: pulumi.Output<boolean>;
  declare readonly plan: pulumi.Output<string | undefined>;
  declare readonly limits: pulumi.Output<AccountLimits>;
  declare readonly prepaid: pulumi.Output<boolean>;
  declare readonly maxActiveKeysFrom: pulumi.Output<"limits" | "plan" | "default" | "parent">;
  /** As of the last change or refresh, like `subAccounts`. */
  declare readonly activeKeys: pulumi.Output<number>;
  declare readonly subAccounts: pulumi.Output<number>;
  declare readonly createdAt: pulumi.Output<string>;
  declare readonly updatedAt: pulumi.Output<string>;

  constructor(name: string, args: AccountArgs = {}, opts?: pulumi.CustomResourceOptions) {
    if ("accountId" in args) {
      assertNoProblems("Account", name, [{ field: "accountId", message: "is not a known field; did you mean id?" }]);
    }
    const { id, ...inputs } = args;
    super(...registration(DEFINITION, name, { ...inputs, accountId: id }, opts));
  }

  /** Reads an account that the stack doesn't manage. */
  static get(name: string, id: pulumi.Input<string>, opts?: pulumi.CustomResourceOptions): Account {
    return new Account(name, {}, { ...opts, id });
  }
}
