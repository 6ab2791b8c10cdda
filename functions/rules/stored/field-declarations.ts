/**
 * Each field of a key, an account or a trust is declared once, in a table. The record's type and defaults, what an
 * edit may set, what the audit log shows and how it is read from storage all follow from that table.
 */
import { type Reader, type Readers, record } from "./field-readers.ts";

export interface Field<R extends Reader<unknown> = Reader<unknown>, Use extends string = string> {
  read: R;
  use: Use;
}

export type Fields = Record<string, Field>;

/** A field that an edit may set. It is audited. */
export function setting<R extends Reader<unknown>>(read: R): Field<R, "setting"> {
  return { read, use: "setting" };
}

/** A field that no edit sets, but whose changes are audited, such as `revoked_at`. */
export function fact<R extends Reader<unknown>>(read: R): Field<R, "fact"> {
  return { read, use: "fact" };
}

/** A field that says whose the record is, or when it was written. An audit event says both in its own fields. */
export function stamp<R extends Reader<unknown>>(read: R): Field<R, "stamp"> {
  return { read, use: "stamp" };
}

type NamesOf<F extends Fields, Match> = { [Name in keyof F]: F[Name] extends Match ? Name : never }[keyof F];

export type RecordOf<F extends Fields> = { [Name in keyof F]: ReturnType<F[Name]["read"]> };
export type SettingsOf<F extends Fields> = Pick<RecordOf<F>, NamesOf<F, { use: "setting" }>>;
type DefaultsOf<F extends Fields> = Pick<RecordOf<F>, NamesOf<F, { read: { fallback: unknown } }>>;

export function readerFor<F extends Fields>(fields: F): Reader<RecordOf<F>> {
  const readers = Object.entries(fields).map(([name, { read }]) => [name, read]);
  return record(Object.fromEntries(readers) as Readers<RecordOf<F>>);
}

export function defaultsOf<F extends Fields>(fields: F): DefaultsOf<F> {
  const defaults = Object.entries(fields).flatMap(([name, { read }]) =>
    "fallback" in read ? [[name, read.fallback]] : [],
  );
  return Object.fromEntries(defaults);
}

/** The settings among what a request gave. As in any PATCH, an absent one is left out and null means its default. */
export function editsIn<F extends Fields>(
  fields: F,
  given: { [Name in keyof SettingsOf<F>]?: SettingsOf<F>[Name] | null | undefined },
): Partial<SettingsOf<F>> {
  const defaults: Record<string, unknown> = defaultsOf(fields);
  const edits = Object.entries(given).filter(([name, value]) => fields[name]?.use === "setting" && value !== undefined);
  return Object.fromEntries(edits.map(([name, value]) => [name, value ?? defaults[name]])) as Partial<SettingsOf<F>>;
}

export type Changes = Record<string, { from: unknown; to: unknown }>;

/**
 * What differs between two versions of a record. A new one had nothing before. Only declared fields are compared, so
 * a token's hash can never get into an audit event.
 */
export function changesBetween(fields: Fields, before: object | undefined, after: object | undefined): Changes {
  const changes: Changes = {};
  for (const [name, { use }] of Object.entries(after ? fields : {})) {
    const [from = null, to = null] = [before, after].map((one) => (one as Record<string, unknown> | undefined)?.[name]);
    if (use !== "stamp" && JSON.stringify(from) !== JSON.stringify(to)) changes[name] = { from, to };
  }
  return changes;
}

export function changesNothing(fields: Fields, before: object, after: object): boolean {
  return Object.keys(changesBetween(fields, before, after)).length === 0;
}
