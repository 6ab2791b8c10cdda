/** What each route answers. Handlers and the client take their types from these schemas. */
import * as z from "zod";
import type { Account, AccountLimits } from "../rules/accounts/account.ts";
import { ERROR_STATUS, type ErrorCode } from "../rules/errors.ts";
import { ENVIRONMENTS } from "../rules/keys/environment.ts";
import { KEY_STATUSES, type Key, ROLES } from "../rules/keys/key.ts";
import { PROBLEM_CODES } from "../rules/refusals.ts";
import * as field from "../rules/settings/shared-schemas.ts";
import type { Trust } from "../rules/trusts/trust.ts";
import { MIGRATION_STATES, OVERDUE_MINUTES, UPKEEP_STATES } from "../rules/upkeep-health.ts";

/** Makes it a type error to leave a record's field out of its reply, unless it is named as `Hidden`. */
type Showing<Stored, Hidden extends keyof Stored = never> = Record<Exclude<keyof Stored, Hidden>, z.ZodType> &
  z.ZodRawShape;

const time = z.string().meta({ format: "date-time" });
const createdAt = time.describe("When it was made.");
const updatedAt = time.describe("When it was last changed.");
const createdBy = z.string().describe("Who made it: root, a key's id, or trust: and a trust's id.");
const errorCode = z.enum(Object.keys(ERROR_STATUS) as ErrorCode[]);
const details = z.array(z.object({ field: z.string(), message: z.string() }));
const metadata = z.record(z.string(), z.unknown());

const scope = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("all") }),
  z.object({ kind: z.literal("read_only") }),
  z.object({ kind: z.literal("restricted"), resources: z.record(z.string(), z.array(z.string())) }),
]);

export const key = z.object({
  id: z.string(),
  account_id: z.string(),
  name: z.string(),
  description: z.string().nullable(),
  group: z.string().nullable(),
  metadata,
  key_prefix: z.string().describe("The first characters of the token, which are safe to show."),
  environment: z.enum(ENVIRONMENTS),
  scope,
  role: z.enum(ROLES).nullable(),
  status: z.enum(KEY_STATUSES).describe("Only an active key works."),
  allowed_ips: z.array(z.string()).nullable(),
  rate_limit: field.rateLimit.nullable(),
  quota: field.quota.nullable(),
  limits: z.record(z.string(), field.namedLimit).nullable(),
  prepaid: z.boolean(),
  created_by: createdBy,
  managed_by: z.string(),
  declared_in: z.string().nullable(),
  expires_at: time.nullable(),
  last_used_at: time.nullable().describe("When it last passed a check. It may lag."),
  rotated_at: time.nullable().describe("When it last got a new token."),
  revoked_at: time.nullable().describe("When it was revoked, which is final."),
  created_at: createdAt,
  updated_at: updatedAt,
} satisfies Showing<Key, "lineage" | "disabled" | "info">);

export const issuedKey = key.extend({ key: z.string().describe("The token. It is never shown again.") });

const allowance = z.object({ limit: z.int(), remaining: z.int(), resets_at: time.nullable() });
const remaining = z.object({
  rate_limit: allowance.nullable(),
  quota: allowance.nullable(),
  credits: z.int().nullable().describe("The balance, or null unless it is prepaid."),
});

export const keyWithRemaining = key.extend({
  remaining: remaining.extend({
    limits: z.record(z.string(), allowance),
    account_rate_limit: remaining.shape.rate_limit.describe(
      "Of the account above with the least left, like the next two.",
    ),
    account_quota: remaining.shape.quota,
    account_credits: remaining.shape.credits,
  }),
});

export const credits = z.object({ credits: z.int().describe("The balance just after the change.") });

const problem = z
  .object({ code: z.enum(PROBLEM_CODES), message: z.string() })
  .nullable()
  .describe("Why it doesn't work now, or null.");

const balance = z.int().describe("Its credits, which it keeps also while it isn't prepaid.");

export const keyStanding = keyWithRemaining.extend({ problem, balance });

export const tokens = z.object({
  data: z
    .array(
      z.object({
        id: z.string(),
        prefix: z.string().nullable(),
        issued_at: time.nullable(),
        ends_at: time.nullable().describe("For the current token, the key's expiry."),
        last_used_at: time.nullable(),
      }),
    )
    .describe("Those that still work. The first is the current one."),
});

export const refusals = z.object({
  data: z.array(
    z.object({
      at: time,
      reason: z.string(),
      route: z.string().nullable(),
      source_ip: z.string().nullable(),
      token_prefix: z.string().nullable(),
    }),
  ),
});

const counts = z.object({
  valid: z.number().describe("The checks that passed."),
  cost: z.number().describe("What those spent."),
  refused: z.record(z.string(), z.number()).describe("The other checks, by reason."),
});

export const usageStep = counts.extend({ start: time });
export const keyTotal = counts.extend({ key_id: z.string() });
export const accountTotal = counts.extend({
  account_id: z.string(),
  deleted: z.literal(true).optional().describe("The account is gone, and its id may be another's now."),
});

export const usage = z.object({
  data: z.union([z.array(usageStep), z.array(keyTotal), z.array(accountTotal)]),
  truncated: z.literal(true).optional().describe("With by: there are quieter ones than limit let through."),
});

const limitMet = z
  .string()
  .optional()
  .describe(
    "The limit that refused: its name, or rate_limit, quota or credits, with account_ in front if it is shared.",
  );

export const verification = z.object({
  valid: z.boolean(),
  code: z.union([z.literal("valid"), errorCode]),
  key: key
    .optional()
    .describe("Absent when the code is invalid_credentials. Its scope is cut to the account's ceiling."),
  message: z.string().optional().describe("Why a known key is refused, in words that its holder may be shown."),
  allowance: allowance.optional().describe("The limit that refused, or else the one with the least left."),
  remaining: z.int().nullable().optional().describe("The least that any limit has left. Null if none was looked at."),
  limit: limitMet,
  retry_after: z.int().optional(),
});

export const importResults = z.object({
  results: z.array(
    z.object({
      status: z.enum(["imported", "exists", "failed"]),
      key_id: z.string().optional(),
      error: errorCode.optional(),
      message: z.string().optional(),
      details: details.optional(),
      ended: z
        .enum(["revoked", "expired", "deleted", "replaced"])
        .optional()
        .describe("Why the token of a key that exists no longer works."),
      differs: z.array(z.string()).optional().describe("The fields in which a key that exists differed from its row."),
      updated: z.array(z.string()).optional().describe("Those that update changed, or in a dry run would."),
      widened: z.array(z.string()).optional().describe("Those of them that let the key do more, or for longer."),
      room: z
        .array(z.object({ account_id: z.string(), limit: z.int(), free: z.int() }))
        .optional()
        .describe("In a dry run: the room for keys in the row's accounts as it is now, to add up several calls."),
    }),
  ),
});

export const account = z.object({
  id: z.string(),
  parent_id: z.string().nullable(),
  name: z.string(),
  metadata,
  disabled: z.boolean(),
  plan: z.string().nullable(),
  limits: z.object({
    max_active_keys: z.int().nullable().describe("The limit in force. Null is unlimited."),
    scope: scope.nullable(),
    rate_limit: field.rateLimit.nullable(),
    quota: field.quota.nullable(),
    max_sub_accounts: z.int().nullable().describe("Null, for root alone, is unlimited."),
  } satisfies Showing<AccountLimits>),
  prepaid: z.boolean(),
  max_active_keys_from: z
    .enum(["limits", "plan", "default", "parent"])
    .describe("Where the limit on keys in force comes from."),
  active_keys: z.int().nullable().describe("Live keys, those of sub-accounts included. Not counted for root."),
  sub_accounts: z.int().nullable().describe("How many accounts are below it. Not counted for root."),
  created_at: createdAt.nullable(),
  updated_at: updatedAt.nullable(),
} satisfies Showing<Account, "uid" | "lineage">);

export const accountWithRemaining = account.extend({
  remaining: remaining.describe("Of the account's own limits, for its live keys."),
  balance,
});

export const searchResult = z.union([
  z.object({
    key,
    problem,
    matched_by: z
      .enum(["token", "id", "prefix", "name"])
      .optional()
      .describe("What the query was of this key. A service before 0.3 doesn't say."),
  }),
  z.object({ account }),
]);

export const keysRevoked = z.object({
  success: z.literal(true),
  revoked: z.int(),
  skipped: z.int().describe("Keys that the credential may not change, such as those that a parent manages."),
  done: z.boolean(),
  next_cursor: z.string().nullable().describe("Until done, send this back as cursor."),
});

export const trust = z.object({
  id: z.string(),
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

export const auditEvent = z.object({
  id: z.string(),
  action: z
    .string()
    .describe(
      "key.created, key.imported, key.updated, key.rotated, key.token_ended, key.revoked, key.deleted, created, updated or deleted for account and trust, and credits_changed or usage_reset for key and account.",
    ),
  account_id: z.string(),
  key_id: z.string().nullable(),
  trust_id: z.string().nullable(),
  name: z.string().describe("The name of the key, account or trust at the time."),
  changes: z.record(z.string(), z.object({ from: z.unknown(), to: z.unknown() })),
  actor: z.string().describe("root, a key's id, trust: and a trust's id, or keyward for the service itself."),
  actor_name: z.string().describe("The key's name, or the JWT's subject."),
  source_ip: z.string().nullable(),
  request_id: z.string(),
  created_at: time,
});

export const identity = z.object({
  kind: z.enum(["root", "key", "jwt"]),
  actor: z.string(),
  name: z.string(),
  account_id: z.string(),
  role: z.enum(ROLES).nullable(),
  scope,
  environment: z.enum(ENVIRONMENTS),
  expires_at: time.nullable(),
  max_key_lifetime: z.string().nullable(),
  allow_roles: z.boolean(),
  service_id: z.string().describe("Names the service's table, so it outlasts a change of URL or root key."),
});

export const settings = z.object({
  key_format: z.object({
    prefix: z.string(),
    alphabet: z.string(),
    length: z.int(),
    checksum: z.boolean(),
    displayLength: z.int(),
  }),
  scope_catalog: z.record(z.string(), z.string()).nullable(),
  plans: z.record(z.string(), z.int().nullable()),
  issuers: z.array(z.string()),
  usage_history: z.boolean(),
});

export const upkeep = z.object({
  state: z
    .enum(UPKEEP_STATES)
    .describe(
      `It is ok after a recent run, and failing if a job failed in that run. It is waiting between a deploy and the first run, and overdue after ${OVERDUE_MINUTES} minutes with no run. On the local server it is on_demand.`,
    ),
  migration: z
    .enum(MIGRATION_STATES)
    .describe("It is waiting until upkeep's first run, and then under_way or failing until it is done."),
  deployed_at: time.nullable().describe("When the upkeep function was last deployed. Null on the local server."),
  last_run_at: time.nullable().describe("When its last scheduled run ended. Null if none is on record."),
  failed_jobs: z
    .array(z.string())
    .describe("The jobs that failed in that run. Each is the route of a line in its log."),
});

export const success = z.object({ success: z.literal(true) });
export const revoked = success.extend({ revoked_at: time });
export const health = z.object({ status: z.literal("ok") });
export const openApiDocument = z.record(z.string(), z.unknown());

export const error = z.object({
  error: errorCode,
  message: z.string(),
  request_id: z.string(),
  details: details.optional(),
  key_id: z.string().optional().describe("With already_done."),
  trust_id: z.string().optional().describe("With already_done."),
  account_id: z.string().optional().describe("With already_done, for a request that made or changed an account."),
  limit: limitMet,
  retry_after: z.int().optional(),
});

export function pageOf<T extends z.ZodType>(
  item: T,
): z.ZodObject<{ data: z.ZodArray<T>; next_cursor: z.ZodNullable<z.ZodString> }> {
  return z.object({
    data: z.array(item),
    next_cursor: z
      .string()
      .nullable()
      .describe("Null on the last page. A filtered page can be short or empty before it."),
  });
}
