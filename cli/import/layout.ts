/** What each column of one file is for: by the user's flags, or else by its source, or else by its documented name. */
import { quotable } from "../../functions/rules/errors.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { documentedUse, isSecret, type Meaning, meaningOf, plainName, type Use } from "./columns.ts";
import type { Conventions } from "./sources/conventions.ts";
import { type Cell, isEmptyCell } from "./values.ts";

const MOST_COLUMNS_NAMED = 20;

export interface ColumnFlags {
  ignored: string[];
  /** By the file's name for the column, in its plain form. */
  mapped?: Map<string, Use>;
}

/** From `--column FIELD=NAME`. */
export function mappingOf(pairs: string[]): Map<string, Use> {
  const mapped = new Map<string, Use>();
  for (const pair of pairs) {
    const [, field = "", name = ""] = /^([^=]*)=(.*)$/s.exec(pair) ?? [];
    const use = documentedUse(field);
    if (!plainName(name) || !use || "dropped" in use) {
      throw new UsageError(
        "--column must be a field, = and the file's name for it, such as hash=secret_digest. Among the fields are hash, plaintext, name, account_id, scopes, expires_at, enabled, revoked_at and metadata.",
      );
    }
    if (mapped.has(plainName(name))) throw new UsageError("--column may name each column only once.");
    mapped.set(plainName(name), use);
  }
  return mapped;
}

const named = (name: string): string => quotable(plainName(name)) || "''";

export class Layout {
  readonly source: Conventions;
  /** By the names as the file spells them. */
  readonly #uses = new Map<string, Use | undefined>();
  /** What the ignored columns would have been. */
  readonly #unheeded = new Map<string, Use | undefined>();
  readonly #meanings = new Set<Meaning | undefined>();

  constructor(source: Conventions, rows: Cell[][], { ignored, mapped = new Map() }: ColumnFlags) {
    this.source = source;
    const [names, filled] = [new Set<string>(), new Set<string>()];
    for (const [name, value] of rows.flat()) {
      names.add(name);
      if (!filled.has(name) && !isEmptyCell(value)) filled.add(name);
    }
    const own = new Map(Object.entries(source.columns ?? {}));
    for (const name of names) {
      const plain = plainName(name);
      const use: Use | undefined = mapped.get(plain) ?? own.get(plain) ?? documentedUse(name);
      const isIgnored = ignored.some((one) => plainName(one) === plain);
      this.#uses.set(name, isIgnored ? { dropped: "ignored" } : use);
      if (isIgnored) this.#unheeded.set(name, use);
      const mayBeMetadata = use && ("keptAs" in use || ("dropped" in use && use.dropped === "private"));
      this.#meanings.add(mayBeMetadata ? "metadata" : meaningOf(use));
    }
    if (names.size > 0) this.#check([...names], [...filled], [...mapped.keys()]);
  }

  #check(names: string[], filled: string[], mapped: string[]): void {
    const absent = mapped.find((plain) => !names.some((name) => plainName(name) === plain));
    if (absent) throw new UsageError(`--column names ${named(absent)}, which is not a column of the file.`);
    if (![...this.#uses.values()].some(isSecret)) {
      throw new UsageError(
        `No column holds a hash or a token. ${this.source.withoutSecrets ?? "Name it with --column hash=NAME or --column plaintext=NAME. API Gateway lists values only with --include-values."}`,
      );
    }
    // A column that we can't read might be the one that bans a key, so only the user may drop it.
    const unknown = filled.filter((name) => !this.#uses.get(name)).slice(0, MOST_COLUMNS_NAMED);
    if (unknown.length === 0) return;
    const flags = unknown.map((name) => `--ignore-column ${named(name)}`).join(" ");
    throw new UsageError(
      `Nothing was imported: the file has columns that import doesn't know, and they might restrict a key. If it is part of another system's export, name that with --from. Otherwise map each with --column FIELD=NAME, or leave them out with: ${flags}`,
    );
  }

  useOf(name: string): Use | undefined {
    return this.#uses.get(name);
  }

  /** What a column would have meant, had the user not left it out. */
  unheeded(name: string): Meaning | undefined {
    return meaningOf(this.#unheeded.get(name));
  }

  /** Whether the file has a column for any of these, even one that is empty or left out. */
  speaksOf(...meanings: Meaning[]): boolean {
    return meanings.some((meaning) => this.#meanings.has(meaning));
  }
}
