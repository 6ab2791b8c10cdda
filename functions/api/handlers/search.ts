import type { Reply } from "../../contract/route-table.ts";
import type { SearchResult } from "../../contract/types.ts";
import { ownerOf } from "../../rules/accounts/account.ts";
import { LONGEST_HARMLESS, matchesOnlyAtStart, readQuery } from "../../rules/search.ts";
import { findEntries } from "../../store/search/index-entries.ts";
import { isMigrated } from "../../store/upgrades/migration-status.ts";
import type { Handler } from "../call.ts";
import { Search } from "./search-results.ts";

/**
 * The most index entries that one request reads. Few entries give no row, but without a cap a request might never end.
 */
const MOST_ENTRIES = 1000;

/**
 * Whether the only match shares just its start with a query that could be a whole token of a shorter format. `keyward scan --revoke` of
 * release 0.2 doesn't read `matched_by`. It takes a lone key on a last page for the token's own, and would revoke it.
 */
function couldPassForAToken(query: string, [row, ...others]: SearchResult[]): boolean {
  const { text, isCut } = readQuery(query);
  if (isCut || text.length <= LONGEST_HARMLESS || others.length > 0 || !row || !("key" in row)) return false;
  return matchesOnlyAtStart(row, query);
}

export const search: Handler<"search"> = async (call, { body }) => {
  const { uid } = ownerOf(call.principal.lineage);
  const list = `search/${uid}/${body.query}`;
  const encoded = call.cursors.positionOf(list, body.cursor);
  let position = encoded && Buffer.from(encoded, "base64url").toString();
  const searching = new Search(call, body.query);
  const exact = position === undefined ? await searching.exact() : undefined;
  if (exact) return { data: [exact], next_cursor: null };

  // This is read before the entries, so that a migration which ends during the search can't hide that some were missing.
  const caveat = (await isMigrated(call.table)) ? {} : { incomplete: true as const };
  const data: SearchResult[] = [];
  const cutShort = (): Reply<"search"> => ({
    ...caveat,
    data,
    next_cursor: call.cursors.cursorAt(list, Buffer.from(position ?? "").toString("base64url")),
  });
  // One more than fits, so that the last page is known to be the last.
  const batch = Math.max(body.limit, 20) + 1;
  let read = 0;
  for (const lookup of searching.lookups()) {
    for (let isMore = true; isMore; ) {
      if (read >= MOST_ENTRIES) return cutShort();
      const entries = await findEntries(call.table, uid, lookup, position, batch);
      const rows = await Promise.all(entries.map((entry) => searching.rowFor(lookup, entry)));
      for (const [index, row] of rows.entries()) {
        if (row && data.length === body.limit) return cutShort();
        if (row) data.push(row);
        position = entries[index]?.position;
      }
      read += entries.length;
      isMore = entries.length === batch;
    }
  }
  if (encoded === undefined && couldPassForAToken(body.query, data)) return cutShort();
  return { ...caveat, data, next_cursor: null };
};
