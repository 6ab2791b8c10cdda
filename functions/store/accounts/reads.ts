/** Reads accounts. The writes are in another file, so that the authorizer's bundle doesn't include them. */
import { ACCOUNT_FIELDS, type Account, type AccountRef, type Lineage } from "../../rules/accounts/account.ts";
import { readerFor } from "../../rules/stored/field-declarations.ts";
import type { Reader } from "../../rules/stored/field-readers.ts";
import { itemKey } from "../layout.ts";
import { type Decoded, decode, numberIn } from "../records.ts";
import { type Note, notesIn } from "../table/pending-note-format.ts";
import type { Table } from "../table/table.ts";
import type { Item } from "../table/writes.ts";
import { CACHE_VERSIONS_ID } from "./cache-versions.ts";

export const readAccount: Reader<Account> = readerFor(ACCOUNT_FIELDS);

/** The keys that hold a slot in an account or below it. Expiry writes nothing, so some of them may have expired. */
export interface Slots {
  taken: number;
  /**
   * How many of those keys never expire, and how many do. Release 0.1 keeps neither count, so the migration sets both.
   */
  lasting: number;
  expiring: number;
  /** Goes up whenever a key takes a slot or gets another expiry, and never goes down. */
  given: number;
}

export interface StoredAccount extends Account, Decoded {
  revision: number;
  slots: Slots;
  /**
   * Notes of transactions that may still be committing. While there are any, the list of expiries may lag behind
   * `slots`.
   */
  notes: Note[];
  subAccounts: number;
  /**
   * Whether its entries in the search index are up to date. They aren't once a release without search has edited it.
   */
  isIndexed: boolean;
}

export function accountIn(item: Item): StoredAccount {
  const { record, findings } = decode(readAccount, item);
  const slots = (name: keyof Slots): number => numberIn(item, `slots_${name}`);
  return {
    ...record,
    findings,
    revision: numberIn(item, "revision"),
    slots: { taken: slots("taken"), lasting: slots("lasting"), expiring: slots("expiring"), given: slots("given") },
    notes: notesIn(item),
    subAccounts: numberIn(item, "sub_accounts"),
    isIndexed: item.indexed === item.revision,
  };
}

export async function getAccount(table: Table, id: string): Promise<StoredAccount | undefined> {
  // The cache versions are stored among the accounts. An id may come from a request's path, and must not reach them.
  const item = id === CACHE_VERSIONS_ID ? undefined : await table.get(itemKey("account", id));
  return item && accountIn(item);
}

/** The account, unless it has been deleted, even if its id is in use again. */
export async function getSameAccount(table: Table, { id, uid }: AccountRef): Promise<StoredAccount | undefined> {
  const account = await getAccount(table, id);
  return account?.uid === uid ? account : undefined;
}

/** Of these accounts, those that have not been deleted. */
export async function existingUids(table: Table, refs: AccountRef[]): Promise<Set<unknown>> {
  const items = await table.getMany([...new Set(refs.map(({ id }) => id))].map((id) => itemKey("account", id)));
  return new Set(items.map((item) => item?.uid));
}

/** The accounts of a lineage, or undefined if one is gone. */
export async function chainOf<A extends Account>(
  lineage: Lineage,
  read: (ref: AccountRef) => Promise<A | undefined>,
): Promise<A[] | undefined> {
  const chain = await Promise.all(lineage.map(read));
  return chain.includes(undefined) ? undefined : (chain as A[]);
}

export function getChain(table: Table, lineage: Lineage): Promise<StoredAccount[] | undefined> {
  return chainOf(lineage, (ref) => getSameAccount(table, ref));
}
