/**
 * A mark that the table holds a token which was imported, or issued without a checksum. Until it does, a token of a
 * custom format whose checksum is wrong can be refused without looking for it.
 */

import { itemKey } from "../layout.ts";
import { numberIn } from "../records.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import { IS_NEW } from "../table/writes.ts";

const FLAG = itemKey("unchecked", "tokens");

/** How long an instance may go on believing that there is no mark. */
export const FLAG_CACHE_MS = 3000;

export async function holdsUncheckedTokens(table: Table): Promise<boolean> {
  return (await table.get(FLAG)) !== undefined;
}

/** Call before storing such a token. Answers the time from which every instance will look for it. */
export async function flagUncheckedTokens(table: Table): Promise<number> {
  const flag = await table.get(FLAG);
  if (flag) return numberIn(flag, "marked_at") + FLAG_CACHE_MS;
  await table.write({ put: { ...FLAG, marked_at: Date.now() }, condition: IS_NEW }, RETRY_POLICY.guarded);
  return Date.now() + FLAG_CACHE_MS;
}
