/** Sends the planned rows, and notes each one's outcome. */
import { MAX_IMPORT_BATCH } from "../../functions/contract/requests.ts";
import { MAX_IMPORT_BYTES } from "../../functions/contract/route-table.ts";
import { KeyCapacity } from "../../functions/rules/accounts/key-capacity.ts";
import { groupsOf } from "../../functions/runtime/batches.ts";
import type { ImportKeyInput, ImportOptions, ImportResult, Keyward } from "../../provider/client/index.ts";
import { isUnknownField } from "../service/older-release.ts";
import { counted, note } from "../terminal/output.ts";
import { bar, withProgress } from "../terminal/progress.ts";
import type { Outcome, Planned } from "./plan.ts";

interface Ready {
  row: Planned;
  key: ImportKeyInput;
}

/** What a request's body holds besides its rows. */
const ENVELOPE_BYTES = 100;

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
async function* resultsOf(
  client: Keyward,
  rows: Ready[],
  options: ImportOptions,
): AsyncGenerator<[Planned, ImportResult]> {
  for (const batch of batchesOf(rows)) {
    const keys = batch.map(({ key }) => key);
    const results = await client.keys.import(keys, options);
    yield* batch.map(({ row }, index): [Planned, ImportResult] => [row, results[index] as ImportResult]);
  }
}

/** A dry run stores nothing, so the service can't know what its earlier calls would have added. */
function outcomeOf({ error: _code, details, room, ...outcome }: ImportResult, capacity: KeyCapacity): Outcome {
  const { status, message } = outcome;
  if (details?.some(isUnknownField)) return { status, message: `${message}. The service may need upgrading` };
  if (!room) return outcome;
  try {
    capacity.take(room);
    return { status: "imported", message: status === "imported" ? message : undefined };
  } catch (error) {
    return { status: "failed", message: (error as Error).message };
  }
}

/** A row that is not sent may have been imported before: it has ended since, or an earlier release misread it. */
async function followUnsent(client: Keyward, plan: Planned[], { dryRun, update }: ImportOptions): Promise<void> {
  const unsent = plan.flatMap((row): Ready[] => {
    if (row.key || !row.secret) return [];
    const { hash, key_prefix } = row.secret;
    return [{ row, key: { hash, key_prefix, scopes: [], disabled: true } }];
  });
  // `update` changes nothing in a dry run, but a service that is too old for it then says so.
  for await (const [row, { key_id, ended, differs }] of resultsOf(client, unsent, { dryRun: true, update })) {
    if (!key_id || ended || !differs?.includes("disabled")) continue;
    row.outcome = { ...(row.outcome as Outcome), key_id };
    if (!row.hasEnded) row.warnings.push("it was imported before, and that key still works as it was read then");
    else if (!update)
      row.warnings.push(
        "it has ended in the file, but the key that it was imported as still works. --update disables it",
      );
    else {
      // Unlike a revoke, this can be undone if the file was misread.
      if (!dryRun) await client.keys.update(key_id, { disabled: true });
      row.warnings.push(
        `it has ended in the file, so the key that it was imported as ${dryRun ? "would be" : "is now"} disabled`,
      );
      row.outcome.updated = ["disabled"];
    }
  }
}

export async function send(client: Keyward, plan: Planned[], options: ImportOptions): Promise<void> {
  const rows = plan.flatMap((row) => (row.key ? { row, key: row.key } : []));
  // The service reads and writes an account once for all of its keys that come together.
  const ready = groupsOf(rows, ({ key }) => key.account_id ?? "").flat();
  const capacity = new KeyCapacity();
  let done = 0;
  const howFar = (): string => `${options.dryRun ? "Checked" : "Sent"} ${done} of ${counted(ready.length, "key")}.`;
  const work = async (): Promise<void> => {
    for await (const [row, result] of resultsOf(client, ready, options)) {
      row.outcome = outcomeOf(result, capacity);
      if (result.widened?.length)
        row.warnings.push(`--update widens its key, or prolongs it, in ${result.widened.join(", ")}`);
      done++;
    }
    await followUnsent(client, plan, options);
  };
  try {
    await withProgress(() => `${bar(done, ready.length)} ${howFar()}`, work);
  } finally {
    if (done > 0) note(howFar());
  }
}
