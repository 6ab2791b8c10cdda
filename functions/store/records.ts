/** Releases run side by side, so an item may have been written by one that is older or newer than this. */
import { quotable } from "../rules/errors.ts";
import type { Findings, Reader } from "../rules/stored/field-readers.ts";
import { FIRST_FORMAT, KNOWN_FORMAT } from "./table/schema.ts";
import type { Item } from "./table/writes.ts";

/**
 * A record that has been read, with what was noticed on the way. It can always be shown. Call `assertKnown` before
 * letting a request in on it, or changing it.
 */
export interface Decoded {
  findings: Findings;
}

export class TooNew extends Error {
  override readonly name: string = "TooNew";
}

/** The format that an item's `v` gives. An unreadable `v` counts as newer than any release, so the item is refused. */
export function findingsOf({ v }: Item): Findings {
  return { format: typeof v === "number" ? v : Number.MAX_SAFE_INTEGER, unknown: [] };
}

export function decode<T>(read: Reader<T>, item: Item): { record: T } & Decoded {
  const findings = findingsOf(item);
  const data = typeof item.data === "string" ? JSON.parse(item.data) : undefined;
  return { record: read(data, "data", findings), findings };
}

/** A record as its item's attributes. `before` is the record as it was read, whose format is kept if it is too new. */
export function encode<T>(read: Reader<T>, record: T, before?: Decoded): { data: string; v: number } {
  const findings: Findings = {
    format: before && !isKnown(before) ? before.findings.format : FIRST_FORMAT,
    unknown: [],
  };
  read(record, "data", findings);
  return { data: JSON.stringify(record), v: findings.format };
}

export function isKnown({ findings }: Decoded): boolean {
  return findings.format <= KNOWN_FORMAT && findings.unknown.length === 0;
}

/**
 * Throws if a newer release stored something that this one doesn't know. It may be a restriction, so the request gets a
 * 5xx and not a guess.
 */
export function assertKnown(decoded: Decoded): void {
  if (isKnown(decoded)) return;
  const { format, unknown } = decoded.findings;
  const what = unknown.length > 0 ? `a setting (${quotable(unknown.join(", "))})` : `format version ${format}`;
  throw new TooNew(`A newer release stored ${what} that this one doesn't know. Upgrade Keyward.`);
}

export function textIn(item: Item, name: string): string {
  const value = item[name];
  if (typeof value !== "string") throw new Error(`A stored item is damaged: its ${name} is not text.`);
  return value;
}

/** A count that was never added to is absent. */
export function numberIn(item: Item, name: string): number {
  const value = item[name] ?? 0;
  if (typeof value !== "number") throw new Error(`A stored item is damaged: its ${name} is not a number.`);
  return value;
}
