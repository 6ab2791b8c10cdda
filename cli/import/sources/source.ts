/** What import knows of one system whose keys it can read. */
import type { Row } from "../row.ts";
import type { Cell } from "../values.ts";
import type { Conventions } from "./conventions.ts";

export interface Source extends Conventions {
  /** Whether the file has the whole layout of one of its exports. `columns` are plain names, from every row. */
  recognises(columns: Set<string>, rows: Cell[][]): boolean;
  /** What its exports don't say. */
  caution?: string;
  /** Takes a row's values out of their wrappers, before its columns are looked at. */
  unwrap?(cells: Cell[]): Cell[];
  /** Applies its own rules to a row, before the row is read. */
  adapt?(row: Row, now: number): void;
}

/** Whether the file has every column of one of these layouts, each given as plain names with spaces between them. */
export function hasLayout(columns: Set<string>, ...layouts: string[]): boolean {
  return layouts.some((layout) => layout.split(" ").every((name) => columns.has(name)));
}

/** For a layout of few and common names, where any other column makes the file somebody's own table. */
export function isJust(columns: Set<string>, always: string, sometimes: string): boolean {
  return hasLayout(columns, always) && [...columns].every((name) => `${always} ${sometimes}`.split(" ").includes(name));
}
