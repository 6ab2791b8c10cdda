/**
 * How the notes of `pending-transactions.ts` are stored. This is a separate file so that the authorizer, which only
 * reads notes, stays small.
 */

import type { ItemKey } from "./schema.ts";
import type { Item } from "./writes.ts";

/** A note is an attribute whose name starts with this. */
export const NOTE_PREFIX = "pending_";

export interface NoteContents {
  /** When the transaction was sent. */
  at: number;
  /** The items that it writes, each with a digest of what it will hold. That is null where it can't be known. */
  items: [pk: string, sk: string, digest: string | null][];
}

export interface Note extends NoteContents {
  /** The item that carries the note, and the attribute that it is in. */
  on: ItemKey;
  name: string;
}

export function notesIn(item: Item | undefined): Note[] {
  const notes: Note[] = [];
  for (const name in item) {
    if (name.startsWith(NOTE_PREFIX))
      notes.push({ ...JSON.parse(String(item[name])), on: { pk: item.pk, sk: item.sk }, name });
  }
  return notes;
}
