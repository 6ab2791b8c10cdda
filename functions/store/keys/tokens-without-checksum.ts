/**
 * A flag which says that the table holds a token that was imported, or issued without a checksum. Until the flag is
 * set, a token of a custom format whose checksum is wrong can be refused without a read.
 */

import { itemKey } from "../layout.ts";
import { numberIn } from "../records.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import { IS_NEW } from "../table/writes.ts";

const FLAG = itemKey("unchecked", "tokens");

/** How long an instance may cache the answer that the flag is not set. */
export const FLAG_CACHE_MS = 3000;

export async function holdsUncheckedTokens(table: Table): Promise<boolean> {
  return (await table.get(FLAG)) !== undefined;
}

/** Sets the flag. Call it before storing such a token. Returns the time by which every instance will see the flag. */
export async function flagUncheckedTokens(table: Table): Promise<number> {
  const flag = await table.get(FLAG);
  if (flag) return numberIn(flag, "marked_at") + FLAG_CACHE_MS;
  await table.write({ put: { ...FLAG, marked_at: Date.now() }, condition: IS_NEW }, RETRY_POLICY.idempotent);
  return Date.now() + FLAG_CACHE_MS;
}
