/** CSV that a spreadsheet opens without running a cell as a formula, or turning an id into a number or a date. */
import { print } from "../terminal/output.ts";

/** Our own ids and times start with a digit, but no spreadsheet takes them for anything but text. */
const UUID_OR_TIME = /^(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4}-\d\d-\d\dT[\d:.]+Z)$/;
const MONTH =
  "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?";
/** Text that starts with a letter is left alone, unless it is a truth value or a date such as `mar-1`. */
const CONVERTIBLE = new RegExp(`^(?:\\P{L}|(?:true|false)\\s*$|(?:${MONTH})\\P{L}+$)`, "iu");
/** In many countries a spreadsheet splits a line at semicolons, even between quotes, so a cell can start there too. */
const FORMULA_AFTER_SEMICOLON = /;(?=[\s"]*[=+\-@])/g;

export function csvCell(value: string | number | null): string {
  if (typeof value !== "string") return String(value ?? "");
  const marked = CONVERTIBLE.test(value) && !UUID_OR_TIME.test(value) ? `'${value}` : value;
  const text = marked.replace(FORMULA_AFTER_SEMICOLON, ";'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `print` escapes tabs and line breaks, so each row is one line. */
export function printCsv(rows: (string | number | null)[][]): void {
  for (const row of rows) print(row.map(csvCell).join(","));
}
