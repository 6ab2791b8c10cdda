import type { Body } from "../../../contract/route-table.ts";
import type { KeyWithTokens } from "../../../rules/keys/key.ts";
import { assertInRootAccount } from "../../../rules/privilege.ts";
import { existingUids } from "../../../store/accounts/reads.ts";
import { findKnown, type Import, type Known, saveImports } from "../../../store/keys/imports.ts";
import { getKeys } from "../../../store/keys/reads.ts";
import type { Call, Handler } from "../../call.ts";
import { retryingChange } from "../../changes.ts";
import { allowUncheckedTokens } from "../keys/from-request.ts";
import { correct, standingOf } from "./existing-keys.ts";
import { NewKeys } from "./new-keys.ts";
import { failure, type ImportRow, type Result, readRows } from "./read-rows.ts";

type Options = Omit<Body<"importKeys">, "keys">;

const STILL_ON_RECORD =
  "It can't be imported again: its token had been rotated away, or its account was deleted in the last few minutes.";

/** Loads the keys that these hashes were imported as. A key is left out if it or its account has been deleted. */
async function importedKeys({ table }: Call, known: Map<string, Known>): Promise<Map<string, KeyWithTokens>> {
  const stored = await getKeys(table, [...new Set([...known.values()].flatMap(({ importedAs }) => importedAs ?? []))]);
  const uids = await existingUids(
    table,
    stored.flatMap(({ lineage }) => lineage),
  );
  const kept = stored.filter(({ lineage }) => lineage.every(({ uid }) => uids.has(uid)));
  return new Map(kept.map(({ key }) => [key.id, key]));
}

function newResult({ key, replaces }: Import, { dry_run }: Options): Result {
  const message =
    replaces && `Its key ${replaces} was deleted, and its token ${dry_run ? "would work" : "works"} again.`;
  return { status: "imported", ...(!dry_run && { key_id: key.id }), ...(message && { message }) };
}

function roomOf({ rooms }: Import): Pick<Result, "room"> {
  const room = rooms.flatMap(({ account_id, limit, free }) =>
    Number.isFinite(limit) ? { account_id, limit, free } : [],
  );
  return room.length > 0 ? { room } : {};
}

/**
 * Imports the rows, and puts each one's result in `results`. If it throws `Conflict`, only the rows that were saved
 * have a result, so a retry handles just the rest.
 */
async function importRows(call: Call, rows: ImportRow[], options: Options, results: Result[]): Promise<void> {
  const known = await findKnown(
    call.table,
    rows.map(({ hash }) => hash),
  );
  const earlier = await importedKeys(call, known);
  const added = new NewKeys(call, rows, options.dry_run);

  async function judge(row: ImportRow): Promise<Result> {
    if (row.hash.value === call.rootKeyHash) return { status: "exists" };
    const twin = added.imports.find((other) => other.row.hash.value === row.hash.value);
    if (twin) return options.dry_run ? { status: "exists" } : { status: "exists", key_id: twin.key.id };
    const { importedAs, tokenOf } = known.get(row.hash.value) as Known;
    if (importedAs) {
      const standing = standingOf(row, importedAs, earlier.get(importedAs));
      if (options.update && standing.differs && !standing.ended) {
        results[row.index] = await correct(call, row, importedAs, options.dry_run);
        return results[row.index] as Result;
      }
      if (!(options.reimport_deleted && standing.ended === "deleted")) return standing;
      if (tokenOf) return { ...standing, message: `${standing.message} ${STILL_ON_RECORD}` };
    } else if (tokenOf) return { status: "exists", key_id: tokenOf };

    const judged = await added.judge(row, importedAs);
    const room = options.dry_run && roomOf(judged);
    try {
      added.add(row, judged);
    } catch (error) {
      return { ...failure(error), ...room };
    }
    return { ...newResult(judged, options), ...room };
  }

  const judged: Result[] = [];
  for (const row of rows) judged[row.index] = await judge(row).catch(failure);
  if (!options.dry_run) {
    for await (const { row } of saveImports(call.table, added.imports))
      results[row.index] = judged[row.index] as Result;
  }
  Object.assign(results, judged);
}

export const importKeys: Handler<"importKeys"> = async (first, { body: { keys, ...options } }) => {
  assertInRootAccount(first.principal);
  if (!options.dry_run) await allowUncheckedTokens(first);
  const results: Result[] = [];
  const rows = readRows(keys, results);
  const waiting = (): ImportRow[] => rows.filter(({ index }) => !results[index]);
  // If the principal's own key is revoked during the import, the reply still says which rows were saved.
  await retryingChange(first, (call) => importRows(call, waiting(), options, results)).catch((error) => {
    const refused = failure(error);
    for (const { index } of waiting()) results[index] = refused;
  });
  return { results };
};
