/** The replies about keys. */

import * as z from "zod";
import { ENVIRONMENTS } from "../../rules/keys/environment.ts";
import { KEY_STATUSES, type Key, ROLES } from "../../rules/keys/key.ts";
import { PROBLEM_CODES } from "../../rules/refusals.ts";
import * as field from "../../rules/settings/shared-schemas.ts";
import {
  allowance,
  balance,
  createdAt,
  createdBy,
  details,
  errorCode,
  limitMet,
  metadata,
  remaining,
  retryAfter,
  type Showing,
  scope,
  success,
  time,
  updatedAt,
} from "./common.ts";

export const key = z.object({
  id: z.string().describe("The key's id, which a rotation keeps."),
  account_id: z.string(),
  name: z.string(),
  description: z.string().nullable(),
  group: z.string().nullable(),
  metadata,
  key_prefix: z.string().describe("The first characters of the token, which are safe to show."),
  environment: z.enum(ENVIRONMENTS),
  scope,
  role: z.enum(ROLES).nullable(),
  status: z
    .enum(KEY_STATUSES)
    .describe(
      "The key's own state. Only an active key works, and even that is refused if its account is disabled " +
        "or a limit is used up.",
    ),
  allowed_ips: z.array(z.string()).nullable(),
  rate_limit: field.rateLimit.nullable(),
  quota: field.quota.nullable(),
  limits: z.record(z.string(), field.namedLimit).nullable(),
  prepaid: z.boolean(),
  created_by: createdBy,
  managed_by: z.string(),
  declared_in: z.string().nullable(),
  expires_at: time.nullable(),
  last_used_at: time
    .nullable()
    .describe("When it last passed a check. On AWS this lags by minutes, or with usage history off by up to a minute."),
  rotated_at: time.nullable().describe("When it last got a new token."),
  revoked_at: time.nullable().describe("When it was revoked, which is final."),
  created_at: createdAt,
  updated_at: updatedAt,
} satisfies Showing<Key, "lineage" | "disabled" | "info">);

export const issuedKey = key.extend({ key: z.string().describe("The token. It is never shown again.") });

export const keyWithRemaining = key.extend({
  remaining: remaining
    .extend({
      limits: z.record(z.string(), allowance).describe("What is left of each named limit."),
      account_rate_limit: remaining.shape.rate_limit.describe(
        "What is left of its accounts' rate limits: the one with the least.",
      ),
      account_quota: remaining.shape.quota.describe("What is left of its accounts' quotas: the one with the least."),
      account_credits: remaining.shape.credits.describe("The lowest balance of its prepaid accounts."),
    })
    .describe("What is left of each limit. One that isn't set is null."),
});

export const problem = z
  .object({
    code: z.enum(PROBLEM_CODES).describe("Of several reasons, the one that is hardest to put right."),
    message: z.string().describe("The same in a sentence, for you and not for the key's holder."),
    limit: z
      .string()
      .optional()
      .describe("With `quota_exceeded`: the limit that is used up, such as `quota` or `account_credits`."),
  })
  .nullable()
  .describe(
    "Why the key works nowhere now, or null. Even then it can be refused for a rate limit, or for a " +
      "request's scope, address, route or environment.",
  );

export const keyStanding = keyWithRemaining.extend({ problem, balance });

export const tokens = z.object({
  data: z
    .array(
      z.object({
        id: z.string().describe("The token's id, by which it can be ended."),
        prefix: z.string().nullable().describe("Its first characters, if they were recorded."),
        issued_at: time.nullable().describe("When it was issued, if that was recorded."),
        ends_at: time.nullable().describe("When its overlap ends. For the current token, this is the key's expiry."),
        last_used_at: time.nullable().describe("When it last passed a check, as far as usage history knows."),
      }),
    )
    .describe("The tokens that still work, or would once the key is enabled. The first is the current one."),
});

export const verification = z.object({
  valid: z.boolean().describe("Whether to let the request in."),
  code: z.union([z.literal("valid"), errorCode]).describe("`valid`, or the error code of the refusal."),
  key: key
    .optional()
    .describe(
      "The key, with its scope cut to its accounts' ceilings. It is absent when the code is " +
        "`invalid_credentials`. Its `last_used_at` is now, or null on a refusal.",
    ),
  message: z.string().optional().describe("Why a known key is refused, in words that its holder may be shown."),
  allowance: allowance.optional().describe("The limit that refused, or else the one with the least left."),
  remaining: z.int().nullable().optional().describe("The least that any limit has left. Null if none was looked at."),
  limit: limitMet,
  retry_after: retryAfter,
});

export const importResults = z.object({
  results: z
    .array(
      z.object({
        status: z
          .enum(["imported", "exists", "failed"])
          .describe("A hash that was ever imported `exists`, even if its key has ended since."),
        key_id: z.string().optional().describe("The row's key."),
        error: errorCode.optional().describe("The error code of a row that failed."),
        message: z.string().optional().describe("Why the row failed."),
        details: details.optional(),
        ended: z
          .enum(["revoked", "expired", "deleted", "replaced"])
          .optional()
          .describe("Why the token of a key that exists no longer works."),
        differs: z
          .array(z.string())
          .optional()
          .describe("The fields in which a key that exists differed from its row."),
        updated: z
          .array(z.string())
          .optional()
          .describe("The fields that `update` changed, or in a dry run would change."),
        widened: z.array(z.string()).optional().describe("The updated fields that let the key do more, or for longer."),
        room: z
          .array(
            z.object({
              account_id: z.string().describe("The row's account, or one above it."),
              limit: z.int().describe("The most keys that it may have."),
              free: z.int().describe("How many more it can take now."),
            }),
          )
          .optional()
          .describe(
            "A dry run saves nothing, so it can't count the rows of your earlier calls. This says how many more " +
              "keys each account can take, so that you can keep that count yourself.",
          ),
      }),
    )
    .describe("A result for each row, in the same order."),
});

export const revoked = success.extend({ revoked_at: time.describe("When the key was first revoked.") });
