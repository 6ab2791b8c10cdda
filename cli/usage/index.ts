import { KEPT_DAYS, type Span, type Step, startOf } from "../../functions/rules/usage-history.ts";
import { hasCode } from "../../provider/client/errors.ts";
import {
  type Key,
  type KeyTotal,
  Keyward,
  type Totals,
  type UsageQuery,
  type UsageStep,
} from "../../provider/client/index.ts";
import { withKey } from "../keys/by-name.ts";
import { Pace } from "../service/throttle.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { type Columns, note, type OutputFlags, print, printJson, printList } from "../terminal/output.ts";
import { chartOf } from "./chart.ts";
import { type Counted, reasonsText, refusedIn } from "./counts.ts";
import { printCsv } from "./csv.ts";
import { askedSpan, type SpanFlags, spanOfQuery, spanOfSteps, spanText } from "./span.ts";

interface UsageFlags extends OutputFlags, SpanFlags {
  key?: string;
  account?: string;
  step?: Step;
  by?: "key" | "account";
  limit?: number;
  csv?: boolean;
}

/** `key` is undefined once the key has been deleted: its history outlives it. */
type NamedTotal = KeyTotal & { key: Key | undefined };

const NO_CHECKS = "No checks are recorded for this span.";

const COUNT_COLUMNS: Columns<Counted> = {
  PASSED: (row) => row.valid,
  COST: (row) => row.cost,
  REFUSED: refusedIn,
  REASONS: (row) => reasonsText(row) || null,
};

const KEY_COLUMNS: Columns<NamedTotal> = {
  KEY: (row) => row.key_id,
  NAME: (row) => row.key?.name ?? "(deleted)",
  ACCOUNT: (row) => row.key?.account_id,
  ...COUNT_COLUMNS,
};

/** The columns that are always there come first, and then one for each reason that occurs. */
function printCountsCsv<T extends Counted>(rows: T[], labels: Columns<T>): void {
  const reasons = [...new Set(rows.flatMap((row) => Object.keys(row.refused)))].sort();
  const cellsOf = (row: T): (string | number | null)[] => [
    ...Object.values(labels).map((cell) => cell(row) ?? null),
    row.valid,
    row.cost,
    refusedIn(row),
    ...reasons.map((reason) => row.refused[reason] ?? 0),
  ];
  const header = [...Object.keys(labels), "valid", "cost", "refused", ...reasons.map((reason) => `refused_${reason}`)];
  printCsv([header, ...rows.map(cellsOf)]);
}

function rowsOf<Row>({ data, truncated }: Totals<Row>): Row[] {
  if (truncated) note(`The list stops after the busiest ${data.length}. See more with --limit, or with --account.`);
  return data;
}

function withNames(client: Keyward, totals: KeyTotal[]): Promise<NamedTotal[]> {
  const pace = new Pace();
  const unlessDeleted = (error: unknown): undefined => {
    if (!hasCode(error, "key_not_found")) throw error;
  };
  return Promise.all(
    totals.map(async (row) => ({
      ...row,
      key: await pace.send(() => client.keys.get(row.key_id).catch(unlessDeleted)),
    })),
  );
}

function noteSpan(span: Span): void {
  if (span.from < span.to) note(`The span is ${spanText(span)}.`);
}

async function showSteps(client: Keyward, query: UsageQuery, flags: UsageFlags): Promise<void> {
  const read = (key_id?: string): Promise<UsageStep[]> => client.usage.steps({ ...query, key_id });
  const steps =
    flags.key === undefined ? await read() : (await withKey(client, { text: flags.key, isExact: false }, read)).result;
  const step = spanOfQuery(query)?.step;
  if (flags.json) printJson(steps);
  else if (flags.csv) printCountsCsv(steps, { start: ({ start }) => start });
  else if (steps.every((one) => one.valid + refusedIn(one) === 0)) note(NO_CHECKS);
  else for (const line of chartOf(steps, step)) print(line);
  if (flags.csv && steps.length > 0) noteSpan(spanOfSteps(steps, step));
}

async function showKeys(client: Keyward, query: UsageQuery, flags: UsageFlags): Promise<void> {
  const totals = rowsOf(await client.usage.byKey({ ...query, limit: flags.limit }));
  if (flags.json) return printJson(totals);
  const rows = await withNames(client, totals);
  if (!flags.csv) return printList(rows, KEY_COLUMNS, flags, NO_CHECKS);
  printCountsCsv(rows, {
    key_id: (row) => row.key_id,
    name: (row) => row.key?.name,
    account_id: (row) => row.key?.account_id,
  });
}

async function showAccounts(client: Keyward, query: UsageQuery, flags: UsageFlags): Promise<void> {
  const rows = rowsOf(await client.usage.byAccount({ ...query, limit: flags.limit }));
  if (flags.csv) printCountsCsv(rows, { account_id: (row) => row.account_id });
  else printList(rows, { ACCOUNT: (row) => row.account_id, ...COUNT_COLUMNS }, flags, NO_CHECKS);
}

export async function usage(flags: UsageFlags): Promise<void> {
  if (flags.limit !== undefined && flags.by === undefined) throw new UsageError("--limit goes only with --by.");
  const query = { account_id: flags.account, ...askedSpan(flags, Date.now()), step: flags.step };
  const client = new Keyward();
  // An older service doesn't have the setting, and is told apart by the next call.
  if ((await client.settings()).usage_history === false) {
    note("Usage history is off on this service (usageHistory: false), so checks are not being counted.");
  }
  const show = flags.by === undefined ? showSteps : { key: showKeys, account: showAccounts }[flags.by];
  await show(client, query, flags);
  const span = spanOfQuery(query);
  if (!span) return;
  // The reply with totals doesn't give its span.
  if (flags.by !== undefined) noteSpan(span);
  if (query.from !== undefined && span.from > startOf(span.step, Date.parse(query.from)))
    note(`Counts by the ${span.step} are kept for ${KEPT_DAYS[span.step]} days, so what is older is left out.`);
}
