/** What the usage function keeps of each key beside its counts: its tokens' last uses, and its latest refusals. */
import type { Lineage } from "../../rules/accounts/account.ts";
import type { Key } from "../../rules/keys/key.ts";
import { checksIn, KEPT_DAYS, REFUSALS_KEPT, STEP_MS } from "../../rules/usage-history.ts";
import { groupsOf } from "../../runtime/batches.ts";
import type { Use } from "../../runtime/usage-line.ts";
import { usageUpdate } from "../counters/counters.ts";
import { itemKey } from "../layout.ts";
import { textIn } from "../records.ts";
import { Conflict, retryOnConflict } from "../table/conflicts.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import { FIRST_FORMAT } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { epochSeconds, IS_NEW, type Item, type Write } from "../table/writes.ts";
import { useWrite } from "./last-use.ts";

/**
 * Last uses and refusals are kept as long as the key's history. Once the key is deleted, only they say which account
 * may read that history.
 */
const KEPT_MS = (KEPT_DAYS.day + 1) * STEP_MS.day;

export type Refused = NonNullable<Use["refusal"]> & {
  at: number;
  /**
   * Identifies the log line by its tally and its number within that tally, so that a line delivered twice is stored
   * once.
   */
  line: [tally: string, turn: number];
};

function refusedIn(item: Item | undefined): Refused[] {
  return item ? JSON.parse(textIn(item, "data")) : [];
}

/** Newest first. */
export async function getRefusals(table: Table, keyId: string): Promise<Refused[]> {
  return refusedIn(await table.get(itemKey("refusals", keyId)));
}

async function mergeRefusals(table: Table, { key_id, lineage }: Use, added: Refused[]): Promise<void> {
  const item = await table.get(itemKey("refusals", key_id));
  // The first copy of a line is the one that is kept, since a later one may have lost its address.
  const distinct = new Map([...refusedIn(item), ...added].reverse().map((one) => [one.line.join(), one]));
  const latest = [...distinct.values()]
    .sort((a, b) => b.at - a.at || a.line[0].localeCompare(b.line[0]) || b.line[1] - a.line[1])
    .slice(0, REFUSALS_KEPT);
  const data = JSON.stringify(latest);
  if (data === item?.data) return;
  const ttl = epochSeconds((latest[0] as Refused).at + KEPT_MS);
  const write: Write = {
    update: itemKey("refusals", key_id),
    expression: "SET #v = :v, #data = :data, #lineage = :lineage, #ttl = :ttl",
    condition: item ? "#data = :before" : IS_NEW,
    values: { v: FIRST_FORMAT, data, lineage: JSON.stringify(lineage), ttl, before: item?.data },
  };
  if (!(await table.write(write, RETRY_POLICY.idempotent)).ok)
    throw new Conflict("Other deliveries kept adding refusals.");
}

/** `uses` are all of one key. */
export async function recordLastUseAndRefusals(table: Table, uses: Use[]): Promise<void> {
  for (const ofOneToken of groupsOf(
    uses.filter(({ refusal }) => !refusal),
    ({ token_id }) => token_id,
  )) {
    const { key_id, token_id, lineage, at } = ofOneToken.reduce((a, b) => (a.at >= b.at ? a : b));
    await table.write(
      useWrite(itemKey("seen", key_id), token_id, at, { lineage: JSON.stringify(lineage) }),
      RETRY_POLICY.idempotent,
    );
  }
  const refused = uses.flatMap(({ refusal, at, tally, totals }): Refused[] =>
    refusal ? [{ ...refusal, at, line: [tally, checksIn(totals)] }] : [],
  );
  if (refused.length > 0) await retryOnConflict(() => mergeRefusals(table, uses[0] as Use, refused));
}

/** Whose a key was, if it was ever checked. This outlives the key. */
export async function lineageOfDeletedKey(table: Table, keyId: string): Promise<{ lineage: Lineage } | undefined> {
  const item = (await table.getMany([itemKey("seen", keyId), itemKey("refusals", keyId)])).find(Boolean);
  return item && { lineage: JSON.parse(textIn(item, "lineage")) };
}

/**
 * Gives a deleted key's last use a TTL. It has none before that, since it must last as long as the key, however idle.
 * The item is created if it is missing, since the key's last log lines may still be on their way. This only tidies up,
 * so it gets one short try.
 */
export async function letLastUseExpire(table: Table, { id, lineage }: Key): Promise<void> {
  const values = { lineage: JSON.stringify(lineage), ttl: epochSeconds(Date.now() + KEPT_MS) };
  const write = usageUpdate(itemKey("seen", id), ["#lineage = :lineage", "#ttl = :ttl"], [], values);
  await table.write(write, RETRY_POLICY.aside).catch(() => undefined);
}
