/** One row of a file, read by the meaning of its columns, with what there is to tell the user about it. */
import { UsageError } from "../terminal/exit-codes.ts";
import { type Meaning, meaningOf, plainName, type Use } from "./columns.ts";
import type { Layout } from "./layout.ts";
import { booleanOf, type Cell, countOf, isBlank, isEmptyCell, unpacked } from "./values.ts";

export class Row {
  readonly layout: Layout;
  /** Those that hold something. */
  readonly cells: Cell[];
  readonly warnings: string[] = [];
  /** The names of the columns whose values don't reach the key. */
  readonly dropped: string[] = [];
  readonly #byMeaning = new Map<Meaning, Cell[]>();

  constructor(cells: Cell[], layout: Layout) {
    const names = cells.map(([name]) => plainName(name));
    const twice = names.find((name, at) => names.indexOf(name) !== at && layout.useOf(cells[at]?.[0] ?? ""));
    if (twice) throw new UsageError(`has the column ${twice} twice`);
    this.layout = layout;
    this.cells = cells.flatMap(([name, value]): Cell[] =>
      isBlank(value) ? [] : [[name, typeof value === "string" ? value.trim() : value]],
    );
    for (const cell of this.cells) {
      const meaning = meaningOf(layout.useOf(cell[0]));
      if (meaning) this.#byMeaning.set(meaning, [...this.all(meaning), cell]);
    }
  }

  /** The cells with this meaning. */
  all(meaning: Meaning): Cell[] {
    return this.#byMeaning.get(meaning) ?? [];
  }

  /** The cells that are not empty, each with its use. */
  used(): [...Cell, Use][] {
    return this.cells.flatMap(([name, value]) => {
      const use = this.layout.useOf(name);
      return use && !isEmptyCell(value) ? [[name, value, use]] : [];
    });
  }

  /** For a column that only its source knows. Undefined if it is blank, or the user has mapped it or left it out. */
  own(plain: string): unknown {
    const use = this.layout.source.columns?.[plain];
    return this.cells.find(([name]) => plainName(name) === plain && this.layout.useOf(name) === use)?.[1];
  }

  /** For a source that knows what the row means better than its cells say. */
  set(meaning: Meaning, cell: Cell): void {
    this.#byMeaning.set(meaning, [cell]);
  }

  drop(...meanings: Meaning[]): void {
    for (const meaning of meanings) {
      this.dropped.push(...this.all(meaning).map(([name]) => name));
      this.#byMeaning.delete(meaning);
    }
  }

  /** Rows with the same warning are listed together, so a warning holds no value of its row. */
  warn(warning: string): void {
    if (!this.warnings.includes(warning)) this.warnings.push(warning);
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
