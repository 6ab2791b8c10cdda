/** Tells the user what each row became. */
import { importedKey, NAME_OF_IMPORTS } from "../../functions/contract/requests.ts";
import { LOOKUP_PREFIX_LENGTH } from "../../functions/rules/keys/token.ts";
import { groupsOf } from "../../functions/runtime/batches.ts";
import type { ImportKeyInput } from "../../provider/client/types.ts";
import { EXIT } from "../terminal/exit-codes.ts";
import { limitText, namedLimitText, scopeText, timeText } from "../terminal/format-values.ts";
import { type Columns, note, type OutputFlags, printOutcome, printTable } from "../terminal/output.ts";
import type { Outcome, Planned } from "./plan.ts";
import type { SourceName } from "./sources/names.ts";

/** The rest of the rows that share a warning are given by their lines alone. */
const MOST_NAMED = 10;

type Settings = Omit<ReturnType<typeof importedKey.parse>, "hash">;
type Entry = Planned & { row: number; outcome: Outcome; becomes: Settings | undefined };

function settingsOf(key: ImportKeyInput): Settings {
  const { hash: _hash, ...settings } = importedKey.parse(key);
  return settings;
}

function limitsText({ rate_limit, quota, limits, allowed_ips }: Settings): string | null {
  const all = [
    rate_limit && `rate=${limitText(rate_limit)}`,
    quota && `quota=${limitText(quota)}`,
    ...Object.entries(limits ?? {}).map(namedLimitText),
    allowed_ips && `from=${allowed_ips.join(",")}`,
  ];
  return all.filter(Boolean).join(" ") || null;
}

function expiryText({ expires_at, expires_in }: Settings): string {
  return expires_in ? `after ${expires_in}` : (timeText(expires_at ?? null) ?? "never");
}

/** A key that is already there keeps what its row doesn't speak of, so a default would be untrue of it. */
function unlessKept({ key, outcome }: Entry, fields: (keyof ImportKeyInput)[], text: string | null): string | null {
  return outcome.status === "exists" && fields.every((field) => key?.[field] === undefined) ? "(kept)" : text;
}

const COLUMNS: Columns<Entry & { becomes: Settings }> = {
  LINE: ({ line }) => line,
  RESULT: ({ outcome: { status, updated } }) => (status === "imported" ? "new" : updated?.length ? "update" : status),
  NAME: (entry) => unlessKept(entry, ["name"], entry.becomes.name),
  ACCOUNT: (entry) => unlessKept(entry, ["account_id"], entry.becomes.account_id ?? "root"),
  STATE: (entry) =>
    [
      unlessKept(entry, ["environment"], entry.becomes.environment),
      ...(entry.becomes.disabled ? ["disabled"] : []),
    ].join(),
  SCOPE: ({ becomes }) => becomes.scope && scopeText(becomes.scope),
  EXPIRES: (entry) => unlessKept(entry, ["expires_at", "expires_in"], expiryText(entry.becomes)),
  LIMITS: (entry) => unlessKept(entry, ["rate_limit", "quota", "limits", "allowed_ips"], limitsText(entry.becomes)),
  DROPPED: ({ dropped }) => dropped?.join(",") || null,
};

/** Such as `4, 7-9`. */
function inRanges(numbers: number[]): string {
  const ranges: number[][] = [];
  for (const number of numbers) {
    const last = ranges.at(-1);
    if (last?.at(-1) === number - 1) last[1] = number;
    else ranges.push([number]);
  }
  return ranges.map((range) => range.join("-")).join(", ");
}

function noteWarnings(entries: Entry[], place: "line" | "row"): void {
  const all = entries.flatMap((entry) => entry.warnings.map((warning) => ({ entry, warning })));
  for (const group of groupsOf(all, ({ warning }) => warning)) {
    const rows = group.map(({ entry }) => entry);
    const named = rows.slice(0, MOST_NAMED).map((entry) => {
      const name = entry.key ? entry.key.name : entry.outcome.key_id;
      return name && name !== NAME_OF_IMPORTS ? `${entry[place]} (${name})` : entry[place];
    });
    const rest = inRanges(rows.slice(MOST_NAMED).map((entry) => entry[place]));
    note(
      `Warning for ${place}${rows.length > 1 ? "s" : ""} ${[...named, ...(rest ? [rest] : [])].join(", ")}: ${group[0]?.warning}.`,
    );
  }
  const shown = entries.flatMap(({ key }) => [
    ...(key?.description ? ["description"] : []),
    ...Object.keys(key?.metadata ?? {}).map((name) => `metadata.${name}`),
  ]);
  const fields = [...new Set(shown)];
  if (fields.length === 0) return;
  const more = fields.length > MOST_NAMED ? ` and ${fields.length - MOST_NAMED} more` : "";
  note(`Each key's holder can read its ${fields.slice(0, MOST_NAMED).join(", ")}${more} at /v1/key/info.`);
}

/** Only a token's start is kept, and in some systems that is the same for every token. A pair may be chance. */
function noteSharedPrefixes(entries: Entry[]): void {
  const prefixes = entries.flatMap(({ key, outcome }) => (outcome.status === "imported" && key?.key_prefix) || []);
  const sharing = groupsOf(prefixes, (prefix) => prefix).filter((group) => group.length > 2);
  if (sharing.length === 0) return;
  note(
    `${sharing.flat().length} keys show the same prefix as others, since at most ${LOOKUP_PREFIX_LENGTH} characters are kept. Tell them apart by name, or search by a whole token.`,
  );
}

export function report(
  plan: Planned[],
  source: SourceName,
  flags: OutputFlags & { dryRun?: boolean | undefined },
): void {
  const entries = plan.flatMap(({ outcome, ...planned }, index): Entry[] => {
    const becomes = flags.dryRun && planned.key ? settingsOf(planned.key) : undefined;
    return outcome ? [{ ...planned, row: index + 1, outcome, becomes }] : [];
  });
  // In JSON that is all on one line, the line says nothing.
  const sharesLines = new Set(plan.map(({ line }) => line)).size < plan.length;
  if (!flags.json) {
    const shown = entries.flatMap(({ becomes, ...entry }) => (becomes ? { ...entry, becomes } : []));
    if (shown.length > 0) printTable(shown, sharesLines ? { ROW: ({ row }) => row, ...COLUMNS } : COLUMNS);
    for (const {
      line,
      row,
      outcome: { status, message },
    } of entries) {
      if (message)
        note(
          `line ${line}${sharesLines ? `, row ${row}` : ""}: ${status === "exists" ? "already there" : status}: ${message}`,
        );
    }
  }
  noteWarnings(entries, sharesLines ? "row" : "line");
  noteSharedPrefixes(entries);

  const count = (status: Outcome["status"]): number =>
    entries.filter(({ outcome }) => outcome.status === status).length;
  const [imported, exists, skipped, failed] = [count("imported"), count("exists"), count("skipped"), count("failed")];
  const updated = entries.filter(({ outcome }) => outcome.updated?.length).length;
  const unsent = plan.length - entries.length;
  const summary = [
    flags.dryRun ? `Dry run: ${imported} to import` : `${imported} imported`,
    `, ${exists} already there, ${skipped} skipped, ${failed} failed${unsent > 0 ? `, ${unsent} not done` : ""}.`,
    updated > 0 ? ` ${updated} ${flags.dryRun ? "to update" : "updated"}.` : "",
  ];
  const rows = entries.map(({ line, row, outcome, warnings, becomes, dropped }) => ({
    ...{ line, row, ...outcome },
    ...(warnings.length > 0 && { warnings }),
    ...(becomes && { becomes, dropped }),
  }));
  const counts = { imported, exists, skipped, failed, not_done: unsent, updated };
  printOutcome({ dry_run: flags.dryRun ?? false, source, ...counts, rows }, summary.join(""), flags);
  if (failed + unsent > 0) process.exitCode ||= EXIT.no;
}
