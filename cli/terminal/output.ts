/** Results go to stdout and remarks to stderr. All of it passes through here, since much of it is other people's text. */
import { DEFAULT_KEY_FORMAT, displayPrefix, tokenPattern } from "../../functions/rules/keys/token.ts";

export interface OutputFlags {
  json?: boolean;
}

/** A heading, and how to fill its cells. */
export type Columns<T> = Record<string, (row: T) => string | number | null | undefined>;

/** Control and direction characters. A joiner after non-ASCII text is part of a word or an emoji, and stays. */
const INVISIBLE = /(?!(?<=[^\p{ASCII}\p{C}\s])[\u200c\u200d])[\p{Cc}\p{Cf}\u2028\u2029]/gu;
/** GitHub's runner takes `::` at the start of a line, and `##[` anywhere in one, for a command. */
const WORKFLOW_COMMAND = /(?<=^\s*):(?=:)|#(?=#\[)/g;
const TOKENS = new RegExp(tokenPattern(DEFAULT_KEY_FORMAT), "g");
const WIDEST_COLUMN = 48;

function escaped(text: string): string {
  return text.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** The escapes are JSON's, so a line of JSON keeps its value. */
function inert(line: string): string {
  return line.replace(INVISIBLE, escaped).replace(WORKFLOW_COMMAND, escaped);
}

function printable(line: string): string {
  return inert(line.replace(TOKENS, (token) => `${displayPrefix(token)}…`));
}

export function print(line: string): void {
  process.stdout.write(`${printable(line)}\n`);
}

export function note(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export function jsonText(value: unknown): string {
  return JSON.stringify(value, null, 2).split("\n").map(inert).join("\n");
}

export function printJson(value: unknown): void {
  process.stdout.write(`${jsonText(value)}\n`);
}

/** Nothing is cut: a cell that is too long pushes the rest of its own row along. */
function aligned(rows: string[][]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [index, cell] of row.entries()) {
      widths[index] = Math.max(widths[index] ?? 0, Math.min(cell.length, WIDEST_COLUMN));
    }
  }
  return cells.map((row) =>
    row
      .map((cell, index) => cell.padEnd(widths[index] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

export function tableLines<T>(rows: T[], columns: Columns<T>): string[] {
  const cellsOf = (row: T): string[] => Object.values(columns).map((cell) => String(cell(row) ?? "-"));
  return aligned([Object.keys(columns), ...rows.map(cellsOf)]);
}

export function printTable<T>(rows: T[], columns: Columns<T>): void {
  for (const line of tableLines(rows, columns)) print(line);
}

export function printList<T>(rows: T[], columns: Columns<T>, flags: OutputFlags, whenEmpty: string): void {
  if (flags.json) printJson(rows);
  else if (rows.length === 0) note(whenEmpty);
  else printTable(rows, columns);
}

export function printRecord<T>(record: T, fields: Columns<T>, flags: OutputFlags): void {
  if (flags.json) printJson(record);
  else aligned(Object.entries(fields).map(([label, cell]) => [label, String(cell(record) ?? "-")])).forEach(print);
}

/** For a change whose reply says little: JSON for scripts, or one sentence. */
export function printOutcome(outcome: object, sentence: string, flags: OutputFlags): void {
  if (flags.json) printJson(outcome);
  else print(sentence);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
