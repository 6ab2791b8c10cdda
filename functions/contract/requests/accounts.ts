/** The requests that make, change and list accounts. */

import * as z from "zod";
import type { AccountLimits, AccountSettings } from "../../rules/accounts/account.ts";
import * as field from "../../rules/settings/shared-schemas.ts";
import { accountId, cursor, listed, metadata, name, paging, prepaid, type Taking } from "./common.ts";

const accountFields = {
  name: name.optional(),
  metadata,
  disabled: z.boolean().optional().describe("While true, every key and trust in the account and below it is refused."),
  plan: field
    .text(64)
    .nullish()
    .describe(
      "One of the service's `plans`, which sets how many keys the account may have. If the plan is later " +
        "renamed or removed, the account keeps the limit that it last gave.",
    ),
  limits: z
    .strictObject({
      max_active_keys: field.count
        .nullish()
        .describe(
          "The most keys that the account and its sub-accounts may have, not counting revoked and expired ones. " +
            "Default: the plan's, or 25.",
        ),
      scope: field.scope
        .nullish()
        .describe(
          "The account's scope ceiling. No key or trust in or below the account can use a wider scope. It " +
            "doesn't limit roles.",
        ),
      rate_limit: field.rateLimit
        .nullish()
        .describe(
          "A rate limit that the live keys in and below the account share. Its test keys share another of the " +
            "same size.",
        ),
      quota: field.quota
        .nullish()
        .describe(
          "A quota that the live keys in and below the account share. Its test keys share another of the same size.",
        ),
      max_sub_accounts: field.count
        .nullish()
        .describe("The most accounts that it may have below it. Raise this for a partner. Default: 0."),
    } satisfies Taking<AccountLimits>)
    .nullish()
    .describe(
      "The account's limits. None can go beyond its parent's: under 100 a day, a quota of 700 a week fits " +
        "and 701 doesn't.",
    ),
  prepaid,
} satisfies Taking<AccountSettings>;

export const createAccount = z.strictObject({
  id: accountId.describe(
    "The account's id, which you choose: up to 64 letters, digits, `.`, `_` and `-`, unique in the service.",
  ),
  parent_id: accountId.optional().describe("The account above it. Default: the credential's account."),
  ...accountFields,
});
export const updateAccount = z.strictObject(accountFields);
export const revokeAccountKeys = z.strictObject({ cursor });

export const listAccounts = z.strictObject({ ...paging, parent_id: listed });
