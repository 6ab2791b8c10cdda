/** The replies about accounts and their trusts. */

import * as z from "zod";
import type { Account, AccountLimits } from "../../rules/accounts/account.ts";
import { ROLES } from "../../rules/keys/key.ts";
import * as field from "../../rules/settings/shared-schemas.ts";
import type { Trust } from "../../rules/trusts/trust.ts";
import {
  balance,
  createdAt,
  createdBy,
  metadata,
  remaining,
  type Showing,
  scope,
  success,
  updatedAt,
} from "./common.ts";

export const account = z.object({
  id: z.string(),
  parent_id: z.string().nullable(),
  name: z.string(),
  metadata,
  disabled: z.boolean(),
  plan: z.string().nullable(),
  limits: z.object({
    max_active_keys: z.int().nullable().describe("The limit on keys that is in force. Null means unlimited."),
    scope: scope.nullable(),
    rate_limit: field.rateLimit.nullable(),
    quota: field.quota.nullable(),
    max_sub_accounts: z
      .int()
      .nullable()
      .describe("The most accounts that it may have below it. For `root` it is null, which means unlimited."),
  } satisfies Showing<AccountLimits>),
  prepaid: z.boolean(),
  max_active_keys_from: z
    .enum(["limits", "plan", "default", "parent"])
    .describe("Where the limit on keys in force comes from."),
  active_keys: z
    .int()
    .nullable()
    .describe("How many keys in and below it are neither revoked nor expired. It is null for `root`."),
  sub_accounts: z.int().nullable().describe("How many accounts are below it. It is null for `root`."),
  created_at: createdAt.nullable(),
  updated_at: updatedAt.nullable(),
} satisfies Showing<Account, "uid" | "lineage">);

export const accountWithRemaining = account.extend({
  remaining: remaining.describe(
    "What is left of the account's own limits. Test keys have a separate allowance, which isn't shown.",
  ),
  balance,
});

export const keysRevoked = z.object({
  ...success.shape,
  revoked: z.int().describe("How many keys this call revoked."),
  skipped: z
    .int()
    .describe("How many keys stay because the credential may not change them, such as those that a parent manages."),
  done: z.boolean().describe("False if you need to call again."),
  next_cursor: z.string().nullable().describe("Until `done`, send this back as `cursor`."),
});

export const trust = z.object({
  id: z.string().describe("The trust's id."),
  account_id: z.string(),
  name: z.string(),
  issuer: z.string(),
  audience: z.string(),
  claims: z.record(z.string(), z.array(z.string())),
  role: z.enum(ROLES),
  scope,
  max_key_lifetime: z.string().nullable(),
  allow_roles: z.boolean(),
  created_by: createdBy,
  created_at: createdAt,
  updated_at: updatedAt,
} satisfies Showing<Trust, "lineage">);
