/** The API's own shapes, by name. */
import type { z } from "zod";
import type { importedKey } from "../../functions/contract/requests.ts";
import type { BodyInput, QueryInput, Reply } from "../../functions/contract/route-table.ts";

export type Key = Reply<"getKey">;
/** A key with its token in `key`, which is never shown again. */
export type IssuedKey = Reply<"createKey">;
export type KeyWithRemaining = Reply<"keyInfo">;
export type Verification = Reply<"verifyKey">;
export type ImportResult = Reply<"importKeys">["results"][number];
export type Account = Reply<"getAccount">;
export type Trust = Reply<"getTrust">;
export type AuditEvent = Reply<"listEvents">["data"][number];
export type Identity = Reply<"whoami">;
export type Settings = Reply<"getSettings">;

export type CreateKeyInput = BodyInput<"createKey">;
export type UpdateKeyInput = BodyInput<"updateKey">;
export type RotateKeyInput = BodyInput<"rotateKey">;
export type VerifyKeyInput = BodyInput<"verifyKey">;
export type ImportKeyInput = z.input<typeof importedKey>;
export type CreateAccountInput = BodyInput<"createAccount">;
export type UpdateAccountInput = BodyInput<"updateAccount">;
export type CreateTrustInput = BodyInput<"createTrust">;
export type UpdateTrustInput = BodyInput<"updateTrust">;

export type KeyQuery = QueryInput<"listKeys">;
export type AccountQuery = QueryInput<"listAccounts">;
export type TrustQuery = QueryInput<"listTrusts">;
export type EventQuery = QueryInput<"listEvents">;

export interface Page<T> {
  data: T[];
  next_cursor: string | null;
}

export interface Idempotent {
  /** By default each call makes its own. Under yours, a repeat that would issue a token throws `already_done`. */
  idempotencyKey?: string | undefined;
}
