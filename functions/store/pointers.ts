/** Keys and trusts are filed under their account. A pointer, which never changes, finds one by its id alone. */
import { type Lineage, ownerOf } from "../keys/account.ts";
import { IS_NEW, type Item, type Write } from "./items.ts";
import { itemKey } from "./layout.ts";
import { textIn } from "./records.ts";
import type { Table } from "./table.ts";

const POINTER_TO = { keys: "keyPointer", trusts: "trustPointer" } as const;
type Filed = keyof typeof POINTER_TO;

export function pointerWrite(kind: Filed, id: string, lineage: Lineage): Write {
  return { put: { ...itemKey(POINTER_TO[kind], id), account_uid: ownerOf(lineage).uid }, condition: IS_NEW };
}

export function pointerRemoval(kind: Filed, id: string): Write {
  return { delete: itemKey(POINTER_TO[kind], id) };
}

export async function followPointer(table: Table, kind: Filed, id: string): Promise<Item | undefined> {
  const pointer = await table.get(itemKey(POINTER_TO[kind], id));
  return pointer && table.get(itemKey(kind, textIn(pointer, "account_uid"), id));
}

export async function followPointers(table: Table, kind: Filed, ids: string[]): Promise<Item[]> {
  const pointers = await table.getMany(ids.map((id) => itemKey(POINTER_TO[kind], id)));
  const targets = pointers.flatMap((pointer, at) =>
    pointer ? itemKey(kind, textIn(pointer, "account_uid"), ids[at]) : [],
  );
  return (await table.getMany(targets)).flatMap((item) => item ?? []);
}
