/** A condition can't cover a whole partition. A change that is judged on all of one goes through a guard item instead. */
import { randomUUID } from "node:crypto";
import { type Check, epochSeconds, IS_NEW, type Write } from "./items.ts";
import { itemKey } from "./layout.ts";
import type { Table } from "./table.ts";

/** A guard matters only while a request is under way. */
const KEPT_MS = 24 * 3_600_000;

export interface Guarded<T> {
  all: T[];
  /** Goes into the change's transaction. Of several changes that were judged on the same items, it lets one commit. */
  guard: Write;
  /** For a change that only relies on the items staying as they are. */
  unchanged: Check;
}

export async function readGuarded<T>(
  table: Table,
  partition: string,
  readAll: () => Promise<T[]>,
): Promise<Guarded<T>> {
  const key = itemKey("guard", partition);
  // The guard is read first, so that a change which `readAll` misses has moved it.
  const seen = (await table.get(key))?.turn;
  const put = { ...key, turn: randomUUID(), ttl: epochSeconds(Date.now() + KEPT_MS) };
  // A change that takes several transactions finds its own turn there after the first.
  const condition = `${seen === undefined ? IS_NEW : "#turn = :seen"} OR #turn = :own`;
  // A caller that changes a trust has both in one condition, so each names its value in its own way.
  const isStill = seen === undefined ? { condition: IS_NEW } : { condition: "#turn = :found", values: { found: seen } };
  return {
    all: await readAll(),
    guard: { put, condition, values: { seen, own: put.turn } },
    unchanged: { check: key, ...isStill },
  };
}
