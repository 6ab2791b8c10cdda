/** Suggests an account in place of a mistyped id. */
import { distance } from "fastest-levenshtein";
import type { Account, Keyward } from "../../provider/client/index.ts";
import { ifOffered } from "../service/older-release.ts";
import { AccountTree, LARGEST_PAGE } from "./tree.ts";

/** The user is waiting for an error, so a large service is not read whole. A search finds the likeliest of the rest. */
const MOST_LISTED = 1000;
const SHORTEST_START = 3;

async function candidatesFor(client: Keyward, text: string): Promise<Account[]> {
  const start = text.slice(0, Math.max(SHORTEST_START, Math.ceil(text.length / 2)));
  const [listed, found] = await Promise.all([
    new AccountTree(client, MOST_LISTED).accounts(),
    ifOffered(client.searchPage({ query: start, limit: LARGEST_PAGE })),
  ]);
  return [...listed, ...(found?.data ?? []).flatMap((row) => ("account" in row ? row.account : []))];
}

/** How many edits lead to the account's id or name. Leaving off the end of one counts as a single edit. */
function editsTo({ id, name }: Account, text: string): number {
  const typed = text.toLowerCase();
  const edits = (known: string): number =>
    Math.min(
      distance(typed, known),
      typed.length >= SHORTEST_START && known.startsWith(typed) ? 1 : Number.POSITIVE_INFINITY,
    );
  return Math.min(edits(id.toLowerCase()), edits(name.toLowerCase()));
}

/** A sentence to follow "No such account". It names only an account that the credential covers, and never fails. */
export async function suggestAccount(client: Keyward, text: string): Promise<string> {
  const accounts = await candidatesFor(client, text).catch(() => []);
  const [nearest] = accounts
    .filter(({ id }) => id !== text)
    .map((account) => ({ id: account.id, edits: editsTo(account, text) }))
    .sort((a, b) => a.edits - b.edits);
  const isNear = nearest && nearest.edits <= Math.ceil(text.length / 2);
  return isNear ? `Did you mean ${nearest.id}?` : "`keyward accounts list` shows the accounts.";
}
