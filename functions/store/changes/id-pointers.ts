/** Keys and trusts are filed under their account. A pointer, which never changes, finds one by its id alone. */
import { type Lineage, ownerOf } from "../../rules/accounts/account.ts";
import { itemKey } from "../layout.ts";
import { textIn } from "../records.ts";
import { awaitSummary } from "../table/pending-transactions.ts";
import { type ItemKey, nameOf } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { IS_NEW, type Item, targetOf, type Write } from "../table/writes.ts";
import { lockTtl } from "./partition-locks.ts";

const POINTER_TO = { keys: "keyPointer", trusts: "trustPointer" } as const;
export type Filed = keyof typeof POINTER_TO;

export function pointerKey(kind: Filed, id: string): ItemKey {
  return itemKey(POINTER_TO[kind], id);
}

function pointerItem(kind: Filed, id: string, lineage: Lineage): Item {
  return { ...pointerKey(kind, id), account_uid: ownerOf(lineage).uid };
}

export function pointerWrite(kind: Filed, id: string, lineage: Lineage): Write {
  return { put: pointerItem(kind, id, lineage), condition: IS_NEW };
}

export function pointerRemoval(kind: Filed, id: string): Write {
  return { delete: pointerKey(kind, id) };
}

/**
 * Removes the pointer of a deleted key or trust, but only after the delete's transaction. Until then the pointer
 * carries a note that `removals` are under way. Otherwise a repeated delete could be told "not found" while the
 * credential still works.
 */
export function pointerRemovalAfter(removals: Write[], kind: Filed, id: string, lineage: Lineage): Write {
  return {
    put: { ...pointerItem(kind, id, lineage), ttl: lockTtl() },
    summary: { of: (write) => isAmong(removals, write), afterwards: () => pointerRemoval(kind, id) },
  };
}

/** A write is copied when the principal's own condition is added to it, so they are compared by their items. */
function isAmong(writes: Write[], write: Write): boolean {
  return writes.some((one) => nameOf(targetOf(one)) === nameOf(targetOf(write)));
}

export async function followPointer(table: Table, kind: Filed, id: string): Promise<Item | undefined> {
  const pointer = await table.get(pointerKey(kind, id));
  return pointer && table.get(itemKey(kind, textIn(pointer, "account_uid"), id));
}

/** Like `followPointer`, but if a delete is under way, it waits for all of it to commit before it reports nothing. */
export async function followPointerToChange(table: Table, kind: Filed, id: string): Promise<Item | undefined> {
  const pointer = await table.get(pointerKey(kind, id));
  if (!pointer) return undefined;
  const item = await table.get(itemKey(kind, textIn(pointer, "account_uid"), id));
  if (!item) await awaitSummary(table, pointerKey(kind, id));
  return item;
}

export async function followPointers(table: Table, kind: Filed, ids: string[]): Promise<Item[]> {
  const pointers = await table.getMany(ids.map((id) => pointerKey(kind, id)));
  const targets = pointers.flatMap((pointer, at) =>
    pointer ? itemKey(kind, textIn(pointer, "account_uid"), ids[at]) : [],
  );
  return (await table.getMany(targets)).flatMap((item) => item ?? []);
}
