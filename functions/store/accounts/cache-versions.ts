/**
 * Cache versions tell an instance which of its cached accounts have changed, so that it can read one item and not every
 * account.
 *
 * Accounts are spread over a fixed number of groups. Every edit or delete gives its account's group a new, random
 * version. Release 0.1 sets no versions, and release 0.2 doesn't say when an edit is only half committed. So the
 * versions are trusted only under a lease, which this release's upkeep renews: see `upgrades/cache-lease.ts`. The
 * writes are in `cache-version-writes.ts`.
 */
import type { AccountRef } from "../../rules/accounts/account.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { findingsOf, isKnown } from "../records.ts";
import { notesIn } from "../table/pending-note-format.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import type { Item } from "../table/writes.ts";

/**
 * The item is stored among the accounts, so that every IAM role that may read accounts may read it. No account can have
 * this id.
 */
export const CACHE_VERSIONS_ID = "*";
export const CACHE_VERSIONS: ItemKey = itemKey("account", CACHE_VERSIONS_ID);

/** This number is part of the stored format. With a version for each group, the item is under 2 KB. */
const GROUPS = 128;

/**
 * The item's `deployment` starts with this if the service that holds the lease leaves a note with each edit of an
 * account.
 */
export const LEAVES_NOTES = "notes ";

/**
 * Gives an account's cache version. While the version stays the same, the account hasn't changed. It is undefined while
 * the account is being edited.
 */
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

/**
 * Reads the cache versions, or returns undefined if there is no lease on them. The read gets one short try, since a
 * check can do without them.
 */
export async function readCacheVersions(table: Table): Promise<CacheVersions | undefined> {
  const item = await table.get(CACHE_VERSIONS, RETRY_POLICY.optional);
  if (!hasLease(item, Date.now())) return undefined;
  const beingEdited = new Set(notesIn(item).flatMap(({ items }) => items.map(([pk]) => pk)));
  return ({ id, uid }) =>
    beingEdited.has(partitionOf("account", id)) ? undefined : `${item.era} ${item[groupOf(uid)]}`;
}
