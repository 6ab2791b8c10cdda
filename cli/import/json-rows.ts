import { isObject } from "../../functions/rules/json-values.ts";
import { parseJson } from "../../functions/runtime/text.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { note } from "../terminal/output.ts";
import { documentedUse, isSecret, plainName } from "./columns.ts";
import type { SourceRow } from "./values.ts";

/** Where a reply keeps its list: Keyward's, Unkey's and Kong's, API Gateway's and DynamoDB's, and better-auth's. */
const LIST_NAMES = ["keys", "data", "items", "apikeys", "rows"];

/** How those replies say that there is another page. */
const MORE_PAGES = ["nexttoken", "position", "next", "nextcursor", "cursor", "hasmore", "lastevaluatedkey"];

function rowOf(value: unknown, line: number): SourceRow {
  return isObject(value) ? { line, cells: Object.entries(value) } : { line, problem: "is not a JSON object" };
}

/** The line on which each entry starts, in valid JSON's top array or in the array under `listName`. */
function entryLines(text: string, listName: string | undefined): number[] {
  const listDepth = listName === undefined ? 1 : 2;
  const lines: number[] = [];
  let [line, depth, previous, lastName] = [1, 0, "", ""];
  for (const [token] of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:\n]|[\w.+-]+/g)) {
    if (token === "\n") {
      line++;
      continue;
    }
    if (token === ":" && depth === 1) lastName = JSON.parse(previous);
    const isInList = depth === listDepth && (listName === undefined || lastName === listName);
    if (isInList && (previous === "[" || previous === ",")) lines.push(line);
    if (token === "[" || token === "{") depth++;
    if (token === "]" || token === "}") depth--;
    previous = token;
  }
  return lines;
}

function rowsIn(value: unknown, text: string, firstLine: number): SourceRow[] {
  const entries =
    isObject(value) && !Object.keys(value).some((name) => isSecret(documentedUse(name))) ? Object.entries(value) : [];
  const [listName, list = value] =
    entries.find(([name, inner]) => LIST_NAMES.includes(plainName(name)) && Array.isArray(inner)) ?? [];
  if (!Array.isArray(list)) return [rowOf(value, firstLine)];
  const lines = entryLines(text, listName);
  return list.map((entry, index) => rowOf(entry, firstLine - 1 + (lines[index] ?? 1)));
}

function warnOfMorePages(page: unknown): void {
  if (!isObject(page) || !Object.keys(page).some((name) => LIST_NAMES.includes(plainName(name)))) return;
  const pageFields = isObject(page.pagination) ? [["hasMore", page.pagination.hasMore]] : Object.entries(page);
  if (pageFields.some(([name, value]) => value && MORE_PAGES.includes(plainName(String(name))))) {
    note("Warning: the file ends with one page of a longer list. Export and import the other pages too.");
  }
}

/** Whether the text is JSON as far as it goes. */
function isFineSoFar(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch (error) {
    const { message } = error as Error;
    return message.startsWith("Unexpected end") || Number(/at position (\d+)/.exec(message)?.[1]) >= text.length;
  }
}

/** For some faults the parser gives no position, and only quotes the text, which may hold a token. */
function firstBadLine(lines: string[]): number {
  let [fine, bad] = [0, lines.length];
  while (bad - fine > 1) {
    const middle = Math.floor((fine + bad) / 2);
    if (isFineSoFar(lines.slice(0, middle).join("\n"))) fine = middle;
    else bad = middle;
  }
  return bad;
}

/** One JSON document, or one on each line. */
export function jsonRows(text: string): SourceRow[] {
  const whole = parseJson(text);
  if ("value" in whole) {
    warnOfMorePages(whole.value);
    return rowsIn(whole.value, text, 1);
  }
  const lines = text.split("\n").map((line) => line.trim());
  const firstLines = lines.filter(Boolean).slice(0, 5);
  const isJsonLines =
    firstLines.every((line) => !/^[[\]{]$|[[,]$/.test(line)) &&
    firstLines.some((line) => line.startsWith("{") && "value" in parseJson(line));
  if (!isJsonLines) {
    const where = whole.problem.includes("(line") ? "" : ` (line ${firstBadLine(text.trimEnd().split("\n"))})`;
    throw new UsageError(`The file ${whole.problem}${where}.`);
  }
  const last = parseJson(lines.findLast(Boolean) ?? "");
  if ("value" in last) warnOfMorePages(last.value);
  return lines.flatMap((line, index) => {
    if (!line) return [];
    const json = parseJson(line);
    return "value" in json ? rowsIn(json.value, line, index + 1) : [{ line: index + 1, problem: "is not valid JSON" }];
  });
}
