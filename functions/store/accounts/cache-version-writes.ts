/** The writes to the item of cache versions, which `cache-versions.ts` describes. */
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
 * Gives an account's group a new cache version. It goes into the transaction of each change to an account that a check
 * could notice.
 *
 * Authorizers of release 0.2 ignore the note of a pending transaction, and may cache the old account under the new
 * version. So the version is changed a second time once the transaction has answered.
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

/**
 * Changes the cache version for an edit that finds nothing left to change. That edit may be the retry of a request
 * which saved the account, but failed before it changed the version the second time.
 */
export async function changeCacheVersion(table: Table, account: AccountRef): Promise<void> {
  await table.write(cacheVersionWrite(account), RETRY_POLICY.idempotent);
}
