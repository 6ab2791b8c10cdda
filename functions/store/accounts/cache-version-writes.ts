/** The writes to the item that `account-marks.ts` describes. */
import { randomBytes } from "node:crypto";
import type { AccountRef } from "../../rules/accounts/account.ts";
import { partitionOf } from "../layout.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import { FIRST_FORMAT } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type Attributes, alsoSetting, type Update, type Write, writesTo } from "../table/writes.ts";
import { CACHE_VERSIONS, groupOf } from "./cache-versions.ts";

export function versionsUpdate(set: string, values: Attributes, remove = ""): Update {
  const expression = `SET #v = if_not_exists(#v, :first), ${set}${remove && ` REMOVE ${remove}`}`;
  return { update: CACHE_VERSIONS, expression, values: { ...values, first: FIRST_FORMAT } };
}

const newVersion = (): string => randomBytes(8).toString("base64url");

/**
 * Goes into the transaction of each change to an account that a check could notice. Authorizers of 0.2 ignore the note,
 * and may read the old account under this mark. So the mark changes once more when the transaction has answered.
 */
export function cacheVersionWrite({ id, uid }: AccountRef): Write {
  return {
    ...versionsUpdate(`#${groupOf(uid)} = :version`, { version: newVersion() }),
    summary: {
      of: writesTo(partitionOf("account", id)),
      afterwards: (removal) => alsoSetting(removal, { [groupOf(uid)]: newVersion() }),
      mustFinish: true,
    },
  };
}

/** For an edit that finds nothing left to change. The request that made the change may not have got as far as its mark. */
export async function changeCacheVersion(table: Table, account: AccountRef): Promise<void> {
  await table.write(cacheVersionWrite(account), RETRY_POLICY.guarded);
}
