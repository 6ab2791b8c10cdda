/** The API's replies, by name. `keyward/client` exports every name here. */
import type * as z from "zod";
import type { ErrorCode } from "../rules/errors.ts";
import type * as reply from "./replies.ts";
import type { Reply } from "./route-table.ts";

export type Key = Reply<"getKey">;
/** A key with its token in `key`, which is never shown again. */
export type IssuedKey = Reply<"createKey">;
export type KeyWithRemaining = Reply<"keyInfo">;
/** A key with what is left of its limits, and why it doesn't work now. */
export type KeyStanding = Reply<"getKeyUsage">;
export type Problem = NonNullable<KeyStanding["problem"]>;
export type KeyToken = Reply<"listTokens">["data"][number];
export type RefusedCheck = Reply<"listRefusals">["data"][number];
export type SearchResult = Reply<"search">["data"][number];
export type UsageStep = z.output<typeof reply.usageStep>;
export type KeyTotal = z.output<typeof reply.keyTotal>;
export type AccountTotal = z.output<typeof reply.accountTotal>;
export type Verification = Reply<"verifyKey">;
/** A `Verification` that narrows on `valid`: a valid one always has its `key`. */
export type VerifyResult = Verification &
  ({ valid: true; code: "valid"; key: Key } | { valid: false; code: ErrorCode });
export type ImportResult = Reply<"importKeys">["results"][number];
export type Account = Reply<"getAccount">;
export type AccountWithRemaining = Reply<"getAccountUsage">;
export type Trust = Reply<"getTrust">;
export type AuditEvent = Reply<"listEvents">["data"][number];
export type Identity = Reply<"whoami">;
export type Settings = Reply<"getSettings">;
export type UpkeepStatus = Reply<"getUpkeep">;

export interface Page<T> {
  data: T[];
  next_cursor: string | null;
}
