/** Imported keys: what the table knows of a hash, and saving many new keys in few transactions. */
import type { KeyWithTokens, TokenHash } from "../../rules/keys/key.ts";
import { hashToken } from "../../rules/keys/token.ts";
import { groupsOf } from "../../runtime/batches.ts";
import { expiryWrites, type Room, takingWrites } from "../accounts/key-slots.ts";
import { eventWrites } from "../audit/events.ts";
import type { ChangeRecord } from "../changes/commit.ts";
import { itemKey, tokenItemKey } from "../layout.ts";
import { textIn } from "../records.ts";
import { commitIndexed } from "../search/index-entries.ts";
import { Notes } from "../table/pending-transactions.ts";
import { type ItemKey, MOST_ACTIONS } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type ConditionCheck, IS_NEW, type Write } from "../table/writes.ts";
import { foundIn } from "./tokens.ts";
import { keyWrites } from "./writes.ts";

/**
 * The key of a hash's import record. That record outlives the API key, so that running an import again never brings
 * back a key that was revoked or deleted since.
 */
function importRecordKey(hash: TokenHash): ItemKey {
  return itemKey("imported", hashToken(`${hash.algorithm}:${hash.value}`));
}

export interface Known {
  /** The id of the key that the hash was imported as, if it ever was. */
  importedAs: string | undefined;
  /** The id of the key whose token it is, or lately was. */
  tokenOf: string | undefined;
}

/** By each hash's value. */
export async function findKnown(table: Table, hashes: TokenHash[]): Promise<Map<string, Known>> {
  const distinct = [...new Map(hashes.map((hash) => [hash.value, hash])).values()];
  const ids = (await table.getMany(distinct.map(importRecordKey))).map(
    (importRecord) => importRecord && textIn(importRecord, "key_id"),
  );
  // A bcrypt token's item is stored under its key's id, and only an import makes one. So a bcrypt hash with no import
  // record has no item, and the placeholder id finds nothing.
  const tokens = await table.getMany(distinct.map((hash, at) => tokenItemKey(hash, ids[at] ?? `none-${at}`)));
  return new Map(
    distinct.map(({ value }, at) => [
      value,
      { importedAs: ids[at], tokenOf: tokens[at] && foundIn(tokens[at]).key.id },
    ]),
  );
}

export interface Import {
  key: KeyWithTokens;
  /** One for each account of the key. Keys of one account share the same object. */
  rooms: Room[];
  changeRecord: ChangeRecord;
  /** The partition lock from `readWithLock`. It is set for a bcrypt key, since only so many may share a prefix. */
  lock: Write | undefined;
  /** The deleted key that the hash was imported as before. */
  replaces: string | undefined;
}

interface Prepared<I> {
  one: I;
  writes: (Write | ConditionCheck)[];
  index: Write[];
}

function prepared<I extends Import>(one: I): Prepared<I> {
  const { key, replaces } = one;
  const { writes, index } = keyWrites({ before: undefined, after: key }, true);
  const asRead = replaces ? { condition: "#key_id = :replaces", values: { replaces } } : { condition: IS_NEW };
  const importRecords = key.tokens.map(({ hash }) => ({
    put: { ...importRecordKey(hash), key_id: key.id },
    ...asRead,
  }));
  // A key whose import is still committing looks deleted. Bcrypt items are stored by key id, so importing it again
  // would give one token two items. This condition fails if the earlier item exists.
  const noTwin = key.tokens.flatMap(({ hash }) =>
    replaces && hash.algorithm === "bcrypt" ? { check: tokenItemKey(hash, replaces), condition: IS_NEW } : [],
  );
  return {
    one,
    index,
    writes: [...writes, ...importRecords, ...noTwin, ...expiryWrites({ held: undefined, holds: key })],
  };
}

/**
 * A transaction may name an item only once, so keys that go together share their writes to an account or a partition
 * lock.
 */
function sharedWrites(imports: Import[]): Write[] {
  const takings = imports.flatMap(({ key, rooms }) => rooms.map((room) => ({ room, held: undefined, holds: key })));
  return [
    ...groupsOf(takings, ({ room }) => room.account.uid).flatMap((moves) =>
      takingWrites(moves[0]?.room as Room, moves),
    ),
    ...new Set(imports.flatMap(({ lock }) => lock ?? [])),
  ];
}

/**
 * Counts a transaction's actions. Each key's audit event takes two, and the change record may add two more in all: a
 * condition on the principal, and a note.
 */
function actionsIn(group: Prepared<Import>[]): number {
  const own = group.reduce((sum, { writes, index }) => sum + writes.length + index.length + 2, 2);
  return own + sharedWrites(group.map(({ one }) => one)).length;
}

/** Saves as many keys at a time as a transaction holds, and yields each once it is in. Throws `Conflict`. */
export async function* saveImports<I extends Import>(table: Table, imports: I[]): AsyncGenerator<I> {
  const [waiting, sharedNotes] = [imports.map(prepared), new Notes()];
  while (waiting.length > 0) {
    let size = 1;
    while (size < waiting.length && actionsIn(waiting.slice(0, size + 1)) <= MOST_ACTIONS) size++;
    const group = waiting.splice(0, size);
    const together = group.map(({ one }) => one);
    const [changeRecord, ...others] = together.map((one) => one.changeRecord);
    const writes = [
      ...group.flatMap((one) => one.writes),
      ...sharedWrites(together),
      ...others.flatMap(({ event, retentionMs }) => eventWrites(event, retentionMs)),
    ];
    const entries = group.flatMap(({ index }) => index);
    await commitIndexed(table, writes, entries, { ...(changeRecord as ChangeRecord), sharedNotes });
    yield* together;
  }
  await sharedNotes.remove(table);
}
