/** Work that a request leaves to the upkeep function, because it could take any length of time. */
import type { AccountRef } from "../rules/accounts/account.ts";
import { type ItemKey, itemKey, partitionOf } from "./layout.ts";
import { textIn } from "./records.ts";
import { PATIENCE } from "./table/retries.ts";
import type { Table } from "./table/table.ts";
import type { Write } from "./table/writes.ts";

const QUEUE = "all";
const AT_ONCE = 100;

/** `purge` removes what a deleted account left behind, and `tidy` frees the slots of an account's expired keys. */
export type ChoreKind = "purge" | "tidy";

export interface Chore {
  /** A `ChoreKind`, or one that a later release added. */
  kind: string;
  account: AccountRef;
}

function choreKey(kind: string, { uid }: AccountRef): ItemKey {
  return itemKey("chores", QUEUE, `${kind}#${uid}`);
}

/** Asking again for a chore that is waiting changes nothing. */
export function choreWrite(kind: ChoreKind, account: AccountRef): Write {
  return { put: { ...choreKey(kind, account), account_id: account.id } };
}

export async function addChore(table: Table, kind: ChoreKind, account: AccountRef): Promise<void> {
  await table.write(choreWrite(kind, account), PATIENCE.guarded);
}

export async function removeChore(table: Table, { kind, account }: Chore): Promise<void> {
  await table.write({ delete: choreKey(kind, account) }, PATIENCE.guarded);
}

export async function* waitingChores(table: Table): AsyncGenerator<Chore> {
  let below: string | undefined;
  do {
    const items = await table.query({ partition: partitionOf("chores", QUEUE), below, limit: AT_ONCE });
    for (const item of items) {
      const [kind = "", uid = ""] = item.sk.split("#");
      yield { kind, account: { id: textIn(item, "account_id"), uid } };
    }
    below = items[AT_ONCE - 1]?.sk;
  } while (below !== undefined);
}
