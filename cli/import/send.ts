/** Sends the planned rows, and notes each one's outcome. */
import { MAX_IMPORT_BATCH } from "../../functions/contract/requests.ts";
import { MAX_IMPORT_BYTES } from "../../functions/contract/route-table.ts";
import { Places } from "../../functions/keys/places.ts";
import { LOOKUP_PREFIX_LENGTH } from "../../functions/keys/token.ts";
import type { ImportKeyInput, ImportOptions, ImportResult, Keyward } from "../../provider/client/index.ts";
import { counted, note } from "../output.ts";
import { bar, withProgress } from "../progress.ts";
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
function outcomeOf({ status, key_id, message, ended, differs, updated, room }: ImportResult, places: Places): Outcome {
  if (!room) return { status, key_id, message, ended, differs, updated };
  try {
    places.take(room);
    return { status: "imported", message: status === "imported" ? message : undefined };
  } catch (error) {
    return { status: "failed", message: (error as Error).message };
  }
}

/** A key may have ended in the old system since an earlier import of it. */
async function followEnds(client: Keyward, plan: Planned[], { dryRun, update }: ImportOptions): Promise<void> {
  const ended = plan.flatMap((row): Ready[] => {
    if (!row.hasEnded || !row.secret) return [];
    const key_prefix = row.secret.key_prefix?.slice(0, LOOKUP_PREFIX_LENGTH);
    return [{ row, key: { hash: row.secret.hash, key_prefix, scopes: [], disabled: true } }];
  });
  for await (const [row, found] of resultsOf(client, ended, { dryRun: true })) {
    if (!found.key_id || found.ended || !found.differs?.includes("disabled")) continue;
    // Unlike a revoke, this can be undone if the file was misread.
    if (update && !dryRun) await client.keys.update(found.key_id, { disabled: true });
    const then = !update ? "still works. --update disables it" : dryRun ? "would be disabled" : "is now disabled";
    row.warnings.push(`it has ended in the file, and the key that it was imported as ${then}`);
    row.outcome = {
      ...row.outcome,
      status: "skipped",
      key_id: found.key_id,
      updated: update ? ["disabled"] : undefined,
    };
  }
}

export async function send(client: Keyward, plan: Planned[], options: ImportOptions): Promise<void> {
  const ready = plan.flatMap((row) => (row.key ? { row, key: row.key } : []));
  const places = new Places();
  let done = 0;
  const howFar = (): string => `${options.dryRun ? "Checked" : "Sent"} ${done} of ${counted(ready.length, "key")}.`;
  const work = async (): Promise<void> => {
    for await (const [row, result] of resultsOf(client, ready, options)) {
      row.outcome = outcomeOf(result, places);
      done++;
    }
    await followEnds(client, plan, options);
  };
  try {
    await withProgress(() => `${bar(done, ready.length)} ${howFar()}`, work);
  } finally {
    if (done > 0) note(howFar());
  }
}
