/** Cells as databases and spreadsheets write them. One that can't be read is an error, never a default. */
import { instant } from "../../functions/rules/settings/shared-schemas.ts";
import { timestamp } from "../../functions/rules/time.ts";
import { parseJson } from "../../functions/runtime/text.ts";
import { listOf } from "../commands/flags-to-fields.ts";
import { UsageError } from "../terminal/exit-codes.ts";

export type Cell = [name: string, value: unknown];
export type SourceRow = { line: number; cells: Cell[] } | { line: number; problem: string };

const SQL_TIME =
  /^(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?(?: [A-Z]{3,4})?)?$/i;
/** An entry of PostgreSQL's `{a,"b c"}`, and the comma after it. */
const ARRAY_ENTRY = /\s*(?:"((?:[^"\\]|\\.)*)"|([^",{}]+))(?:,|$)/gy;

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

export function isEmptyCell(value: unknown): boolean {
  if (isBlank(value)) return true;
  return typeof value === "object" ? Object.keys(value as object).length === 0 : /^(?:\[\]|\{\})$/.test(String(value));
}

/** Unix seconds or milliseconds, or a time that starts with its year. One with no offset is UTC, as databases keep it. */
export function timeOf(value: unknown): string | undefined {
  const text = typeof value === "object" ? "" : String(value).replace(/^(\d+)\.\d+$/, "$1");
  if (/^\d{10}$|^\d{12,13}$/.test(text)) return timestamp(Number(text) * (text.length === 10 ? 1000 : 1));
  const [, year, month, day, minute = "00:00", second = ":00", hours = "+00", minutes = "00"] =
    SQL_TIME.exec(text) ?? [];
  return instant.safeParse(`${year}-${month}-${day}T${minute}${second}${hours}:${minutes}`).data;
}

function postgresArray(text: string): string[] | undefined {
  if (!(text.startsWith("{") && text.endsWith("}"))) return undefined;
  const inner = text.slice(1, -1);
  const entries = [...inner.matchAll(ARRAY_ENTRY)];
  if (entries.reduce((length, [whole]) => length + whole.length, 0) < inner.length) return undefined;
  return entries.map(([, quoted, bare]) => bare?.trim() ?? (quoted ?? "").replace(/\\(.)/g, "$1"));
}

/** A database keeps JSON and arrays as text, and better-auth has been known to encode JSON twice. */
export function unpacked(value: unknown, what: string): unknown {
  if (typeof value !== "string" || !/^(?:[[{]|"[[{n])/.test(value)) return value;
  const json = parseJson(value);
  if ("value" in json) return isBlank(json.value) ? undefined : unpacked(json.value, what);
  const array = postgresArray(value);
  if (!array) throw new UsageError(`${what} is not valid JSON`);
  return array;
}

/** A list, or words with separators between them. Anything else is given back as it is. */
export function listIn(cell: unknown, name: string): unknown {
  const given = unpacked(cell, name);
  if (isEmptyCell(given) && given !== undefined) return [];
  return typeof given === "string" ? listOf([given]) : given;
}
