/** Reads the rows of an import. A bad row gets its own result, and the rest go on. */
import type * as z from "zod";
import { importedKey } from "../../../contract/requests.ts";
import type { Reply } from "../../../contract/route-table.ts";
import { invalidField, Refusal } from "../../../rules/errors.ts";
import type { TokenHash } from "../../../rules/keys/key.ts";
import { displayPrefix, hashToken } from "../../../rules/keys/token.ts";
import { TokenSpotter } from "../../../rules/keys/tokens-in-imported-fields.ts";
import { validate } from "../../input.ts";

export type Result = Reply<"importKeys">["results"][number];

export interface ImportRow {
  /** Its place in the request. */
  index: number;
  fields: z.output<typeof importedKey>;
  /** The names of the fields that the row really gave, as opposed to those filled in by default. */
  given: string[];
  hash: TokenHash;
  key_prefix: string;
}

/** Turns a refusal into the result of one row. Any other error is a fault, and fails the whole request. */
export function failure(error: unknown): Result {
  if (!(error instanceof Refusal)) throw error;
  return { status: "failed", error: error.code, message: error.message, details: error.extras.details };
}

function rowOf(sent: unknown, index: number): ImportRow {
  const fields = validate(importedKey, sent, "key");
  const { key_prefix: uncut = "" } = sent as { key_prefix?: string };
  // A row may give the whole token as its prefix. The usual 12 characters could be most of a short token, so it is then
  // cut to at most half.
  const isToken = [uncut, fields.key_prefix].find((text) => hashToken(text) === fields.hash.value);
  const key_prefix = isToken === undefined ? fields.key_prefix : displayPrefix(isToken);
  const hash: TokenHash = fields.hash.algorithm === "bcrypt" ? { ...fields.hash, prefix: key_prefix } : fields.hash;
  return { index, fields, given: Object.keys(sent as object), hash, key_prefix };
}

/** The good rows. Each of the others gets its entry in `results`. */
export function readRows(sent: unknown[], results: Result[]): ImportRow[] {
  const rows = sent.flatMap((one, index) => {
    try {
      return rowOf(one, index);
    } catch (error) {
      results[index] = failure(error);
      return [];
    }
  });
  const spotter = new TokenSpotter(rows.map(({ hash }) => hash));
  return rows.filter(({ index, fields }) => {
    const field = spotter.fieldOf(fields);
    if (field) results[index] = failure(invalidField(field, "holds a token of this import, which is never stored"));
    return !field;
  });
}
