/**
 * One item that tells an instance which of the accounts it remembers have changed, so that it needn't read each again.
 *
 * Accounts are spread over a fixed number of groups, and every edit or delete gives its account's group a new, random
 * mark. Release 0.1 sets no marks, and 0.2 doesn't say when an edit is only half committed. So the marks count only while
 * this release's upkeep goes on vouching for them. `account-marking.ts` has the writes.
 */
import type { AccountRef } from "../../rules/accounts/account.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { findingsOf, isKnown } from "../records.ts";
import { notesIn } from "../table/pending-note-format.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { Item } from "../table/writes.ts";

/** No account can have this id, and every role that may read accounts may read it. */
export const CACHE_VERSIONS_ID = "*";
export const CACHE_VERSIONS: ItemKey = itemKey("account", CACHE_VERSIONS_ID);

/** Part of the stored format. With a mark for each, the item is under 2 KB. */
const GROUPS = 128;

/** What `deployment` starts with when the service that vouches leaves a note with each edit. */
export const LEAVES_NOTES = "notes ";

/** An account's mark. For as long as that stays the same, so has the account. Undefined while it is being edited. */
export type CacheVersions = (account: AccountRef) => string | undefined;

/** A uid ends in random hex digits. */
export function groupOf(uid: string): string {
  return `g${Number.parseInt(uid.slice(-2), 16) % GROUPS}`;
}

export function hasLease(item: Item | undefined, now: number): item is Item {
  return (
    typeof item?.vouched_until === "number" &&
    now < item.vouched_until &&
    String(item.deployment).startsWith(LEAVES_NOTES) &&
    isKnown({ findings: findingsOf(item) })
  );
}

/** Undefined unless they can be relied on. It gets one short try, since a check can do without them. */
export async function readCacheVersions(table: Table): Promise<CacheVersions | undefined> {
  const item = await table.get(CACHE_VERSIONS, RETRY_POLICY.optional);
  if (!hasLease(item, Date.now())) return undefined;
  const beingEdited = new Set(notesIn(item).flatMap(({ items }) => items.map(([pk]) => pk)));
  return ({ id, uid }) =>
    beingEdited.has(partitionOf("account", id)) ? undefined : `${item.era} ${item[groupOf(uid)]}`;
}
