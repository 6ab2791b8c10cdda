/**
 * Lets a reader wait for a transaction that is half committed. DynamoDB commits a transaction's items one by one, so a
 * reader can see one item's new state and then another's old state.
 *
 * That matters where one item summarises others, as an account's count of keys does its list of expiries. A transaction
 * therefore leaves a note on the summary, which names those other items, and removes the note once it has answered. A
 * reader that finds a note waits until the items in it have been committed too, and only then reads them.
 */
import { hash, randomBytes } from "node:crypto";
import { isRecent } from "../../rules/time.ts";
import { backOff } from "../../runtime/backoff.ts";
import { chunksOf } from "../../runtime/batches.ts";
import { DEADLINE_MS } from "../../runtime/deadline.ts";
import { NOTE_PREFIX, type Note, type NoteContents, notesIn } from "./pending-note-format.ts";
import { RETRY_POLICY } from "./retries.ts";
import { type ItemKey, MOST_ACTIONS, nameOf } from "./schema.ts";
import type { Table } from "./table.ts";
import { alsoSetting, type ConditionCheck, IS_NEW, type Item, targetOf, type Update, type Write } from "./writes.ts";

/** A note this old is abandoned: the request that left it has passed its deadline, and won't remove it. */
const ABANDONED_MS = DEADLINE_MS.api + 5000;

/** A transaction is usually committed within milliseconds. */
const MOST_POLLING_MS = 3000;

function digestOf(item: Item | undefined): string {
  if (!item) return "";
  const attributes = Object.entries(item).filter(
    ([name, value]) => value !== undefined && name !== "v" && !name.startsWith(NOTE_PREFIX),
  );
  return hash("sha256", JSON.stringify(attributes.sort(([a], [b]) => (a < b ? -1 : 1))), "base64url").slice(0, 12);
}

function entryFor(write: Write): NoteContents["items"][number] {
  const { pk, sk } = targetOf(write);
  return [pk, sk, "update" in write ? null : digestOf("put" in write ? write.put : undefined)];
}

export function noteRemoval({ on, name }: Pick<Note, "on" | "name">): Update {
  return { update: on, expression: `REMOVE #${name}`, condition: `attribute_exists(#${name})` };
}

/**
 * Tries a write that removes a note, and returns the item if it was updated. A failure is ignored, since a leftover
 * note only costs readers some extra reads.
 */
async function tryToWrite(table: Table, write: Write): Promise<Item | undefined> {
  const outcome = await table.write(write, RETRY_POLICY.tidying).catch(() => undefined);
  return outcome?.ok ? outcome.output : undefined;
}

/** The notes of one change. If it takes several transactions, each note takes the place of the one before on its item. */
export class Notes {
  readonly #name = NOTE_PREFIX + randomBytes(6).toString("hex");
  /** The writes that got a note, by their item. */
  readonly #noted = new Map<string, Write>();

  /** The transaction, with a note on each write that has a `summary`. */
  addTo(transaction: (Write | ConditionCheck)[]): (Write | ConditionCheck)[] {
    return transaction.flatMap((write): (Write | ConditionCheck)[] => {
      if ("check" in write || "delete" in write || !write.summary) return [write];
      const { of, isOnlyANote } = write.summary;
      const others = transaction.filter((other): other is Write => other !== write && !("check" in other) && of(other));
      if (others.length === 0) return isOnlyANote ? [] : [write];
      const contents: NoteContents = { at: Date.now(), items: others.map(entryFor) };
      const note = { [this.#name]: JSON.stringify(contents) };
      this.#noted.set(nameOf(targetOf(write)), write);
      return ["put" in write ? { ...write, put: { ...write.put, ...note } } : alsoSetting(write, note)];
    });
  }

  /** Call only once all of the change's transactions have succeeded. */
  async remove(table: Table): Promise<void> {
    const removals = [...this.#noted.values()].map(async (write) => {
      const { pk, sk } = targetOf(write);
      const removal = noteRemoval({ on: { pk, sk }, name: this.#name });
      const last = write.summary?.afterwards?.(removal) ?? removal;
      if (write.summary?.mustFinish) return void (await table.write(last, RETRY_POLICY.idempotent));
      // Other changes' abandoned notes go too, or they would pile up on an item that nobody has to wait on.
      await awaitCommitted(table, notesIn(await tryToWrite(table, last)).filter(isAbandoned)).catch(() => undefined);
    });
    await Promise.all(removals);
  }
}

/**
 * Waits until no transaction is under way on these items. DynamoDB locks all of a transaction's items before it commits
 * the first, and cancels another that names one of them. So this sends one that changes nothing, until it gets through.
 */
export async function awaitUnlocked(table: Table, keys: ItemKey[]): Promise<void> {
  const checks = keys.map((check) => ({ check, condition: `${IS_NEW} OR attribute_exists(#pk)` }));
  for (const some of chunksOf(checks, MOST_ACTIONS)) await table.transact(some, RETRY_POLICY.idempotent);
}

export function isAbandoned({ at }: Note): boolean {
  return !isRecent(at - ABANDONED_MS, 2 * ABANDONED_MS, Date.now());
}

export function itemsIn({ items }: Note): ItemKey[] {
  return items.map(([pk, sk]) => ({ pk, sk }));
}

/** Whether reads alone show that the transaction is whole: its items hold what it wrote, or its note has been removed. */
async function isWhole(table: Table, note: Note): Promise<boolean> {
  const items = await table.getMany(itemsIn(note));
  if (note.items.every(([, , digest], index) => digest === digestOf(items[index]))) return true;
  return (await table.get(note.on))?.[note.name] === undefined;
}

async function awaitOne(table: Table, note: Note): Promise<void> {
  // Reads come first, since they get in no other transaction's way.
  const until = performance.now() + (isAbandoned(note) ? 0 : MOST_POLLING_MS);
  for (let attempt = 0; performance.now() < until; attempt++) {
    if (await isWhole(table, note)) return;
    await backOff(attempt, 5, 200);
  }
  // The items may have been changed again, so that they will never match the note. Waiting for DynamoDB's locks works
  // even then.
  await awaitUnlocked(table, itemsIn(note));
  await tryToWrite(table, noteRemoval(note));
}

/** Once this returns, the items that the notes name are at least as new as the summary that they were read from. */
export async function awaitCommitted(table: Table, notes: Note[]): Promise<void> {
  await Promise.all(notes.map((note) => awaitOne(table, note)));
}

/**
 * Waits for any transaction on these summaries, and on the items that their notes name. Use it after seeing another
 * item of a transaction, since the summary and its note may not be committed yet.
 */
export async function awaitSummary(table: Table, ...summaries: ItemKey[]): Promise<void> {
  await awaitUnlocked(table, summaries);
  await awaitCommitted(table, (await table.getMany(summaries)).flatMap(notesIn));
}
