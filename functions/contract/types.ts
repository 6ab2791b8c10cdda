/** The API's replies, by name. `keyward/client` exports every name here. */
import type { Reply } from "./route-table.ts";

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

export interface Page<T> {
  data: T[];
  next_cursor: string | null;
}
