/** What each route accepts. These schemas validate requests, type the client and make the OpenAPI document. */
import * as z from "zod";
import type { AccountLimits, AccountSettings } from "../rules/accounts/account.ts";
import { isExact } from "../rules/json-values.ts";
import { isAddress } from "../rules/keys/allowed-ips.ts";
import { ENVIRONMENTS } from "../rules/keys/environment.ts";
import { KEY_STATUSES, type KeySettings, ROLES } from "../rules/keys/key.ts";
import { LOOKUP_PREFIX_LENGTH, MAX_TOKEN_LENGTH } from "../rules/keys/token.ts";
import { MOST_UNITS } from "../rules/limits/limits.ts";
import * as field from "../rules/settings/shared-schemas.ts";
import type { TrustSettings } from "../rules/trusts/trust.ts";
import { STEPS } from "../rules/usage-history.ts";

export const MAX_IMPORT_BATCH = 100;
export const NAME_OF_IMPORTS = "imported";
const MAX_BCRYPT_COST = 14;
const MAX_CLAIMS = 20;
const MAX_TOTALS = 1000;

const name = field.text(200).regex(/\S/, "may not be blank").describe("A name for people. It needn't be unique.");
export const accountId = z
  .string()
  .regex(
    /^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$/,
    "must be up to 64 letters, digits, '.', '_' and '-', starting with a letter or digit",
  );

/** A request takes each of a record's settings, and nothing else but the `Spellings` that stand for one. */
type Taking<Settings, Spellings extends string = never> = Record<keyof Settings | Spellings, z.ZodType>;

type Given = Record<string, unknown>;

function atMostOne(a: string, b: string): z.core.$ZodCheck<Given> {
  return z.refine<Given>((body) => body[a] === undefined || body[b] === undefined, {
    path: [b],
    message: `can't be given together with ${a}`,
  });
}

const oneScopeAtMost = atMostOne("scope", "scopes");
const oneExpiryAtMost = atMostOne("expires_at", "expires_in");
const scopeRequired = z.refine<Given>((body) => body.scope !== undefined || body.scopes !== undefined, {
  path: ["scope"],
  message: 'is required: give scopes, such as ["catalog:read"], or scope, such as {"kind": "all"}',
});

const metadata = field.metadata.nullish().describe("Any JSON object of your own.");
const owner = accountId.optional().describe("The account that it belongs to. Default: the credential's.");

const scopeFields = {
  scope: field.scope.optional().describe("What it allows on the protected API. Give this or scopes."),
  scopes: field.scopes.optional().describe("A restricted scope as a list, such as catalog:read. Give this or scope."),
};
const expiryFields = {
  expires_at: field.instant.nullish().describe("When the key ends, in RFC 3339 with an offset."),
  expires_in: field.positiveDuration.optional().describe("Its lifetime, such as 90d, in place of expires_at."),
};

/** What isn't in use is stored as null, which every release reads as no restriction. */
const prepaid = z
  .boolean()
  .transform((given) => given || null)
  .nullish()
  .describe("Each check spends its cost from a balance of credits, which starts at 0.");

const keyFields = {
  name,
  description: z.string().max(1000, "may hold at most 1000 characters").nullish().describe("What the key is for."),
  group: field.text(200).nullish().describe("A label by which keys can be listed together."),
  metadata,
  ...scopeFields,
  role: z.enum(ROLES).nullish().describe("What the key may do on the management API. Default: nothing."),
  disabled: z.boolean().optional().describe("A disabled key is refused until it is enabled again."),
  allowed_ips: field.allowedIps.nullish().describe("The addresses or ranges that may use the key. Default: any."),
  rate_limit: field.rateLimit.nullish().describe("The most checks in each window of time."),
  quota: field.quota.nullish().describe("The most checks in each period of the calendar."),
  limits: field.namedLimits
    .transform((all) => (Object.keys(all).length > 0 ? all : null))
    .nullish()
    .describe("More limits, by name. An edit replaces them all."),
  prepaid,
  ...expiryFields,
  declared_in: field.text(300).nullish().describe("The code that declares this key, such as a Pulumi stack."),
} satisfies Taking<KeySettings, "scopes" | "expires_in">;

const newKeyFields = {
  ...keyFields,
  account_id: owner,
  managed_by: accountId
    .optional()
    .describe("The key's own account, or the credential's to keep the owner from changing it."),
  environment: z.enum(ENVIRONMENTS).default("live").describe("An authorizer accepts the keys of one environment."),
};

export const createKey = z.strictObject(newKeyFields).check(scopeRequired, oneScopeAtMost, oneExpiryAtMost);

export const updateKey = z.strictObject({ ...keyFields, name: name.optional() }).check(oneScopeAtMost, oneExpiryAtMost);

export const rotateKey = z
  .strictObject({
    overlap: field.duration.default("24h"),
    end_earlier: z.boolean().default(false).describe("End every token but the new one at once, whatever overlap says."),
    ...expiryFields,
  })
  .check(oneExpiryAtMost);

export const verifyKey = z.strictObject({
  key: z.string().max(MAX_TOKEN_LENGTH, `may hold at most ${MAX_TOKEN_LENGTH} characters`),
  scope: field.requirement.optional(),
  method: z
    .string()
    .regex(/^[A-Za-z-]{1,20}$/, "must be an HTTP method")
    .optional(),
  ip: z.string().refine(isAddress, "must be an IPv4 or IPv6 address").optional(),
  environment: z.enum(ENVIRONMENTS).default("live"),
  cost: field.count.default(1),
  limits: field.limitNames
    .optional()
    .describe("Those with only_when_named to count too. One that the key lacks is passed over."),
});

export const changeCredits = z.strictObject({
  add: z.int().min(-MOST_UNITS).max(MOST_UNITS).describe("Negative to take credits away, down to a balance of 0."),
});

const sha256 = z
  .string()
  .regex(/^(?:[0-9a-fA-F]{64}|[A-Za-z0-9+/_-]{43}=?)$/, "must be a SHA-256 hash in hex, base64 or base64url")
  .transform((value) => (value.length === 64 ? value.toLowerCase() : Buffer.from(value, "base64").toString("hex")));

const bcrypt = z
  .string()
  .regex(/^\$2[aby]\$(?:0[4-9]|[1-3]\d)\$[./A-Za-z0-9]{53}$/, { message: "must be a bcrypt hash", abort: true })
  .refine(
    (value) => Number(value.slice(4, 6)) <= MAX_BCRYPT_COST,
    `may have a cost of at most ${MAX_BCRYPT_COST}, or a check would time out`,
  );

export const importedKey = z
  .strictObject({
    ...newKeyFields,
    name: name.default(NAME_OF_IMPORTS),
    hash: z.discriminatedUnion("algorithm", [
      z.strictObject({ algorithm: z.literal("sha256"), value: sha256 }),
      z.strictObject({ algorithm: z.literal("bcrypt"), value: bcrypt }),
    ]),
    key_prefix: z
      .string()
      .regex(/^[\x21-\x7e]*$/, "must be the first characters of the token")
      // Cut, so that a whole token given by mistake is never stored.
      .transform((value) => value.slice(0, LOOKUP_PREFIX_LENGTH))
      .default(""),
  })
  .check(scopeRequired, oneScopeAtMost, oneExpiryAtMost)
  .refine((row) => row.hash.algorithm !== "bcrypt" || row.key_prefix.length === LOOKUP_PREFIX_LENGTH, {
    path: ["key_prefix"],
    message: `must hold the token's first ${LOOKUP_PREFIX_LENGTH} characters, by which a bcrypt key is found`,
  });

/** Rows are validated one by one, so that a bad row gets its own result and the rest go in. */
export const importKeys = z.strictObject({
  keys: z
    .array(z.unknown().meta({ $ref: "#/components/schemas/ImportedKey" }))
    .min(1)
    .max(MAX_IMPORT_BATCH, `may hold at most ${MAX_IMPORT_BATCH} keys`),
  dry_run: z.boolean().default(false).describe("Judge each row, and store nothing."),
  update: z.boolean().default(false).describe("Give a key that was imported before the settings that its row has."),
  reimport_deleted: z.boolean().default(false).describe("Import a hash again, as a new key, if its key was deleted."),
});

const accountFields = {
  name: name.optional(),
  metadata,
  disabled: z.boolean().optional().describe("Refuses every key of the account and of those below it."),
  plan: field.text(64).nullish().describe("One of the service's plans, which sets how many keys it may have."),
  limits: z
    .strictObject({
      max_active_keys: field.count.nullish().describe("The most live keys. Default: the plan's, or 25."),
      scope: field.scope.nullish().describe("A ceiling on the scopes of the account's keys."),
      rate_limit: field.rateLimit.nullish().describe("Shared by the account's keys."),
      quota: field.quota
        .nullish()
        .describe("Shared too. In a PATCH, only its own null clears it, and not that of limits."),
      max_sub_accounts: field.count.nullish().describe("The most accounts below it. Default: 0."),
    } satisfies Taking<AccountLimits>)
    .nullish()
    .describe("What the account and its keys are held to."),
  prepaid,
} satisfies Taking<AccountSettings>;

export const createAccount = z.strictObject({
  id: accountId.describe("The account's id, which you choose."),
  parent_id: accountId.optional().describe("The account above it. Default: the credential's."),
  ...accountFields,
});
export const updateAccount = z.strictObject(accountFields);

const cursor = field.text(200).optional();
export const revokeAccountKeys = z.strictObject({ cursor });

const claimValue = z
  .union([field.text(500), z.number(), z.boolean()])
  .refine(
    (value) => typeof value !== "number" || isExact(value),
    "is a number too large to keep exactly, and would admit another; send it as a string",
  )
  .transform(String)
  .refine((value) => !value.includes("*"), "is compared exactly, so * would not act as a wildcard; list the values");

const claims = field
  .mapOf(
    field.text(200),
    field.writtenAs(
      z.union([claimValue, z.array(claimValue)]),
      z.preprocess(
        (given: z.input<typeof claimValue> | z.input<typeof claimValue>[]) => [given].flat(),
        z.array(claimValue).min(1, "must allow at least one value").max(50),
      ),
    ),
  )
  .refine((all) => Object.keys(all).length > 0, "may not be empty: the trust would admit every token of its issuer")
  .refine((all) => Object.keys(all).length <= MAX_CLAIMS, `may name at most ${MAX_CLAIMS} claims`);

const trustFields = z.strictObject({
  name,
  issuer: field.text(500).describe("The JWT's iss: one of the service's issuers."),
  audience: field.text(500).describe("The JWT's aud."),
  claims: claims.describe("Each claim that the JWT must have, with the value or values allowed."),
  role: z.enum(ROLES).describe("What the JWT may do on the management API."),
  ...scopeFields,
  max_key_lifetime: field.positiveDuration
    .nullish()
    .describe("Every key that the JWT makes must expire within this time."),
  allow_roles: z.boolean().optional().describe("Lets the JWT make keys that have a role, and write trusts."),
} satisfies Taking<TrustSettings, "scopes">);

export const createTrust = trustFields.extend({ account_id: owner }).check(scopeRequired, oneScopeAtMost);
export const updateTrust = trustFields.partial().check(oneScopeAtMost);

function limitUpTo(most: number, byDefault: number): z.ZodDefault<z.ZodType<number, number | string>> {
  const rule = `must be a whole number from 1 to ${most}`;
  const fromText = (given: number | string): unknown =>
    typeof given === "string" && /^\d+$/.test(given) ? Number(given) : given;
  return z.preprocess(fromText, z.int(rule).min(1, rule).max(most, rule)).default(byDefault);
}

const paging = { limit: limitUpTo(100, 20), cursor };

export const search = z.strictObject({
  query: z
    .string()
    .trim()
    .min(1, "may not be empty")
    .max(MAX_TOKEN_LENGTH, `may hold at most ${MAX_TOKEN_LENGTH} characters`)
    .describe("A whole token, a displayed prefix, a key's id, or the start of an account's id or of a word of a name."),
  limit: paging.limit,
  cursor: field.text(500).optional(),
});

export const getUsage = z
  .strictObject({
    key_id: field.text(64).optional(),
    account_id: accountId.optional().describe("With the accounts below it. Default: the credential's."),
    from: field.instant.optional().describe("Default: 24 hours before to."),
    to: field.instant.optional().describe("Default: now."),
    step: z
      .enum(STEPS)
      .optional()
      .describe("In UTC. Default: hour for a recent span of up to 2 days, and otherwise day."),
    by: z.enum(["key", "account"]).optional().describe("Gives each one's total, busiest first, in place of the steps."),
    limit: limitUpTo(MAX_TOTALS, MAX_TOTALS).describe("With by: the most rows to give."),
  })
  .check(atMostOne("key_id", "account_id"), atMostOne("key_id", "by"));

export const listKeys = z.strictObject({
  ...paging,
  account_id: accountId.optional(),
  status: z.enum(KEY_STATUSES).optional(),
  group: field.text(200).optional(),
  metadata: field
    .mapOf(field.text(200), z.union([z.string().max(1000), z.number(), z.boolean()]).transform(String))
    .optional()
    .describe("Sent as metadata.NAME=value, once for each name."),
  older_than: field.duration.optional().describe("Made or last rotated at least this long ago."),
  unused_for: field.duration.optional().describe("Not used for this long. A key never used counts from its creation."),
  expires_within: field.duration.optional().describe("Still live, and expiring within this time."),
});

export const listAccounts = z.strictObject({ ...paging, parent_id: accountId.optional() });
export const listTrusts = z.strictObject({ ...paging, account_id: accountId.optional() });
export const listEvents = z.strictObject({
  ...paging,
  account_id: accountId.optional(),
  key_id: field.text(64).optional(),
  actor: field.text(100).optional().describe("root, a key's id, or trust: and a trust's id."),
  action: field.text(100).optional().describe("Such as key.rotated."),
});
export const deleteKey = z.strictObject({ force: z.enum(["true", "false"]).default("false") });
export const nothing = z.strictObject({});
