/** The API's own shapes, by name. */
import type * as z from "zod";
import type { importedKey } from "../../functions/contract/requests.ts";
import type { BodyInput, QueryInput } from "../../functions/contract/route-table.ts";

export type * from "../../functions/contract/types.ts";

export type CreateKeyInput = BodyInput<"createKey">;
export type UpdateKeyInput = BodyInput<"updateKey">;
export type RotateKeyInput = BodyInput<"rotateKey">;
export type VerifyKeyInput = BodyInput<"verifyKey">;
export type ImportKeyInput = z.input<typeof importedKey>;

export interface ImportOptions {
  /** Judge each row, and store nothing. */
  dryRun?: boolean | undefined;
  /** Give a key that was imported before the settings that its row has. */
  update?: boolean | undefined;
  /** Import a hash again, as a new key, if its key was deleted. */
  reimportDeleted?: boolean | undefined;
}

export type CreateAccountInput = BodyInput<"createAccount">;
export type UpdateAccountInput = BodyInput<"updateAccount">;
export type CreateTrustInput = BodyInput<"createTrust">;
export type UpdateTrustInput = BodyInput<"updateTrust">;

export type KeyQuery = QueryInput<"listKeys">;
export type AccountQuery = QueryInput<"listAccounts">;
export type TrustQuery = QueryInput<"listTrusts">;
export type EventQuery = QueryInput<"listEvents">;
export type SearchInput = BodyInput<"search">;
export type UsageQuery = Omit<QueryInput<"getUsage">, "by" | "limit">;
export type TotalsQuery = Omit<QueryInput<"getUsage">, "by" | "key_id">;

export interface Totals<Row> {
  /** Busiest first. */
  data: Row[];
  /** Set when there are quieter ones than `limit` let through. */
  truncated?: true;
}

export interface Idempotent {
  /** By default each call makes its own. Under yours, a repeat that would issue a token throws `already_done`. */
  idempotencyKey?: string | undefined;
  /**
   * Says that nobody else sends this `idempotencyKey`, and that you repeat it only after a call has failed. Then
   * `already_done` can only mean a lost reply, so the client returns what was made, and replaces a token that nobody saw.
   */
  idempotencyKeyIsPrivate?: boolean | undefined;
}
