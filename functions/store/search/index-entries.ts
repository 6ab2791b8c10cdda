/**
 * The entries that search reads. Each is filed under every account that covers its record, so a search reads one
 * partition, which holds nothing of any other tenant. An entry is only a hint: the record itself has the last word.
 */
import { type Account, type Lineage, ownerOf } from "../../rules/accounts/account.ts";
import { endOf, type Key, type KeyWithTokens, prefixOf, type Token } from "../../rules/keys/key.ts";
import { tokenIdOf } from "../../rules/keys/token.ts";
import { accountPhrases, phrasesOf } from "../../rules/search.ts";
import { chunksOf } from "../../runtime/batches.ts";
import { type ChangeRecord, commit } from "../changes/commit.ts";
import { forgetAt } from "../keys/tokens.ts";
import { itemKey, partitionOf } from "../layout.ts";
import { textIn } from "../records.ts";
import { RETRY_POLICY } from "../table/retries.ts";
import { MOST_ACTIONS, nameOf } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type Attributes, type ConditionCheck, type Item, isPastTtl, type Write } from "../table/writes.ts";

const MOST_TERM_LENGTH = 64;
/** Stands between a term and its record's id. No term holds one. */
const END_OF_TERM = "\t";
/**
 * The most index writes in a change's own transaction. The rest of its 100 actions are for the change and its change
 * record.
 */
const MOST_IN_A_COMMIT = 70;

/** What an entry's sort key starts with. */
const TERM_TAG = { prefix: "p", phrase: "w" } as const;
export type TermKind = keyof typeof TERM_TAG;

export function termOf(text: string): string {
  return [...text].slice(0, MOST_TERM_LENGTH).join("");
}

function entries(lineage: Lineage, kind: TermKind, text: string, id: string, attributes: Attributes): Item[] {
  const sk = TERM_TAG[kind] + termOf(text) + END_OF_TERM + id;
  return [ownerOf([]), ...lineage].map(({ uid }) => ({ ...itemKey("index", uid, sk), ...attributes }));
}

function prefixEntries(key: Key, token: Token, ttl?: number): Item[] {
  const prefix = prefixOf(key, token);
  const attributes = { account_uid: ownerOf(key.lineage).uid, token_id: tokenIdOf(token.hash.value), ttl };
  return prefix === null ? [] : entries(key.lineage, "prefix", prefix, key.id, attributes);
}

/** Two tokens can have one prefix. The newer comes later in the list, and `indexWrites` keeps the last of equal keys. */
export function keyEntries(key: KeyWithTokens): Item[] {
  const owner = { account_uid: ownerOf(key.lineage).uid };
  return [
    ...phrasesOf(key.name).flatMap((phrase) => entries(key.lineage, "phrase", phrase, key.id, owner)),
    ...key.tokens.flatMap((token) =>
      prefixEntries(key, token, token.ends_at === null ? undefined : forgetAt(endOf(token) as string)),
    ),
  ];
}

/** A token's prefix still finds its key for a time once the key no longer lists that token. */
export function droppedTokenEntries(before: KeyWithTokens, after: KeyWithTokens): Item[] {
  const dropped = before.tokens.filter(({ hash }) => !after.tokens.some((kept) => kept.hash.value === hash.value));
  return dropped.flatMap((token) => prefixEntries(before, token, forgetAt(after.updated_at)));
}

export function accountEntries(account: Account): Item[] {
  return accountPhrases(account).flatMap((phrase) =>
    entries(account.lineage, "phrase", phrase, account.uid, { account_id: account.id }),
  );
}

/**
 * The writes that turn a record's old entries into its new ones. Unless `isIndexed`, unchanged entries are written too.
 */
export function indexWrites(before: Item[], after: Item[], isIndexed = true): Write[] {
  const [had, has] = [before, after].map((items) => new Map(items.map((item) => [nameOf(item), item]))) as [
    Map<string, Item>,
    Map<string, Item>,
  ];
  const isThere = (item: Item): boolean => isIndexed && JSON.stringify(had.get(nameOf(item))) === JSON.stringify(item);
  return [
    ...[...has.values()].filter((item) => !isThere(item)).map((put) => ({ put })),
    ...[...had.values()].filter((item) => !has.has(nameOf(item))).map(({ pk, sk }) => ({ delete: { pk, sk } })),
  ];
}

export async function writeIndex(table: Table, writes: Write[]): Promise<void> {
  for (const some of chunksOf(writes, MOST_ACTIONS)) await table.transact(some, RETRY_POLICY.idempotent);
}

/**
 * Commits a change together with its entries. A name of very many words has more than a transaction holds. Since an
 * entry too many does no harm, the rest are added before the change, and removed after it.
 */
export async function commitIndexed(
  table: Table,
  change: (Write | ConditionCheck)[],
  index: Write[],
  changeRecord: ChangeRecord,
): Promise<void> {
  const rest = index.slice(MOST_IN_A_COMMIT);
  await writeIndex(
    table,
    rest.filter((write) => "put" in write),
  );
  await commit(table, [...change, ...index.slice(0, MOST_IN_A_COMMIT)], changeRecord);
  await writeIndex(
    table,
    rest.filter((write) => "delete" in write),
  ).catch(() => undefined);
}

export interface Entry {
  /** Where a search goes on from, after this entry. */
  position: string;
  term: string;
  /** Undefined once the entry's time is up. */
  to:
    | { keyId: string; accountUid: string; tokenId: string | undefined }
    | { accountId: string; uid: string }
    | undefined;
}

export interface Lookup {
  kind: TermKind;
  text: string;
  /** Whether the term must be the text, and not only start with it. */
  isWhole?: boolean;
}

/** In the order of their terms, with every prefix before every phrase. Fewer than `limit` means that there are no more. */
export async function findEntries(
  table: Table,
  accountUid: string,
  { kind, text, isWhole }: Lookup,
  after: string | undefined,
  limit: number,
): Promise<Entry[]> {
  const startsWith = TERM_TAG[kind] + termOf(text) + (isWhole ? END_OF_TERM : "");
  const above = after?.startsWith(startsWith) ? after : undefined;
  // An earlier page has gone past all of this lookup's entries.
  if (after !== undefined && above === undefined && after > startsWith) return [];
  const items = await table.query({ partition: partitionOf("index", accountUid), startsWith, above, limit });
  return items.map((item) => {
    const [term = "", id = ""] = item.sk.slice(1).split(END_OF_TERM);
    const to =
      typeof item.account_id === "string"
        ? { accountId: item.account_id, uid: id }
        : { keyId: id, accountUid: textIn(item, "account_uid"), tokenId: item.token_id as string | undefined };
    return { position: item.sk, term, to: isPastTtl(item, Date.now()) ? undefined : to };
  });
}
