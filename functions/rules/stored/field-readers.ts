/**
 * Reads a stored record field by field. Another release may have written it, so a reader fills in what an older one
 * left out, and notes what a newer one added. Zod would do this too, but is too heavy for the authorizer.
 */
import { isObject } from "../json-values.ts";
import { parseDuration } from "../time.ts";

/** What was noticed while reading a record, which says whether this release fully understands it. */
export interface Findings {
  /** The oldest format that knows every restriction in the record. */
  format: number;
  /** The fields whose name or value this release doesn't know. Each may be a restriction. */
  unknown: string[];
}

/**
 * Reads one field. A value that it doesn't know is listed in `findings` and returned as it is, so that writing the
 * record again loses nothing.
 */
export type Reader<T> = (value: unknown, name: string, findings: Findings) => T;
export type OptionalReader<T> = Reader<T> & { fallback: T };
export type Readers<T> = { [Name in keyof T]-?: Reader<T[Name]> };

/**
 * The field in which a release stores additions that restrict nothing. An older release keeps its contents untouched.
 */
const HARMLESS_FIELD = "info";

function readerOf<T>(isKnown: (value: unknown) => boolean): Reader<T> {
  return (value, name, findings) => {
    if (value === undefined) throw new Error(`A stored record is damaged: it has no ${name}.`);
    if (!isKnown(value)) findings.unknown.push(name);
    return value as T;
  };
}

export const text: Reader<string> = readerOf((value) => typeof value === "string");
export const count: Reader<number> = readerOf(Number.isSafeInteger);
export const flag: Reader<boolean> = readerOf((value) => typeof value === "boolean");
/** An expiry that can't be read would otherwise never pass. */
export const time: Reader<string> = readerOf((value) => typeof value === "string" && !Number.isNaN(Date.parse(value)));
export const duration: Reader<string> = readerOf(
  (value) => typeof value === "string" && parseDuration(value) !== undefined,
);
/** An object whose entries are the user's own. */
export const anyObject: Reader<Record<string, unknown>> = readerOf(isObject);
const anyList: Reader<unknown[]> = readerOf(Array.isArray);

export function oneOf<const T extends string>(choices: readonly T[]): Reader<T> {
  return readerOf((value) => choices.includes(value as T));
}

export function optional<T>(read: Reader<T>, fallback: NoInfer<T>): OptionalReader<T> {
  const reader: Reader<T> = (value, name, findings) => (value == null ? fallback : read(value, name, findings));
  return Object.assign(reader, { fallback });
}

export function nullable<T>(read: Reader<T>): OptionalReader<T | null> {
  return optional<T | null>(read, null);
}

/**
 * Reads a restriction that was added in a later format. A record gets that format only if the field is set, so older
 * releases can still use all other records.
 */
export function since<T>(format: number, read: Reader<T>): OptionalReader<T | null> {
  return nullable((value, name, findings) => {
    findings.format = Math.max(findings.format, format);
    return read(value, name, findings);
  });
}

export function listOf<T>(read: Reader<T>): Reader<T[]> {
  return (value, name, findings) =>
    Array.isArray(value) ? value.map((one) => read(one, name, findings)) : (anyList(value, name, findings) as T[]);
}

/** An object whose names are the user's own. */
export function mapOf<T>(read: Reader<T>): Reader<Record<string, T>> {
  return (value, name, findings) => {
    if (!isObject(value)) return anyObject(value, name, findings) as Record<string, T>;
    return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, read(one, name, findings)]));
  };
}

/** Null means "not set" in every release, so an unknown field that is null restricts nothing. */
export function record<T>(readers: Readers<T>): Reader<T> {
  const known = Object.entries<Reader<unknown>>(readers);
  return (value, name, findings) => {
    if (!isObject(value)) return anyObject(value, name, findings) as T;
    const decoded = { ...value };
    for (const [field, read] of known) decoded[field] = read(value[field], field, findings);
    for (const field in value) {
      const isKnown = Object.hasOwn(readers, field) || field === HARMLESS_FIELD;
      if (!isKnown && value[field] !== null) findings.unknown.push(field);
    }
    return decoded as T;
  };
}

/** An object of one of several kinds, which its field `tag` tells apart. */
export function variants<T>(tag: string, kinds: Record<string, Reader<T>>): Reader<T> {
  const ofNoKind = readerOf<T>(() => false);
  return (value, name, findings) => {
    const kind = isObject(value) ? String(value[tag]) : "";
    return (Object.hasOwn(kinds, kind) ? (kinds[kind] as Reader<T>) : ofNoKind)(value, name, findings);
  };
}
