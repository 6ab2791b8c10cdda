/** DynamoDB's JSON, from a scan or an export to S3. The table is the user's own, so its columns are read as any table's. */
import { isExact, isObject } from "../../../functions/rules/json-values.ts";
import { UsageError } from "../../terminal/exit-codes.ts";
import type { Cell } from "../values.ts";
import type { Source } from "./source.ts";

/** DynamoDB's own limit. */
const MOST_DEPTH = 32;
const TYPES = ["S", "N", "B", "BOOL", "NULL", "M", "L", "SS", "NS", "BS"];

function typed(value: unknown): Cell | undefined {
  const [only, ...more] = isObject(value) ? Object.entries(value) : [];
  return only && more.length === 0 && TYPES.includes(only[0]) ? only : undefined;
}

/** An export to S3 has each item on a line of its own, under the name `Item`. */
function attributesOf(cells: Cell[]): Cell[] {
  const [name, item] = cells[0] ?? [];
  return cells.length === 1 && name === "Item" && isObject(item) ? Object.entries(item) : cells;
}

function isItem(cells: Cell[]): boolean {
  return cells.length > 0 && attributesOf(cells).every(([, value]) => typed(value));
}

/** One that JSON can't hold exactly stays text. */
function numberOf(text: unknown): unknown {
  return String(Number(text)) === text && isExact(Number(text)) ? Number(text) : text;
}

function plain(value: unknown, depth: number): unknown {
  const [type, inner] = typed(value) ?? [];
  if (!type || depth > MOST_DEPTH)
    throw new UsageError(`has a value that is not in DynamoDB's JSON, such as {"S": "text"}`);
  if (type === "M")
    return Object.fromEntries(Object.entries(Object(inner)).map(([name, one]) => [name, plain(one, depth + 1)]));
  if (type === "L") return [inner].flat().map((one) => plain(one, depth + 1));
  if (type === "NS") return [inner].flat().map(numberOf);
  // Bytes stay in base64, which is one way to write a hash.
  return type === "NULL" ? null : type === "N" ? numberOf(inner) : inner;
}

export const dynamodb: Source = {
  title: "DynamoDB's JSON",
  // One damaged item fails alone, and doesn't change what the file is.
  recognises: (_columns, rows) => 2 * rows.filter(isItem).length >= rows.length,
  unwrap: (cells) => attributesOf(cells).map(([name, value]) => [name, plain(value, 1)]),
};
