/** The requests that make, change, check and list keys. */

import * as z from "zod";
import { isAddress } from "../../rules/keys/allowed-ips.ts";
import { ENVIRONMENTS } from "../../rules/keys/environment.ts";
import { KEY_STATUSES, type KeySettings, ROLES } from "../../rules/keys/key.ts";
import { MAX_TOKEN_LENGTH } from "../../rules/keys/token.ts";
import * as field from "../../rules/settings/shared-schemas.ts";
import {
  accountId,
  atMostOne,
  listed,
  metadata,
  name,
  oneScopeAtMost,
  owner,
  paging,
  prepaid,
  scopeFields,
  scopeRequired,
  type Taking,
} from "./common.ts";

export const oneExpiryAtMost = atMostOne("expires_at", "expires_in");
const expiryFields = {
  expires_at: field.instant
    .nullish()
    .describe(
      "When the key expires, such as `2030-01-31T12:00:00Z`. A key with neither this nor `expires_in` never " +
        "expires.",
    ),
  expires_in: field.positiveDuration
    .optional()
    .describe(
      "How long the key lasts, such as `90d`, in place of `expires_at`. The API counts that from now. " +
        "Pulumi counts it from when the token was issued, and rotates a token that is older.",
    ),
};

const keyFields = {
  name,
  description: z
    .string()
    .max(1000, "may hold at most 1000 characters")
    .nullish()
    .describe("What the key is for. Its holder can read this."),
  group: field.text(200).nullish().describe("A label by which keys can be listed together."),
  metadata,
  ...scopeFields,
  role: z
    .enum(ROLES)
    .nullish()
    .describe("What the key may do in Keyward itself. No scope implies a role. Default: no role."),
  disabled: z.boolean().optional().describe("A disabled key is refused until it is enabled again."),
  allowed_ips: field.allowedIps
    .nullish()
    .describe(
      "The IPv4 and IPv6 addresses or ranges that may use the key, such as `203.0.113.0/24`. Default: any " +
        "address.",
    ),
  rate_limit: field.rateLimit
    .nullish()
    .describe("How much the key may spend in a short window of time, such as 100 in `1m`."),
  quota: field.quota.nullish().describe("How much the key may spend in a day, week or month, or in total."),
  limits: field.namedLimits
    .transform((all) => (Object.keys(all).length > 0 ? all : null))
    .nullish()
    .describe(
      "Up to 8 more rate limits or quotas, by name. A name has up to 32 small letters, digits and `-`, " +
        "starts with a letter, and isn't `quota` or `credits`. An edit replaces them all.",
    ),
  prepaid,
  ...expiryFields,
  declared_in: field
    .text(300)
    .nullish()
    .describe(
      "The code that declares the key, such as a Pulumi stack. The console warns people before they edit " +
        "such a key.",
    ),
} satisfies Taking<KeySettings, "scopes" | "expires_in">;

export const newKeyFields = {
  ...keyFields,
  account_id: owner,
  managed_by: accountId
    .optional()
    .describe(
      "Decides whether the key's own account may change it. Name that account to let it, or the " +
        "credential's account to stop it. Admins of any account above the key can always change it. Default: " +
        "the key's own account, or for a key in a sub-account the credential's.",
    ),
  environment: z
    .enum(ENVIRONMENTS)
    .default("live")
    .describe("Whether the key is for your live API or for a test one. An API accepts the keys of one environment."),
};

export const createKey = z.strictObject(newKeyFields).check(scopeRequired, oneScopeAtMost, oneExpiryAtMost);

export const updateKey = z.strictObject({ ...keyFields, name: name.optional() }).check(oneScopeAtMost, oneExpiryAtMost);

export const rotateKey = z
  .strictObject({
    overlap: field.duration
      .default("24h")
      .describe("How long the replaced token goes on working. It never outlasts the expiry that the key had before."),
    end_earlier: z
      .boolean()
      .default(false)
      .describe("Ends every token but the new one at once, whatever `overlap` says. Use this after a leak."),
    ...expiryFields,
  })
  .check(oneExpiryAtMost);

export const verifyKey = z.strictObject({
  key: z
    .string()
    .max(MAX_TOKEN_LENGTH, `may hold at most ${MAX_TOKEN_LENGTH} characters`)
    .describe("The token that your caller sent."),
  scope: field.requirement
    .optional()
    .describe(
      "The scope that the request needs, such as `catalog:read`. A bare resource means `read` with a " +
        "`method` of GET, HEAD or OPTIONS, and otherwise `write`.",
    ),
  method: z
    .string()
    .regex(/^[A-Za-z-]{1,20}$/, "must be an HTTP method")
    .optional()
    .describe("The request's HTTP method. A read-only key is refused without it."),
  ip: z
    .string()
    .refine(isAddress, "must be an IPv4 or IPv6 address")
    .optional()
    .describe("Your caller's address. A key with `allowed_ips` is refused without it."),
  environment: z.enum(ENVIRONMENTS).default("live").describe("The one environment whose keys are accepted."),
  cost: field.count
    .default(1)
    .describe(
      "What the request spends of each limit. More than 1 is allowed only if the credential covers the " +
        "owner of every limit that counts it, and is not that key itself.",
    ),
  limits: field.limitNames
    .optional()
    .describe(
      "The key's limits with `only_when_named` that this request counts against too. A name that the key " +
        "lacks is passed over.",
    ),
});

export const listKeys = z.strictObject({
  ...paging,
  account_id: listed,
  status: z.enum(KEY_STATUSES).optional().describe("Only keys with this status."),
  group: field.text(200).optional().describe("Only keys in this group."),
  metadata: field
    .mapOf(field.text(200), z.union([z.string().max(1000), z.number(), z.boolean()]).transform(String))
    .optional()
    .describe(
      "Only keys whose metadata has this top-level string, number or boolean. Send `metadata.NAME=value`, " +
        "once for each name.",
    ),
  older_than: field.duration.optional().describe("Only keys that were made or last rotated at least this long ago."),
  unused_for: field.duration
    .optional()
    .describe("Only keys that haven't been used for this long. A key that was never used counts from its creation."),
  expires_within: field.duration.optional().describe("Only keys that haven't ended, and will expire within this time."),
});
export const deleteKey = z.strictObject({
  force: z.enum(["true", "false"]).default("false").describe("Deletes the key even if it isn't revoked."),
});
