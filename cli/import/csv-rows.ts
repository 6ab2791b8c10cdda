import { CsvError, type Options, parse } from "csv-parse/sync";
import { quotable } from "../../functions/rules/errors.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { documentedUse, isSecret, plainName, type Use } from "./columns.ts";
import type { SourceRow } from "./values.ts";

type UseOf = (name: string) => Use | undefined;

const SEPARATORS = [",", ";", "\t", "|"];
/** A title, or Excel's `sep=` line, may stand above the header. */
const MOST_LINES_ABOVE_HEADER = 20;

/** The line and separator that give the most known columns, one of them for the key. */
function findHeader(lines: string[], useOf: UseOf): { index: number; delimiter: string } {
  const candidates = lines.slice(0, MOST_LINES_ABOVE_HEADER).flatMap((line, index) =>
    SEPARATORS.map((delimiter) => {
      const uses = line.split(delimiter).map((name) => useOf(name));
      return { index, delimiter, known: uses.some(isSecret) ? uses.filter(Boolean).length : 0 };
    }),
  );
  const best = candidates.reduce((a, b) => (b.known > a.known ? b : a));
  if (best.known > 0) return best;
  throw new UsageError(
    "The file doesn't start as JSON does, and has no header that names a CSV column hash, key or plaintext. For another name, add --column hash=NAME or --column plaintext=NAME.",
  );
}

/** API Gateway's format lets single quotes hold a list: 'a,b'. */
function joinSingleQuoted(cells: string[]): string[] {
  const from = cells.findIndex((cell) => /^'[\w-]+$/.test(cell));
  const to = cells.findIndex((cell, index) => index > from && /^[\w-]+'$/.test(cell));
  if (from < 0 || to < 0) return cells;
  const list = cells.slice(from, to + 1).join(",");
  return cells.toSpliced(from, to - from + 1, list.slice(1, -1));
}

function rowOf(header: string[], given: string[], line: number): SourceRow {
  const cells = given.length > header.length ? joinSingleQuoted(given) : given;
  // A row that was cut short may have lost the very cell that disables its key.
  const isShort = cells.length <= header.findLastIndex(Boolean);
  if (isShort || cells.some((cell, index) => cell && !header[index])) {
    const named = header.filter(Boolean).length;
    return { line, problem: `has ${cells.length} cells, which don't line up with the header's ${named} names` };
  }
  return { line, cells: header.flatMap((name, index) => (name ? [[name, cells[index]]] : [])) };
}

function misplacedQuote(line: number): UsageError {
  return new UsageError(`The row on line ${line} has a quote that is out of place.`);
}

/** Stray quotes are forgiven within a line. Across lines one would swallow the next rows, tokens and all, into a cell. */
function hasRunawayQuote(lines: string[], options: Options): boolean {
  try {
    if (lines.length > 1) parse(lines.join("\n"), options);
    return false;
  } catch {
    return true;
  }
}

export function csvRows(text: string, useOf: UseOf = documentedUse): SourceRow[] {
  const lines = text.split("\n");
  const { index, delimiter } = findHeader(lines, useOf);
  const options = { delimiter, record_delimiter: "\n", relax_column_count: true, trim: delimiter !== "\t" };
  const rows: SourceRow[] = [];
  let header: string[] | undefined;
  let line = index + 1;
  const take = (record: string[], read: { lines: number }): null => {
    const lastLine = index + read.lines;
    const cells = record.map((cell) => cell.trim());
    const isHeader = cells.every((cell, at) => cell === header?.[at]);
    if (hasRunawayQuote(lines.slice(line - 1, lastLine), options)) throw misplacedQuote(line);
    if (!header) header = cells;
    else if (!isHeader && cells.some(Boolean)) rows.push(rowOf(header, cells, line));
    line = lastLine + 1;
    return null;
  };
  try {
    parse(lines.slice(index).join("\n"), { ...options, relax_quotes: true, on_record: take });
  } catch (error) {
    // The parser's own message quotes the cell.
    if (error instanceof CsvError) throw misplacedQuote(line);
    throw error;
  }
  const names = (header ?? []).map(plainName).filter(Boolean);
  const twice = names.find((name, at) => names.indexOf(name) !== at);
  if (twice) throw new UsageError(`The header on line ${index + 1} names the column ${quotable(twice)} twice.`);
  return rows;
}
