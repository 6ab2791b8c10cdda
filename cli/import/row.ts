/** One row of a file, read by the meaning of its columns. A cell that can't be read is an error, never a default. */
import { instant } from "../../functions/keys/fields.ts";
import { timestamp } from "../../functions/keys/time.ts";
import { parseJson } from "../../functions/runtime/text.ts";
import { UsageError } from "../exit.ts";
import { COLUMNS, type Meaning, plainName } from "./columns.ts";

export type Cell = [name: string, value: unknown];
export type SourceRow = { line: number; cells: Cell[] } | { line: number; problem: string };

const SQL_TIME = /^(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)?$/i;

/** Databases write a missing value in several ways. */
export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === "string" && /^(?:null|\\N|)$/i.test(value.trim()));
}

export function booleanOf(value: unknown): boolean | undefined {
  const text = typeof value === "object" ? "" : String(value).trim();
  if (/^(?:true|t|yes|y|1|1\.0)$/i.test(text)) return true;
  return /^(?:false|f|no|n|0|0\.0)$/i.test(text) ? false : undefined;
}

export function countOf(value: unknown, what: string): number {
  const text = typeof value === "object" ? "" : String(value);
  // pandas writes 100.0 in a column that has blanks. With three zeros it could be a thousands separator.
  if (/^\d{1,15}(?:\.00?)?$/.test(text)) return Number(text);
  throw new UsageError(`${what} must be a whole number, in plain digits`);
}

/** Unix seconds or milliseconds, or a time that starts with its year. One with no offset is UTC, as databases keep it. */
export function timeOf(value: unknown): string | undefined {
  const text = typeof value === "object" ? "" : String(value).replace(/^(\d+)\.0$/, "$1");
  if (/^\d{10}$|^\d{12,13}$/.test(text)) return timestamp(Number(text) * (text.length === 10 ? 1000 : 1));
  const [, year, month, day, minute = "00:00", second = ":00", hours = "+00", minutes = "00"] =
    SQL_TIME.exec(text) ?? [];
  return instant.safeParse(`${year}-${month}-${day}T${minute}${second}${hours}:${minutes}`).data;
}

/** A database keeps JSON as text, and better-auth has been known to encode it twice. */
export function unpacked(value: unknown, what: string): unknown {
  if (typeof value !== "string" || !/^(?:[[{]|"[[{n])/.test(value)) return value;
  const json = parseJson(value);
  if ("problem" in json) throw new UsageError(`${what} is not valid JSON`);
  return isBlank(json.value) ? undefined : unpacked(json.value, what);
}

export class Row {
  /** By plain name, blank ones included. */
  readonly cells: Map<string, Cell> = new Map();

  constructor(cells: Cell[]) {
    for (const [name, value] of cells) {
      if (this.cells.has(plainName(name))) throw new UsageError(`has the column ${plainName(name)} twice`);
      this.cells.set(plainName(name), [name, typeof value === "string" ? value.trim() : value]);
    }
  }

  /** The cells with this meaning that hold something. */
  all(meaning: Meaning): Cell[] {
    return COLUMNS[meaning].flatMap((name) => {
      const cell = this.cells.get(name);
      return cell && !isBlank(cell[1]) ? [cell] : [];
    });
  }

  /** `read` gets the value, and the column's name as the file spells it. */
  read<T>(meaning: Meaning, read: (value: unknown, name: string) => T): T | undefined {
    const [first, ...others] = this.all(meaning);
    if (!first) return undefined;
    const other = others.find(([, value]) => JSON.stringify(value) !== JSON.stringify(first[1]));
    if (other) throw new UsageError(`${first[0]} and ${other[0]} differ; leave one out with --ignore-column`);
    return read(first[1], first[0]);
  }

  text(meaning: Meaning): string | undefined {
    return this.read(meaning, (value, name) => {
      if (typeof value === "object") throw new UsageError(`${name} must be text`);
      return String(value);
    });
  }

  boolean(meaning: Meaning): boolean | undefined {
    return this.read(meaning, (value, name) => {
      const read = booleanOf(value);
      if (read === undefined) throw new UsageError(`${name} must be true or false`);
      return read;
    });
  }

  count(meaning: Meaning): number | undefined {
    return this.read(meaning, countOf);
  }

  json(meaning: Meaning): unknown {
    return this.read(meaning, unpacked);
  }
}
