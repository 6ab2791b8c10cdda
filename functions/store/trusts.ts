import { ownerOf } from "../keys/account.ts";
import type { Trust } from "../keys/trust.ts";
import { commit, type Receipt } from "./commit.ts";
import { dataOf, type Write } from "./items.ts";
import { type ItemKey, itemKey, partitionOf } from "./layout.ts";
import { type Page, type PageRequest, readPage } from "./pages.ts";
import { followPointer, pointerRemoval, pointerWrite } from "./pointers.ts";
import { PATIENCE } from "./retries.ts";
import { unchangedSince } from "./settling.ts";
import type { Table } from "./table.ts";

export interface StoredTrust {
  trust: Trust;
  lineage: Trust["lineage"];
  revision: number;
}

function trustItemKey(trust: Trust): ItemKey {
  return itemKey("trusts", ownerOf(trust.lineage).uid, trust.id);
}

export async function getTrust(table: Table, id: string): Promise<StoredTrust | undefined> {
  const item = await followPointer(table, "trusts", id);
  if (!item) return undefined;
  const trust = dataOf<Trust>(item);
  return { trust, lineage: trust.lineage, revision: item.revision as number };
}

export async function allTrusts(table: Table, accountUid: string): Promise<Trust[]> {
  return (await table.query({ partition: partitionOf("trusts", accountUid) })).map((item) => dataOf<Trust>(item));
}

export function listTrusts(table: Table, accountUid: string, request: PageRequest): Promise<Page<Trust>> {
  return readPage(table, partitionOf("trusts", accountUid), request, (items) =>
    items.map((item) => dataOf<Trust>(item)),
  );
}

/** `revision` is undefined for a new trust. */
export function saveTrust(table: Table, trust: Trust, revision: number | undefined, receipt: Receipt): Promise<void> {
  const put = { ...trustItemKey(trust), data: JSON.stringify(trust), revision: (revision ?? 0) + 1 };
  const writes: Write[] = [{ put, ...unchangedSince(revision) }];
  if (revision === undefined) writes.push(pointerWrite("trusts", trust.id, trust.lineage));
  return commit(table, writes, receipt);
}

function removalWrites(trust: Trust, guard: Pick<Write, "condition" | "values"> = {}): Write[] {
  return [{ delete: trustItemKey(trust), ...guard }, pointerRemoval("trusts", trust.id)];
}

export function deleteTrust(table: Table, { trust, revision }: StoredTrust, receipt: Receipt): Promise<void> {
  return commit(table, removalWrites(trust, unchangedSince(revision)), receipt);
}

/** Only tidies up: a deleted account's trusts ended with it, since nothing can reach them without it. */
export async function sweepTrusts(table: Table, accountUid: string): Promise<void> {
  try {
    for (const trust of await allTrusts(table, accountUid))
      await table.transact(removalWrites(trust), PATIENCE.guarded);
  } catch {
    // The account is deleted, and the caller must be told so.
  }
}
