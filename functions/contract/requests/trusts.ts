/** The requests that make, change and list trusts. */

import * as z from "zod";
import { isExact } from "../../rules/json-values.ts";
import { ROLES } from "../../rules/keys/key.ts";
import * as field from "../../rules/settings/shared-schemas.ts";
import type { TrustSettings } from "../../rules/trusts/trust.ts";
import { listed, name, oneScopeAtMost, owner, paging, scopeFields, scopeRequired, type Taking } from "./common.ts";

const MAX_CLAIMS = 20;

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
  issuer: field.text(500).describe("The JWT's `iss`, which must be one of the service's `issuers`."),
  audience: field
    .text(500)
    .describe("A value that must be in the JWT's `aud`. On GitHub Actions, Keyward asks for the service's URL."),
  claims: claims.describe(
    "Up to 20 claims that the JWT must all have, each with up to 50 allowed values. Values are compared " +
      "exactly, and a nested claim never matches. Send a number above 9007199254740991 as a string.",
  ),
  role: z.enum(ROLES).describe("What the JWT may do in Keyward."),
  scope: scopeFields.scope.describe(
    "The widest scope that the JWT may give to a key, in the long form. Give either this or `scopes`.",
  ),
  scopes: scopeFields.scopes.describe(
    "The scopes that the JWT may give to a key, such as `catalog:read`. Give either this or `scope`.",
  ),
  max_key_lifetime: field.positiveDuration
    .nullish()
    .describe("Every key that the JWT makes, edits or rotates must expire within this time."),
  allow_roles: z.boolean().optional().describe("Lets the JWT make keys that have a role, and write trusts."),
} satisfies Taking<TrustSettings, "scopes">);

export const createTrust = trustFields.extend({ account_id: owner }).check(scopeRequired, oneScopeAtMost);
export const updateTrust = trustFields.partial().check(oneScopeAtMost);
export const listTrusts = z.strictObject({ ...paging, account_id: listed });
