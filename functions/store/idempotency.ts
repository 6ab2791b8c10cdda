/** What a request with an `Idempotency-Key` made, kept so that a repeat of it is recognised. */
import type { Made } from "../keys/errors.ts";
import * as read from "../keys/readers.ts";
import { epochSeconds, IS_NEW, isPastTtl, type Write } from "./items.ts";
import { itemKey } from "./layout.ts";
import { decode } from "./records.ts";
import type { Table } from "./table.ts";

const KEPT_MS = 24 * 3_600_000;

const readMade: read.Reader<Made> = read.mapOf(read.text);

export interface Idempotency {
  /** Names the request. */
  id: string;
  made: Made;
}

export function idempotencyWrite({ id, made }: Idempotency, now: number): Write {
  return {
    put: { ...itemKey("idempotency", id), data: JSON.stringify(made), ttl: epochSeconds(now + KEPT_MS) },
    condition: `${IS_NEW} OR #ttl <= :now`,
    values: { now: now / 1000 },
  };
}

/** What an earlier request with this idempotency id made, if there was one. */
export async function findRepeat(table: Table, id: string, now: number): Promise<Made | undefined> {
  const item = await table.get(itemKey("idempotency", id));
  return item && !isPastTtl(item, now) ? decode(readMade, item).record : undefined;
}
