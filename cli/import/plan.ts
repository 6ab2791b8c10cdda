/** Decides what to do with each row, before anything is sent. */
import { importedKey } from "../../functions/contract/requests.ts";
import { describeProblems } from "../../functions/rules/errors.ts";
import { TokenSpotter } from "../../functions/rules/keys/tokens-in-imported-fields.ts";
import { problemsOf } from "../../functions/rules/settings/shared-schemas.ts";
import type { ImportKeyInput, ImportResult } from "../../provider/client/types.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { type ColumnFlags, Layout } from "./layout.ts";
import { lifetimeOf } from "./lifetime.ts";
import { Row } from "./row.ts";
import { assertNoDigests, type Secret, secretOf } from "./secrets.ts";
import { blanksOf, settingsOf } from "./settings.ts";
import type { KeyKind } from "./sources/conventions.ts";
import type { Source } from "./sources/source.ts";
import type { Cell, SourceRow } from "./values.ts";

export interface Outcome
  extends Pick<ImportResult, "key_id" | "message" | "ended" | "differs" | "updated" | "widened"> {
  status: ImportResult["status"] | "skipped";
}

export interface Planned {
  line: number;
  /** Set for every row whose hash could be read. */
  secret?: Secret;
  /** What to send, for a row that has no outcome yet. */
  key?: ImportKeyInput;
  /** Set when the old system no longer accepts the key. */
  hasEnded?: boolean;
  outcome?: Outcome;
  warnings: string[];
  dropped?: string[];
}

export interface Choices extends ColumnFlags {
  keyKind?: KeyKind | undefined;
  /** For rows that have none of their own. */
  defaults: Partial<ImportKeyInput>;
  /** From `--check-token`. */
  knownToken?: string | undefined;
}

/** Far more than a key can hold, so a longer cell fails its row without being searched for tokens. */
const MOST_CELL_LENGTH = 100_000;

function failed({ line, secret }: Pick<Planned, "line" | "secret">, message: string): Planned {
  return { line, ...(secret && { secret }), outcome: { status: "failed", message }, warnings: [] };
}

/** Takes each row that has not failed one step further. A mistake in one row is that row's alone. */
function each<A extends { line: number }, B>(rows: (A | Planned)[], step: (row: A) => B): (B | Planned)[] {
  return rows.map((row) => {
    try {
      return "outcome" in row ? row : step(row as A);
    } catch (error) {
      if (error instanceof UsageError) return failed(row, error.message);
      if (error instanceof RangeError) return failed(row, "has a cell that is nested too deeply");
      throw error;
    }
  });
}

function defined(fields: object): object {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

interface Read {
  line: number;
  row: Row;
  secret: Secret;
}

function planRow({ line, row, secret }: Read, spotter: TokenSpotter, choices: Choices, now: number): Planned {
  const lifetime = lifetimeOf(row, now);
  if ("ended" in lifetime)
    return { line, secret, hasEnded: true, outcome: { status: "skipped", message: lifetime.ended }, warnings: [] };

  const holdsToken = (value: unknown): boolean =>
    JSON.stringify(value).length < MOST_CELL_LENGTH && spotter.isIn(value);
  const key = {
    ...blanksOf(row),
    ...defined(choices.defaults),
    ...defined(settingsOf(row, holdsToken)),
    ...lifetime.expiry,
    hash: secret.hash,
    key_prefix: secret.key_prefix,
  } as ImportKeyInput;
  if (key.expires_in) delete key.expires_at;
  if (key.scope === undefined) throw new UsageError("has no scope; give one for such rows with --scope");
  const { data, error } = importedKey.safeParse(key);
  const problems = error && describeProblems(problemsOf(error, "row"));
  if (problems) throw new UsageError(holdsToken(problems) ? "has a token as the name of an entry" : problems);
  const field = spotter.fieldOf(data as object);
  if (field) {
    throw new UsageError(
      `has a token in another column too, which would be stored as its ${field}; leave that out with --ignore-column`,
    );
  }
  return { line, secret, key, warnings: row.warnings, dropped: row.dropped };
}

function rightsOf({ key }: Planned): string {
  return JSON.stringify(key ? { ...key, name: "", description: "", metadata: {}, key_prefix: "" } : null);
}

/** A key that is listed as both active and revoked must not go in at all. */
function resolveRepeats(plan: Planned[]): Planned[] {
  const firsts = new Map<string, Planned>();
  const disagreeing = new Map<string, Planned>();
  for (const row of plan) {
    if (!row.secret || row.outcome?.status === "failed") continue;
    const first = firsts.get(row.secret.hash.value);
    if (!first) firsts.set(row.secret.hash.value, row);
    else if (rightsOf(first) !== rightsOf(row)) disagreeing.set(row.secret.hash.value, row);
  }
  return plan.map((row) => {
    const [first, other] = [firsts.get(row.secret?.hash.value ?? ""), disagreeing.get(row.secret?.hash.value ?? "")];
    if (first && other) return failed(row, `lines ${first.line} and ${other.line} set up the same key differently`);
    if (!first || first === row || row.outcome?.status === "failed") return row;
    return { line: row.line, outcome: { status: "skipped", message: `it repeats line ${first.line}` }, warnings: [] };
  });
}

export function planImport(given: SourceRow[], source: Source, choices: Choices, now: number): Planned[] {
  const unwrapped = each(given, (one: SourceRow) => {
    if ("problem" in one) throw new UsageError(one.problem);
    return { line: one.line, cells: source.unwrap?.(one.cells) ?? one.cells };
  });
  const layout = new Layout(
    source,
    unwrapped.flatMap((one) => ("cells" in one ? [one.cells] : [])),
    choices,
  );
  const rows = each(unwrapped, ({ line, cells }: { line: number; cells: Cell[] }) => ({
    line,
    row: new Row(cells, layout),
  }));
  const { keyKind, knownToken } = choices;
  if (!keyKind && !source.keyIs) assertNoDigests(rows.filter((one) => "row" in one));
  const read = each(rows, ({ line, row }: Omit<Read, "secret">) => ({ line, row, secret: secretOf(row, keyKind) }));

  // One row may hold another's token, such as that of the key which it replaced.
  const spotter = new TokenSpotter(
    read.flatMap(({ secret }) => (secret ? { ...secret.hash, prefix: secret.key_prefix ?? "" } : [])),
    [...read.flatMap(({ secret }) => secret?.token ?? []), ...(knownToken ? [knownToken] : [])],
  );
  const planned = each(read, (one: Read) => {
    source.adapt?.(one.row, now);
    return planRow(one, spotter, choices, now);
  });
  return resolveRepeats(planned);
}
