/** Decides what to do with each row, before anything is sent. */
import { importedKey } from "../../functions/contract/requests.ts";
import { describeProblems, quotable } from "../../functions/keys/errors.ts";
import { problemsOf } from "../../functions/keys/fields.ts";
import type { ImportKeyInput, ImportResult } from "../../provider/client/types.ts";
import { UsageError } from "../exit.ts";
import { note } from "../output.ts";
import { holdsSecret, isKnown, NOT_ENFORCED, plainName } from "./columns.ts";
import { type Cell, Row, type SourceRow } from "./row.ts";
import { type KeyKind, keyKindOf, secretOf } from "./secrets.ts";
import { isEmptyCell, settingsOf, whyEnded } from "./settings.ts";

export interface Outcome {
  status: ImportResult["status"] | "skipped";
  key_id?: string | undefined;
  message?: string | undefined;
}

export interface Planned {
  line: number;
  hash?: string;
  /** What to send, for a row that has no outcome yet. */
  key?: ImportKeyInput;
  outcome?: Outcome;
}

export interface Choices {
  ignored: string[];
  keyKind: KeyKind | undefined;
  /** For rows that have none of their own. */
  defaults: Partial<ImportKeyInput>;
}

const MOST_COLUMNS_NAMED = 20;

function failedAt(line: number, message: string): Planned {
  return { line, outcome: { status: "failed", message } };
}

/** A mistake in one row is that row's alone. */
function atLine<T>(line: number, read: () => T): T | Planned {
  try {
    return read();
  } catch (error) {
    if (error instanceof UsageError) return failedAt(line, error.message);
    throw error;
  }
}

/** A column that we can't read might be the one that bans a key, so only the user may drop it. */
function checkColumns(cells: Cell[]): void {
  if (cells.length > 0 && !cells.some(([name]) => holdsSecret(name))) {
    throw new UsageError("No row has a hash, key, value or plaintext. API Gateway lists values with --include-values.");
  }
  const used = [...new Set(cells.filter(([, value]) => !isEmptyCell(value)).map(([name]) => name))];
  const unknown = used.filter((name) => !isKnown(name)).slice(0, MOST_COLUMNS_NAMED);
  if (unknown.length > 0) {
    const flags = unknown.map((name) => `--ignore-column ${quotable(plainName(name)) || "''"}`).join(" ");
    throw new UsageError(
      `Nothing was imported: the file has columns that import can't carry over, and they might restrict a key. Rename them, or leave them out with: ${flags}`,
    );
  }
  for (const name of used.filter((one) => NOT_ENFORCED.has(plainName(one)))) {
    note(
      `Warning: ${name} is kept in metadata and NOT enforced. Give what it stood for with --scope, --rate-limit and --quota.`,
    );
  }
}

function planRow(row: Row, line: number, keyKind: KeyKind, defaults: Choices["defaults"], now: number): Planned {
  const { token, ...secret } = secretOf(row, keyKind);
  const hash = secret.hash.value;
  const ended = whyEnded(row, now);
  if (ended) return { line, hash, outcome: { status: "skipped", message: ended } };

  const own = Object.entries(settingsOf(row)).filter(([, value]) => value !== undefined);
  const key: ImportKeyInput = { ...defaults, ...Object.fromEntries(own), ...secret };
  if (key.scope === undefined) throw new UsageError("has no scope; give one for such rows with --scope");
  const { data, error } = importedKey.safeParse(key);
  if (error) throw new UsageError(describeProblems(problemsOf(error, "row")));
  // As the schema cut it, in case the column held whole tokens.
  key.key_prefix = data.key_prefix;
  if (token && JSON.stringify(key).includes(token)) {
    throw new UsageError("has its token in another column too, where it would be stored; use --ignore-column");
  }
  return { line, hash, key };
}

function rightsOf({ key }: Planned): string {
  return JSON.stringify(key ? { ...key, name: "", description: "", metadata: {}, key_prefix: "" } : null);
}

/** The first import of a hash is final, so a key that is listed as both active and revoked must not go in at all. */
function settleRepeats(plan: Planned[]): Planned[] {
  const firsts = new Map<string, Planned>();
  const disagreeing = new Map<string, Planned>();
  for (const row of plan) {
    if (row.hash === undefined) continue;
    const first = firsts.get(row.hash);
    if (!first) firsts.set(row.hash, row);
    else if (rightsOf(first) !== rightsOf(row)) disagreeing.set(row.hash, row);
  }
  return plan.map((row) => {
    const [first, other] = [firsts.get(row.hash ?? ""), disagreeing.get(row.hash ?? "")];
    if (first && other)
      return failedAt(row.line, `lines ${first.line} and ${other.line} set up the same key differently`);
    if (!first || first === row) return row;
    return { line: row.line, outcome: { status: "skipped", message: `it repeats line ${first.line}` } };
  });
}

export function planImport(source: SourceRow[], { ignored, keyKind, defaults }: Choices, now: number): Planned[] {
  const dropped = new Set(ignored.map(plainName));
  const read = source.map(({ line, ...given }) => {
    if ("problem" in given) return failedAt(line, given.problem);
    return atLine(line, () => ({ line, row: new Row(given.cells.filter(([name]) => !dropped.has(plainName(name)))) }));
  });
  const rows = read.flatMap((one) => ("row" in one ? [one.row] : []));
  checkColumns(rows.flatMap((row) => [...row.cells.values()]));
  const kind = keyKind ?? keyKindOf(rows);
  return settleRepeats(
    read.map((one) => ("row" in one ? atLine(one.line, () => planRow(one.row, one.line, kind, defaults, now)) : one)),
  );
}
