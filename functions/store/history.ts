/**
 * Usage history. A row holds one day of one key or account, hour by hour, and is filed under the account above it, so
 * the busiest of an account are one range. An account's row counts those below it too.
 */
import { randomInt } from "node:crypto";
import { type Lineage, ownerOf } from "../keys/account.ts";
import { type Counts, checksIn, KEPT_DAYS, plus, type Span, STEP_MS, startOf, startsIn } from "../keys/history.ts";
import { timestamp } from "../keys/time.ts";
import { chunksOf, groupsOf } from "../runtime/batches.ts";
import type { Use } from "../runtime/usage-line.ts";
import { type Attributes, epochSeconds, IS_NEW, type Item, type Write } from "./items.ts";
import { FIRST_FORMAT, type ItemKey, itemKey, nameOf, partitionOf } from "./layout.ts";
import { textIn } from "./records.ts";
import { PATIENCE } from "./retries.ts";
import { Stale, untilSettled } from "./settling.ts";
import type { Table } from "./table.ts";

/** A tally takes up to four actions, and the row of `root` one more. */
const TALLIES_AT_ONCE = 24;
/** Well past the day and a quarter for which AWS may deliver a line again. */
const TALLY_KEPT_MS = 7 * STEP_MS.day;
/** Every delivery adds to `root`, so its day is spread over several rows, or the transactions would collide. */
const ROOT_ROWS = 16;
const ROOT_PARTITION = partitionOf("history", "root");
const HOURLY_COUNT = /^h(\d+)_(\w+)$/;

export type Subjects = "keys" | "accounts";

const dayOf = (time: number): string => timestamp(time).slice(0, 10);

function rowKey(subjects: Subjects, ownerUid: string, id: string, time: number): ItemKey {
  return itemKey("history", `${subjects}#${ownerUid}`, `${dayOf(time)}#${id}`);
}

function accountRowKey(lineage: Lineage, time: number): ItemKey {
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
  const added: Attributes = Object.fromEntries(
    sum.map(([name, count]) => [`h${new Date(hour).getUTCHours()}_${name}`, count]),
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
  if (!(await table.transact(writes, PATIENCE.guarded)).ok)
    throw new Stale("Another delivery kept counting the same lines.");
}

/** Only the latest line of each tally matters. */
export async function addUses(table: Table, uses: Use[]): Promise<void> {
  const latest = groupsOf(uses, ({ tally }) => tally).map((lines) =>
    lines.reduce((a, b) => (checksIn(a.totals) >= checksIn(b.totals) ? a : b)),
  );
  for (const ofOneHour of groupsOf(latest, ({ at }) => String(startOf("hour", at)))) {
    for (const tallies of chunksOf(ofOneHour, TALLIES_AT_ONCE)) await untilSettled(() => addGains(table, tallies));
  }
}

/** What a row holds for one hour. */
export interface Hour {
  /** The key's id or the account's uid. */
  subject: string;
  id: string;
  start: number;
  counts: Counts;
}

function hoursIn(row: Item | undefined, span: Span): Hour[] {
  if (!row) return [];
  const [day = "", subject = ""] = row.sk.split("#");
  return Object.entries(row).flatMap(([attribute, count]) => {
    const [, hour, name] = HOURLY_COUNT.exec(attribute) ?? [];
    const start = Date.parse(day) + Number(hour) * STEP_MS.hour;
    const isWanted = name !== undefined && start >= span.from && start < span.to;
    return isWanted ? { subject, id: textIn(row, "id"), start, counts: { [name]: Number(count) } } : [];
  });
}

async function rowsOf(table: Table, partition: string, span: Span, limit?: number): Promise<Item[]> {
  if (span.from >= span.to) return [];
  return table.query({ partition, between: [dayOf(span.from), `${dayOf(span.to - 1)}#~`], limit });
}

/** The hours of one key or, with no `keyId`, of the lineage's last account and those below it. */
export async function hoursOf(table: Table, lineage: Lineage, keyId: string | undefined, span: Span): Promise<Hour[]> {
  const days = [...new Set(startsIn(span).map((start) => startOf("day", start)))];
  const keyFor = (day: number): ItemKey =>
    keyId ? rowKey("keys", ownerOf(lineage).uid, keyId, day) : accountRowKey(lineage, day);
  const rows =
    keyId || lineage.length > 0 ? await table.getMany(days.map(keyFor)) : await rowsOf(table, ROOT_PARTITION, span);
  return rows.flatMap((row) => hoursIn(row, span));
}

/** The hours of the keys in an account, or of the accounts directly below it, from at most `limit` rows. */
export async function hoursBelow(
  table: Table,
  accountUid: string,
  subjects: Subjects,
  span: Span,
  limit: number,
): Promise<{ hours: Hour[]; rows: number }> {
  const rows = await rowsOf(table, partitionOf("history", `${subjects}#${accountUid}`), span, limit);
  return { hours: rows.flatMap((row) => hoursIn(row, span)), rows: rows.length };
}
