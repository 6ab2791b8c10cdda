import type { Table } from "./table.ts";
import type { Item } from "./writes.ts";

/** A filter that matches little would otherwise read a whole partition in one request. */
const MOST_READ_FOR_A_PAGE = 2000;
const REFILL = 200;

export interface PageRequest {
  limit: number;
  /** Where the last page stopped. */
  after: string | undefined;
  /** The page ends early once its entries take this much as JSON. */
  mostBytes?: number;
}

export interface Page<T> {
  data: T[];
  next: string | undefined;
}

/** Newest first. `select` gives, for each item of a batch, its entry in the page or undefined to leave it out. */
export async function readPage<T>(
  table: Table,
  partition: string,
  { limit, after, mostBytes = Number.POSITIVE_INFINITY }: PageRequest,
  select: (items: Item[]) => (T | undefined)[] | Promise<(T | undefined)[]>,
): Promise<Page<T>> {
  const data: T[] = [];
  let position = after;
  let bytes = 0;
  // One more than fits, so that the last page is known to be the last.
  for (let batch = limit + 1, read = 0; read < MOST_READ_FOR_A_PAGE; read += batch, batch = REFILL) {
    const items = await table.query({ partition, below: position, limit: batch });
    const entries = await select(items);
    for (const [index, item] of items.entries()) {
      const entry = entries[index];
      if (entry !== undefined) {
        if (data.length === limit || bytes >= mostBytes) return { data, next: position };
        data.push(entry);
        bytes += Buffer.byteLength(JSON.stringify(entry));
      }
      position = item.sk;
    }
    if (items.length < batch) return { data, next: undefined };
  }
  return { data, next: position };
}
