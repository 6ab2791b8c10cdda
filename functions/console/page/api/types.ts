import type { Reply } from "../../../contract/route-table.ts";

export type { BodyInput, QueryInput, Reply } from "../../../contract/route-table.ts";

export type Key = Reply<"getKey">;
export type IssuedKey = Reply<"createKey">;
export type KeyWithRemaining = Reply<"getKeyUsage">;
export type Account = Reply<"getAccount">;
export type AuditEvent = Reply<"listEvents">["data"][number];
export type Identity = Reply<"whoami">;
export type Settings = Reply<"getSettings">;

export interface Page<Row> {
  data: Row[];
  next_cursor: string | null;
}
