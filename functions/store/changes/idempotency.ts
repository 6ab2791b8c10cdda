/** What a request with an `Idempotency-Key` made, kept so that a repeat of it is recognised. */
import { type Lineage, ownerOf } from "../../rules/accounts/account.ts";
import type { Made } from "../../rules/errors.ts";
import * as read from "../../rules/stored/field-readers.ts";
import { itemKey } from "../layout.ts";
import { decode } from "../records.ts";
import { awaitSummary, awaitUnlocked } from "../table/pending-transactions.ts";
import type { Table } from "../table/table.ts";
import { epochSeconds, IS_NEW, isPastTtl, type Write } from "../table/writes.ts";
import { pointerKey } from "./id-pointers.ts";

const readMade: read.Reader<Made> = read.mapOf(read.text);

export interface Idempotency {
  /** Names the request. */
  id: string;
  made: Made;
  /** For how long a repeat is recognised. */
  keptMs: number;
}

export function idempotencyWrite({ id, made, keptMs }: Idempotency, now: number): Write {
  return {
    put: { ...itemKey("idempotency", id), data: JSON.stringify(made), ttl: epochSeconds(now + keptMs) },
    condition: `${IS_NEW} OR #ttl <= :now`,
    values: { now: now / 1000 },
  };
}

/** What an earlier request with this idempotency id made, if there was one. */
export async function findRepeat(table: Table, id: string, now: number): Promise<Made | undefined> {
  const item = await table.get(itemKey("idempotency", id));
  return item && !isPastTtl(item, now) ? decode(readMade, item).record : undefined;
}

/**
 * Waits until the first request's transaction is fully committed. A client that is told `already_done` goes on to use
 * what was made, so all of it must be there by then.
 */
export async function awaitMade(table: Table, { key_id, trust_id, account_id }: Made, lineage: Lineage): Promise<void> {
  if (account_id) return awaitUnlocked(table, [itemKey("account", account_id)]);
  const [kind, id] = key_id ? (["keys", key_id] as const) : (["trusts", trust_id as string] as const);
  await Promise.all([
    awaitUnlocked(table, [pointerKey(kind, id)]),
    awaitSummary(table, itemKey(kind, ownerOf(lineage).uid, id)),
  ]);
}
