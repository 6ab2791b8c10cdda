/** How every command names a key: by its id, its name or its displayed prefix, in any account that the credential covers. */
import { LONGEST_HARMLESS, phrasesOf, readQuery, UUID, wordsOf } from "../../functions/rules/search.ts";
import { type Key, type Keyward, KeywardError, type SearchResult } from "../../provider/client/index.ts";
import { AccountTree, LARGEST_PAGE } from "../accounts/tree.ts";
import { ifOffered } from "../service/older-release.ts";
import { isTokenOfService, looksLikeToken } from "../service/recognise-token.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { dayText, keyText } from "../terminal/format-values.ts";
import { type Columns, note, type OutputFlags, tableLines } from "../terminal/output.ts";
import { withProgress } from "../terminal/progress.ts";

export interface Naming {
  /** What the user typed. No message repeats it, since it may be a token. */
  text: string;
  /** Whether only a whole name or prefix will do, as for any command that changes the key. */
  isExact: boolean;
  /** Keys of any other account are passed over. */
  account?: string | undefined;
}

/** The flags of a command that takes a key. */
export interface KeyCommandFlags extends OutputFlags {
  account?: string | undefined;
}

/** For a command that changes the key. */
export function exactly(text: string, { account }: KeyCommandFlags): Naming {
  return { text, isExact: true, account };
}

interface Matches {
  /** The keys that have the text as their whole name or prefix. */
  exact: Key[];
  /** The keys that a search finds for another reason, such as one word of a name. */
  near: Key[];
  /** The near keys that the user may have meant just as well. See `mayBeMeant`. */
  rivals: Key[];
  /** Whether the search had more pages than were read. */
  isCutShort: boolean;
}

type KeyResult = Extract<SearchResult, { key: unknown }>;

const MOST_PAGES = 20;
const MOST_LISTED = 20;

const COLUMNS: Columns<Key> = {
  ID: (key) => key.id,
  ACCOUNT: (key) => key.account_id,
  NAME: (key) => key.name,
  PREFIX: (key) => key.key_prefix || null,
  STATUS: (key) => key.status,
  CREATED: (key) => dayText(key.created_at),
};

function tokenRefusal(): UsageError {
  return new UsageError(
    "That looks like a token, which shell history and the process list would keep. Name the key by its id, " +
      'or by its displayed prefix followed by three dots. To find a token\'s key, run: echo "$API_KEY" | keyward search',
  );
}

function isExactly(key: Key, text: string): boolean {
  return key.name.normalize() === text.normalize() || key.key_prefix === readQuery(text).text;
}

/**
 * Whether the text is the start of one of this key's tokens, or is its name in another case or spelling. Anyone can name
 * a key after another's token or name, so an exact name must not win over such a key.
 */
function mayBeMeant({ key, matched_by }: KeyResult, query: string): boolean {
  const phrase = wordsOf(readQuery(query).text).join(" ");
  const phrases = phrasesOf(key.name);
  // Release 0.2 doesn't say how it matched. If the name doesn't explain the match, a token does.
  const isByToken = matched_by ? matched_by === "prefix" : !phrases.some((named) => named.startsWith(phrase));
  return isByToken || phrases[0] === phrase;
}

/** `isComplete` is false where the search's index may lack a key that has this name. */
async function searchFor(
  client: Keyward,
  query: string,
): Promise<{ results: KeyResult[]; isCutShort: boolean; isComplete: boolean }> {
  const results: KeyResult[] = [];
  // A name with no letter or digit has no entry in the index.
  let isComplete = wordsOf(query).length > 0;
  let cursor: string | undefined;
  for (let pages = 0; pages < MOST_PAGES; pages++) {
    const page = await ifOffered(client.searchPage({ query, limit: LARGEST_PAGE, cursor }));
    if (!page) return { results, isCutShort: false, isComplete: false };
    const rows = page.data.filter((row) => "key" in row);
    if (rows.some(({ matched_by }) => matched_by === "token")) throw tokenRefusal();
    // Release 0.2 gives no `matched_by`, and doesn't say whether it has finished indexing the keys of release 0.1.
    if (page.incomplete || rows.some(({ matched_by }) => matched_by === undefined)) isComplete = false;
    results.push(...rows);
    if (page.next_cursor === null) return { results, isCutShort: false, isComplete };
    cursor = page.next_cursor;
  }
  return { results, isCutShort: true, isComplete };
}

/** Reads every account's list of keys. That is slow, but a list never lags. */
function listExactMatches(client: Keyward, text: string): Promise<Key[]> {
  const tree = new AccountTree(client);
  let read = 0;
  return withProgress(
    () => `Looking for the key: read ${read} so far. Naming it by its id is quicker.`,
    async () => {
      const exact: Key[] = [];
      for await (const key of tree.keysIn(await tree.accounts(), {})) {
        read++;
        if (isExactly(key, text)) exact.push(key);
      }
      return exact;
    },
  );
}

async function matchesOf(client: Keyward, { text, account }: Naming): Promise<Matches> {
  // Search takes long text for the start of a token only if it is marked as cut, and such a token's key is a rival.
  const query = text.length > LONGEST_HARMLESS && !readQuery(text).isCut ? `${text}...` : text;
  const { results, isCutShort, isComplete } = await searchFor(client, query);
  // A key that is renamed between two pages can be on both.
  const wanted = (found: Key[]): Key[] =>
    [...new Map(found.map((key) => [key.id, key])).values()].filter(
      (key) => account === undefined || key.account_id === account,
    );
  const keys = results.map(({ key }) => key);
  const exact = isComplete ? keys.filter((key) => isExactly(key, text)) : await listExactMatches(client, text);
  const near = results.filter(({ key }) => !isExactly(key, text));
  return {
    exact: wanted(exact),
    near: wanted(near.map(({ key }) => key)),
    rivals: wanted(near.filter((result) => mayBeMeant(result, text)).map(({ key }) => key)),
    isCutShort: isCutShort && isComplete,
  };
}

function listing(problem: string, keys: Key[], isExact: boolean): UsageError {
  const rest =
    keys.length > MOST_LISTED ? [`These are the first ${MOST_LISTED}. \`keyward search\` lists them all.`] : [];
  const table = keys.length > 0 ? tableLines(keys.slice(0, MOST_LISTED), COLUMNS) : [];
  const orAccount = isExact && new Set(keys.map((key) => key.account_id)).size > 1 ? ", or add --account" : "";
  return new UsageError(`${problem} Nothing was done. Name the key that you mean by its id${orAccount}.`, [
    ...table,
    ...rest,
  ]);
}

function noSuchKey(account: string | undefined): KeywardError {
  const where = account === undefined ? "the accounts that this credential covers" : `account ${account}`;
  return new KeywardError("key_not_found", `No key has that id, name or prefix, in ${where}.`, { status: 404 });
}

/** An ended key counts like any other, or a repeated revoke or delete would move on to the next key of that name. */
function onlyMatch({ exact, near, rivals, isCutShort }: Matches, { isExact, account }: Naming): Key {
  const refusal = (problem: string, keys: Key[]): UsageError => listing(problem, keys, isExact);
  if (exact.length > 1) throw refusal(`${exact.length} keys have that name or prefix.`, exact);
  if (isCutShort) throw refusal("Too many keys match that to be sure of any one.", [...exact, ...near]);
  if (exact[0] && rivals.length > 0)
    throw refusal("Another key has a token that starts like that, or nearly that name.", [...exact, ...rivals]);
  if (exact[0]) return exact[0];
  if (!near[0]) throw noSuchKey(account);
  if (isExact || near.length > 1) throw refusal("No key has exactly that name or prefix, but these come close.", near);
  note(`The only key that comes close is ${keyText(near[0])}.`);
  return near[0];
}

/** The one key that has this name or prefix. */
export async function keyNamed(client: Keyward, naming: Naming): Promise<Key> {
  if (looksLikeToken(naming.text) || (await isTokenOfService(client, naming.text))) throw tokenRefusal();
  return onlyMatch(await matchesOf(client, naming), naming);
}

/** A key's id is a UUID of version 7. Any other UUID can only be a name, as those of imported keys often are. */
function isId(text: string): boolean {
  return UUID.test(text) && text[14] === "7";
}

/**
 * Runs `act` on the key that the user named. An id is used as it is, and then `key` is
 * undefined. It is never tried as a name, or a script that holds a deleted key's id could reach a key named after it.
 */
export async function withKey<T>(
  client: Keyward,
  naming: Naming,
  act: (id: string) => Promise<T>,
): Promise<{ id: string; key: Key | undefined; result: T }> {
  const key = isId(naming.text) ? undefined : await keyNamed(client, naming);
  const id = key?.id ?? naming.text.toLowerCase();
  // A customer can name a key after another account's id, and a script that passes the name on must not change that one.
  const { isExact, account } = naming;
  if (!key && isExact && account !== undefined && (await client.keys.get(id)).account_id !== account)
    throw noSuchKey(account);
  return { id, key, result: await act(id) };
}
