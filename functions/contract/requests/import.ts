/** The request that imports keys by their hashes. */

import * as z from "zod";
import { LOOKUP_PREFIX_LENGTH } from "../../rules/keys/token.ts";
import { name, oneScopeAtMost, scopeRequired } from "./common.ts";
import { newKeyFields, oneExpiryAtMost } from "./keys.ts";

export const MAX_IMPORT_BATCH = 100;
export const NAME_OF_IMPORTS = "imported";
const MAX_BCRYPT_COST = 14;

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
    hash: z
      .discriminatedUnion("algorithm", [
        z.strictObject({
          algorithm: z.literal("sha256").describe("How the token was hashed."),
          value: sha256.describe("The hash. A SHA-256 may be in hex or base64, and bcrypt's cost may be up to 14."),
        }),
        z.strictObject({ algorithm: z.literal("bcrypt"), value: bcrypt }),
      ])
      .describe("The hash of the key's token."),
    key_prefix: z
      .string()
      .regex(/^[\x21-\x7e]*$/, "must be the first characters of the token")
      // Cut, so that a whole token given by mistake is never stored.
      .transform((value) => value.slice(0, LOOKUP_PREFIX_LENGTH))
      .default("")
      .describe(
        "The token's first characters, of which 12 are kept. A bcrypt hash needs all 12 and a token longer than " +
          "that, and at most 16 bcrypt keys may share them.",
      ),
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
    .max(MAX_IMPORT_BATCH, `may hold at most ${MAX_IMPORT_BATCH} keys`)
    .describe("The rows to import. Each gets a result of its own."),
  dry_run: z.boolean().default(false).describe("Reports what would become of each row, and stores nothing."),
  update: z
    .boolean()
    .default(false)
    .describe(
      "Edits each key that was imported before, so that it has the settings of its row. `expires_in` then " +
        "counts from the first import.",
    ),
  reimport_deleted: z.boolean().default(false).describe("Imports a hash again, as a new key, if its key was deleted."),
});
