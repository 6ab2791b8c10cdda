/** Reads the rows of usage history that `writes.ts` stores. */
import { type Lineage, ownerOf } from "../../rules/accounts/account.ts";
import { COUNT_NAMES, type Counts, type Span, STEP_MS, startOf, startsIn } from "../../rules/usage-history.ts";
import { partitionOf } from "../layout.ts";
import { textIn } from "../records.ts";
import type { ItemKey } from "../table/schema.ts";
import type { Range, Table } from "../table/table.ts";
import type { Item } from "../table/writes.ts";
import { accountRowKey, dayOf, ROOT_PARTITION, rowKey, type Subjects } from "./writes.ts";

const COUNT_ATTRIBUTE = { hour: /^h(\d+)_(\w+)$/, day: /^day()_(\w+)$/ };
/**
 * The attributes to read for daily counts. The hourly ones are most of a row, and would make thousands of rows slow to
 * read.
 */
const DAY_ATTRIBUTES = ["sk", "id", ...COUNT_NAMES.map((name) => `day_${name}`)];

/** Adds each of the row's counts within the span to the counts that `into` gives for its step. */
function addRow(row: Item, span: Span, into: (start: number) => Counts): void {
  const day = Date.parse(row.sk.slice(0, row.sk.indexOf("#")));
  for (const attribute in row) {
    const [, hour, name] = COUNT_ATTRIBUTE[span.step].exec(attribute) ?? [];
    const start = day + Number(hour) * STEP_MS.hour;
    if (name === undefined || start < span.from || start >= span.to) continue;
    const counts = into(start);
    counts[name] = (counts[name] ?? 0) + Number(row[attribute]);
  }
}

function daysOf(partition: string, span: Span): Range {
  const attributes = span.step === "day" ? DAY_ATTRIBUTES : undefined;
  return { partition, between: [dayOf(span.from), `${dayOf(span.to - 1)}#~`], attributes };
}

/**
 * The counts for each hour or day of the span, by its start. They are those of one key or, with no `keyId`, of the
 * lineage's last account and the accounts below it.
 */
export async function stepsOf(
  table: Table,
  lineage: Lineage,
  keyId: string | undefined,
  span: Span,
): Promise<Map<number, Counts>> {
  const steps = new Map(startsIn(span).map((start): [number, Counts] => [start, {}]));
  if (steps.size === 0) return steps;
  const days = [...new Set([...steps.keys()].map((start) => startOf("day", start)))];
  const keyFor = (day: number): ItemKey =>
    keyId ? rowKey("keys", ownerOf(lineage).uid, keyId, day) : accountRowKey(lineage, day);
  const rows = await (keyId || lineage.length > 0
    ? table.getMany(days.map(keyFor))
    : table.query(daysOf(ROOT_PARTITION, span)));
  for (const row of rows) if (row) addRow(row, span, (start) => steps.get(start) as Counts);
  return steps;
}

export interface Total {
  /** The key's id or the account's uid. */
  subject: string;
  id: string;
  counts: Counts;
}

/** The totals of the keys in an account, or of the accounts directly below it. `onRow` may throw, to stop the reading. */
export async function totalsBelow(
  table: Table,
  accountUid: string,
  subjects: Subjects,
  span: Span,
  onRow: () => void,
): Promise<Total[]> {
  const totals = new Map<string, Total>();
  if (span.from >= span.to) return [];
  for await (const row of table.each(daysOf(partitionOf("history", `${subjects}#${accountUid}`), span))) {
    onRow();
    const subject = row.sk.slice(row.sk.indexOf("#") + 1);
    const total = totals.get(subject) ?? { subject, id: textIn(row, "id"), counts: {} };
    totals.set(subject, total);
    addRow(row, span, () => total.counts);
  }
  return [...totals.values()];
}
