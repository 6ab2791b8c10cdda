import { matchesOnlyAtStart } from "../../functions/rules/search.ts";
import { type Account, Keyward, type SearchResult } from "../../provider/client/index.ts";
import { isTokenOfService } from "../service/recognise-token.ts";
import { EXIT, UsageError } from "../terminal/exit-codes.ts";
import { dayText, problemText, upTo } from "../terminal/format-values.ts";
import { readPiped, STDIN } from "../terminal/input.ts";
import { type Columns, note, type OutputFlags, print, printJson, printTable } from "../terminal/output.ts";

const HOW_TO_PIPE = 'echo "$API_KEY" | keyward search';

const KEY_COLUMNS: Columns<Extract<SearchResult, { key: unknown }>> = {
  KEY: ({ key }) => key.id,
  ACCOUNT: ({ key }) => key.account_id,
  NAME: ({ key }) => key.name,
  PREFIX: ({ key }) => key.key_prefix || null,
  ENV: ({ key }) => key.environment,
  "LAST USED": ({ key }) => dayText(key.last_used_at),
  PROBLEM: ({ problem }) => problemText(problem),
};

const ACCOUNT_COLUMNS: Columns<Account> = {
  ACCOUNT: (account) => account.id,
  NAME: (account) => account.name,
  PARENT: (account) => account.parent_id,
  // A row says nothing of the account's parent, or of what is left of its limits, so it can't be called active.
  STATUS: (account) => (account.disabled ? "disabled" : "enabled"),
  KEYS: (account) => account.active_keys,
};

async function fromStandardInput(): Promise<string> {
  const text = await readPiped();
  if (/^.+$/.test(text)) return text;
  throw new UsageError(`Give a name, a prefix or an id to look for, or pipe exactly one token: ${HOW_TO_PIPE}`);
}

async function fromArguments(client: Keyward, text: string): Promise<string> {
  if (!(await isTokenOfService(client, text))) return text;
  throw new UsageError(`That is a token, which shell history and the process list would keep. Pipe it: ${HOW_TO_PIPE}`);
}

function printResults(results: SearchResult[]): void {
  const keys = results.filter((result) => "key" in result);
  const accounts = results.flatMap((result) => ("account" in result ? [result.account] : []));
  if (keys.length > 0) printTable(keys, KEY_COLUMNS);
  if (keys.length > 0 && accounts.length > 0) print("");
  if (accounts.length > 0) printTable(accounts, ACCOUNT_COLUMNS);
}

/** Otherwise a mistyped or forged token would seem to be a working key's own. */
function noteIfOnlyStartMatches(results: SearchResult[], query: string): void {
  if (results.some((row) => "key" in row && matchesOnlyAtStart(row, query)))
    note("Only the start of the text matches a key's prefix. The rest can't be compared, and may not be of its token.");
}

/** No message repeats the text, since it may be a token. */
export async function search(words: string[], flags: OutputFlags & { limit: number }): Promise<void> {
  if (flags.limit === 0) throw new UsageError("--limit must be at least 1.");
  const client = new Keyward();
  const given = words.length === 0 ? STDIN : words.join(" ");
  const text = await (given === STDIN ? fromStandardInput() : fromArguments(client, given));
  const results = await upTo(flags.limit, client.search(text));
  if (flags.json) printJson(results);
  else printResults(results);
  noteIfOnlyStartMatches(results, text);
  if (results.length > 0) return;
  note(
    "Nothing found in the accounts that this credential covers. If that was only the start of a token, end it with three dots.",
  );
  process.exitCode = EXIT.no;
}
