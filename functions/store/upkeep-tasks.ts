/** Work that a request leaves to the upkeep function, because it could take any length of time. */
import type { AccountRef } from "../rules/accounts/account.ts";
import { itemKey, partitionOf } from "./layout.ts";
import { textIn } from "./records.ts";
import { RETRY_POLICY } from "./table/retries.ts";
import type { ItemKey } from "./table/schema.ts";
import type { Table } from "./table/table.ts";
import type { Write } from "./table/writes.ts";

const QUEUE = "all";
const AT_ONCE = 100;

/** `purge` removes what a deleted account left behind, and `tidy` frees the slots of an account's expired keys. */
export type TaskKind = "purge" | "tidy";

export interface UpkeepTask {
  /** A `TaskKind`, or one that a later release added. */
  kind: string;
  account: AccountRef;
}

function taskKey(kind: string, { uid }: AccountRef): ItemKey {
  return itemKey("tasks", QUEUE, `${kind}#${uid}`);
}

/** Queues an upkeep task. Queueing one that is already waiting changes nothing. */
export function taskWrite(kind: TaskKind, account: AccountRef): Write {
  return { put: { ...taskKey(kind, account), account_id: account.id } };
}

export async function addTask(table: Table, kind: TaskKind, account: AccountRef): Promise<void> {
  await table.write(taskWrite(kind, account), RETRY_POLICY.idempotent);
}

export async function removeTask(table: Table, { kind, account }: UpkeepTask): Promise<void> {
  await table.write({ delete: taskKey(kind, account) }, RETRY_POLICY.idempotent);
}

export async function* waitingTasks(table: Table): AsyncGenerator<UpkeepTask> {
  let below: string | undefined;
  do {
    const items = await table.query({ partition: partitionOf("tasks", QUEUE), below, limit: AT_ONCE });
    for (const item of items) {
      const [kind = "", uid = ""] = item.sk.split("#");
      yield { kind, account: { id: textIn(item, "account_id"), uid } };
    }
    below = items[AT_ONCE - 1]?.sk;
  } while (below !== undefined);
}
