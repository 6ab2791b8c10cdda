/**
 * A mark that the table holds a token which was imported, or issued without a checksum. Until it does, a token of a
 * custom format whose checksum is wrong can be refused without looking for it.
 */

import { itemKey } from "../layout.ts";
import { numberIn } from "../records.ts";
import { PATIENCE } from "../table/retries.ts";
import type { Table } from "../table/table.ts";
import { IS_NEW } from "../table/writes.ts";

const MARK = itemKey("unchecked", "tokens");

/** How long an instance may go on believing that there is no mark. */
export const UNMARKED_MEMORY_MS = 3000;

export async function holdsUncheckedTokens(table: Table): Promise<boolean> {
  return (await table.get(MARK)) !== undefined;
}

/** Call before storing such a token. Answers the time from which every instance will look for it. */
export async function markUncheckedTokens(table: Table): Promise<number> {
  const mark = await table.get(MARK);
  if (mark) return numberIn(mark, "marked_at") + UNMARKED_MEMORY_MS;
  await table.write({ put: { ...MARK, marked_at: Date.now() }, condition: IS_NEW }, PATIENCE.guarded);
  return Date.now() + UNMARKED_MEMORY_MS;
}
