/**
 * Writes usage history. A row holds one day's counts for one key or account, in total and hour by hour. It is stored in
 * a partition of the account above, so one query finds an account's busiest keys or sub-accounts. An account's row
 * includes the accounts below it.
 */
import { randomInt } from "node:crypto";
import { type Lineage, ownerOf } from "../../rules/accounts/account.ts";
import { timestamp } from "../../rules/time.ts";
import { type Counts, checksIn, KEPT_DAYS, plus, STEP_MS, startOf } from "../../rules/usage-history.ts";
import { chunksOf, forEachAtOnce, groupsOf } from "../../runtime/batches.ts";
import type { Use } from "../../runtime/usage-line.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { textIn } from "../records.ts";
import { Conflict, retryOnConflict } from "../table/conflicts.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import { FIRST_FORMAT, type ItemKey, nameOf } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type Attributes, epochSeconds, IS_NEW, type Write } from "../table/writes.ts";

/** A transaction holds 100 actions. A tally takes up to four (itself, its key and two accounts), and `root` one in all. */
const TALLIES_AT_ONCE = 24;
/** Well past the day and a quarter for which AWS may deliver a line again. */
const TALLY_KEPT_MS = 7 * STEP_MS.day;
/** Every delivery adds to `root`, so its day is spread over several rows, or the transactions would collide. */
const ROOT_ROWS = 16;
export const ROOT_PARTITION = partitionOf("history", "root");

export type Subjects = "keys" | "accounts";

export const dayOf = (time: number): string => timestamp(time).slice(0, 10);

export function rowKey(subjects: Subjects, ownerUid: string, id: string, time: number): ItemKey {
  return itemKey("history", `${subjects}#${ownerUid}`, `${dayOf(time)}#${id}`);
}

export function accountRowKey(lineage: Lineage, time: number): ItemKey {
  return rowKey("accounts", ownerOf(lineage.slice(0, -1)).uid, ownerOf(lineage).uid, time);
}

interface Addition {
  row: ItemKey;
  /** The key's or account's id, as a reply gives it. */
  id: string;
  counts: Counts;
}

function additionsOf({ key_id, lineage, at }: Use, counts: Counts, rootRow: number): Addition[] {
  return [
    { row: rowKey("keys", ownerOf(lineage).uid, key_id, at), id: key_id, counts },
    ...lineage.map(({ id }, level) => ({ row: accountRowKey(lineage.slice(0, level + 1), at), id, counts })),
    { row: { pk: ROOT_PARTITION, sk: `${dayOf(at)}#${rootRow}` }, id: ownerOf([]).id, counts },
  ];
}

/** `additions` are all to one row. */
function rowWrite(additions: Addition[], hour: number): Write {
  const { row, id } = additions[0] as Addition;
  const sum = Object.entries(additions.reduce<Counts>((all, { counts }) => plus(all, counts), {}));
  const prefixes = ["day", `h${new Date(hour).getUTCHours()}`];
  const added: Attributes = Object.fromEntries(
    prefixes.flatMap((prefix) => sum.map(([name, count]) => [`${prefix}_${name}`, count])),
  );
  const ttl = epochSeconds(startOf("day", hour) + (KEPT_DAYS.day + 1) * STEP_MS.day);
  return {
    update: row,
    expression: `SET #v = :v, #id = :id, #ttl = :ttl ADD ${Object.keys(added)
      .map((name) => `#${name} :${name}`)
      .join(", ")}`,
    values: { v: FIRST_FORMAT, id, ttl, ...added },
  };
}

/** Adds what each tally has gained since it was last counted, and notes that in the same transaction. */
async function addGains(table: Table, tallies: Use[]): Promise<void> {
  const counted = await table.getMany(tallies.map(({ tally }) => itemKey("tally", tally)));
  const [writes, additions, rootRow]: [Write[], Addition[], number] = [[], [], randomInt(ROOT_ROWS)];
  for (const [index, use] of tallies.entries()) {
    const before = counted[index] && textIn(counted[index], "totals");
    const gain = plus(use.totals, JSON.parse(before ?? "{}"), -1);
    if (checksIn(gain) === 0) continue;
    writes.push({
      update: itemKey("tally", use.tally),
      expression: "SET #v = :v, #totals = :totals, #ttl = :ttl",
      condition: before ? "#totals = :before" : IS_NEW,
      values: {
        v: FIRST_FORMAT,
        totals: JSON.stringify(use.totals),
        ttl: epochSeconds(Date.now() + TALLY_KEPT_MS),
        before,
      },
    });
    additions.push(...additionsOf(use, gain, rootRow));
  }
  if (writes.length === 0) return;
  const hour = (tallies[0] as Use).at;
  writes.push(...groupsOf(additions, ({ row }) => nameOf(row)).map((same) => rowWrite(same, hour)));
  if (!(await table.transact(writes, RETRY_POLICY.idempotent)).ok)
    throw new Conflict("Another delivery kept counting the same lines.");
}

/** Only the latest line of each tally matters. */
export async function addUses(table: Table, uses: Use[]): Promise<void> {
  const latest = groupsOf(uses, ({ tally }) => tally).map((lines) =>
    lines.reduce((a, b) => (checksIn(a.totals) >= checksIn(b.totals) ? a : b)),
  );
  const byHour = groupsOf(latest, ({ at }) => String(startOf("hour", at)));
  // One at a time, since they share rows.
  await forEachAtOnce(
    byHour.flatMap((ofOneHour) => chunksOf(ofOneHour, TALLIES_AT_ONCE)),
    1,
    (some) => retryOnConflict(() => addGains(table, some)),
  );
}
