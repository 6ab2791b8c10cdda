import { MAX_IMPORT_BATCH } from "../../functions/contract/requests.ts";
import { MAX_IMPORT_BYTES } from "../../functions/contract/route-table.ts";
import { type ImportKeyInput, Keyward } from "../../provider/client/index.ts";
import { EXIT, UsageError } from "../exit.ts";
import { fail } from "../failure.ts";
import { ifGiven, type NewKeyFlags, quotaOf, rateLimitOf, scopeOf } from "../flags.ts";
import { readText } from "../input.ts";
import { counted, note, type OutputFlags, printOutcome } from "../output.ts";
import { csvRows } from "./csv-rows.ts";
import { jsonRows } from "./json-rows.ts";
import { type Outcome, type Planned, planImport } from "./plan.ts";
import type { KeyKind } from "./secrets.ts";

interface ImportFlags extends NewKeyFlags, OutputFlags {
  dryRun?: boolean;
  ignoreColumn?: string[];
  keyIs?: KeyKind;
}

type Ready = Planned & { key: ImportKeyInput };

const MOST_FILE_BYTES = 64 * 1024 * 1024;
/** What a request's body holds besides its rows. */
const ENVELOPE_BYTES = 100;
const PROGRESS_EVERY_MS = 2000;

async function planFor(file: string, flags: ImportFlags): Promise<Planned[]> {
  const defaults = {
    scope: ifGiven(flags.scope, scopeOf),
    account_id: flags.account,
    environment: flags.environment,
    group: flags.group,
    rate_limit: ifGiven(flags.rateLimit, rateLimitOf),
    quota: ifGiven(flags.quota, quotaOf),
  };
  const text = (await readText(file, MOST_FILE_BYTES, "is over 64 MB. Import it in parts.")).replace(/\r\n?/g, "\n");
  const rows = !text.trim() ? [] : /^\s*[[{]/.test(text) ? jsonRows(text) : csvRows(text);
  if (rows.length === 0) throw new UsageError("The file holds no keys.");
  return planImport(rows, { ignored: flags.ignoreColumn ?? [], keyKind: flags.keyIs, defaults }, Date.now());
}

function* batchesOf(rows: Ready[]): Generator<Ready[]> {
  let batch: Ready[] = [];
  let bytes = ENVELOPE_BYTES;
  for (const row of rows) {
    const size = Buffer.byteLength(JSON.stringify(row.key)) + 1;
    if (batch.length === MAX_IMPORT_BATCH || bytes + size > MAX_IMPORT_BYTES) {
      yield batch;
      [batch, bytes] = [[], ENVELOPE_BYTES];
    }
    batch.push(row);
    bytes += size;
  }
  if (batch.length > 0) yield batch;
}

/** One batch at a time: keys of one account share a counter, so parallel batches would only collide. */
async function send(client: Keyward, rows: Ready[], { dryRun }: ImportFlags): Promise<void> {
  let sent = 0;
  let shownAt = 0;
  for (const batch of batchesOf(rows)) {
    const keys = batch.map(({ key }) => key);
    const results = await client.keys.import(keys, { dryRun });
    for (const [index, row] of batch.entries()) {
      const result = results[index];
      if (result) row.outcome = { status: result.status, key_id: result.key_id, message: result.message };
    }
    sent += batch.length;
    if (sent < rows.length && Date.now() - shownAt < PROGRESS_EVERY_MS) continue;
    note(`${dryRun ? "Checked" : "Sent"} ${sent} of ${counted(rows.length, "key")}.`);
    shownAt = Date.now();
  }
}

function report(plan: Planned[], flags: ImportFlags): void {
  const rows = plan.flatMap(({ line, outcome }, index) => (outcome ? [{ line, row: index + 1, ...outcome }] : []));
  // In JSON that is all on one line, the line says nothing.
  const sharesLines = new Set(plan.map(({ line }) => line)).size < plan.length;
  for (const { line, row, status, message } of flags.json ? [] : rows) {
    if (message) note(`line ${line}${sharesLines ? `, row ${row}` : ""}: ${status}: ${message}`);
  }
  const count = (status: Outcome["status"]): number => rows.filter((row) => row.status === status).length;
  const [imported, exists, skipped, failed] = [count("imported"), count("exists"), count("skipped"), count("failed")];
  const unsent = plan.length - rows.length;
  const summary = [
    flags.dryRun ? `Dry run: ${imported} to import` : `${imported} imported`,
    `${exists} already there, ${skipped} skipped, ${failed} failed${unsent > 0 ? `, ${unsent} not done` : ""}.`,
  ];
  const counts = { imported, exists, skipped, failed, not_done: unsent };
  printOutcome({ dry_run: flags.dryRun ?? false, ...counts, rows }, summary.join(", "), flags);
  if (failed + unsent > 0) process.exitCode ||= EXIT.no;
}

export async function importKeys(file: string, flags: ImportFlags): Promise<void> {
  const client = new Keyward();
  const plan = await planFor(file, flags);
  const ready = plan.filter((row): row is Ready => row.key !== undefined);
  try {
    await send(client, ready, flags);
  } catch (error) {
    fail(error);
    note("The import stopped. It is safe to run again: keys that are already there are left as they are.");
  }
  report(plan, flags);
}
