/** When a key was last used, which is kept in its usage item. No verdict depends on it, so it is read in any format. */
import type { Item } from "./items.ts";
import { itemKey } from "./layout.ts";
import { PATIENCE } from "./retries.ts";
import type { Table } from "./table.ts";
import { usageUpdate } from "./usage.ts";

function lastUseIn(item: Item | undefined): number | null {
  return typeof item?.last_used === "number" ? item.last_used : null;
}

export async function getLastUse(table: Table, keyId: string): Promise<number | null> {
  return lastUseIn(await table.get(itemKey("usage", keyId)));
}

export async function getLastUses(table: Table, keyIds: string[]): Promise<Map<string, number | null>> {
  const items = await table.getMany(keyIds.map((id) => itemKey("usage", id)));
  return new Map(keyIds.map((id) => [id, lastUseIn(items.get(itemKey("usage", id).pk))]));
}

/** One short try, and a failure is let go. */
export async function recordUse(table: Table, keyId: string, now: number): Promise<void> {
  const isLater = "(attribute_not_exists(#last_used) OR #last_used < :now)";
  await table
    .write(usageUpdate(keyId, ["#last_used = :now"], [isLater], { now }), PATIENCE.aside)
    .catch(() => undefined);
}
