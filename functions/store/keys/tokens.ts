/** Each token's item holds a copy of its key, so that a check takes one read. */

import {
  ENDED,
  endedAtOnce,
  endOf,
  KEY_FIELDS,
  type Key,
  type KeyWithTokens,
  lastingEnd,
  prefixOf,
  readKey,
  type Token,
} from "../../rules/keys/key.ts";
import { restrictedTo } from "../../rules/keys/scope.ts";
import { tokenIdOf } from "../../rules/keys/token.ts";
import { defaultsOf } from "../../rules/stored/field-declarations.ts";
import * as read from "../../rules/stored/field-readers.ts";
import { type Locked, readWithLock } from "../changes/partition-locks.ts";
import { itemKey, PARTITION, partitionOf, tokenItemKey } from "../layout.ts";
import { type Decoded, decode } from "../records.ts";
import { FIRST_FORMAT } from "../table/schema.ts";
import type { Table } from "../table/table.ts";
import { type ConditionCheck, epochSeconds, IS_NEW, type Item, type Write } from "../table/writes.ts";

/** How long after its end the service still knows whose a token was: 90 days, and one more for a margin. */
const KNOWN_AFTER_END_MS = 91 * 86_400_000;

export function forgetAt(endsAt: string): number {
  return epochSeconds(Date.parse(endsAt) + KNOWN_AFTER_END_MS);
}

export interface FoundToken extends Decoded {
  /** For a token that has ended, this may say no more than whose it was. */
  key: Key;
  token: { id: string; prefix: string | null };
  endsAt: string | null;
  /** The hash to compare with, for a token that was found by its prefix alone. */
  bcrypt: string | null;
  /** A condition for a later transaction, which fails if the token or its key has changed since this read. */
  unchanged: ConditionCheck;
}

const readEnd = read.nullable(read.time);
const readText = read.nullable(read.text);

export function foundIn(item: Item): FoundToken {
  const { record: key, findings } = decode(readKey, item);
  const storedEnd = readEnd(item.ends_at, "ends_at", findings);
  // Release 0.2 stored an `endedTokenItem` with a recent end, which a slow clock could revive. Only such an item has an
  // empty name, so it is read as `ENDED`.
  const endsAt = storedEnd && key.name === "" ? ENDED : lastingEnd(storedEnd, key);
  const bcrypt = readText(item.bcrypt, "bcrypt", findings);
  const prefix = readText(item.prefix, "prefix", findings) ?? prefixOf(key, { ends_at: endsAt });
  return {
    key,
    token: { id: tokenIdOf(bcrypt ?? item.pk.slice(PARTITION.token.length)), prefix },
    findings,
    endsAt,
    bcrypt,
    unchanged: { check: { pk: item.pk, sk: item.sk }, condition: "#data = :found", values: { found: item.data } },
  };
}

export async function findBySha256(table: Table, hash: string): Promise<FoundToken | undefined> {
  const item = await table.get(itemKey("token", hash));
  return item && foundIn(item);
}

export async function findBcryptCandidates(table: Table, prefix: string): Promise<FoundToken[]> {
  return (await table.query({ partition: partitionOf("bcrypt", prefix) })).map(foundIn);
}

/**
 * Reads the bcrypt tokens with this prefix under a partition lock, so that racing imports can't exceed the cap on them.
 */
export function bcryptCandidatesWithLock(table: Table, prefix: string): Promise<Locked<FoundToken>> {
  return readWithLock(table, partitionOf("bcrypt", prefix), () => findBcryptCandidates(table, prefix));
}

export async function findBcryptToken(table: Table, prefix: string, keyId: string): Promise<FoundToken | undefined> {
  const item = await table.get(itemKey("bcrypt", prefix, keyId));
  return item && foundIn(item);
}

function tokenItem(key: Key, token: Token, v: number): Item {
  const { hash, ends_at } = token;
  return {
    ...tokenItemKey(hash, key.id),
    v,
    data: JSON.stringify(key),
    bcrypt: hash.algorithm === "bcrypt" ? hash.value : undefined,
    ...(ends_at !== null && {
      ends_at,
      prefix: prefixOf(key, token) ?? undefined,
      ttl: forgetAt(endOf(token) as string),
    }),
  };
}

/**
 * The item for a token that its key no longer lists. Later changes to the key don't update it, so it says only whose
 * the token was, and holds no rights and no user data. Every release refuses it as a token whose overlap has ended.
 */
function endedTokenItem(key: Key, token: Token, now: number): Item {
  const { id, account_id, lineage, environment, created_by, managed_by, created_at, updated_at } = key;
  const owner = { id, account_id, lineage, environment, created_by, managed_by, created_at, updated_at };
  const bare: Key = { ...defaultsOf(KEY_FIELDS), ...owner, name: "", key_prefix: "", scope: restrictedTo([]) };
  const info = { ...token.info, prefix: prefixOf(key, token) ?? "" };
  return tokenItem(bare, endedAtOnce({ ...token, info }, now), FIRST_FORMAT);
}

/** Brings the tokens' items in line with a key that is new or changed. `v` is the format of the key's own item. */
export function tokenWrites(before: KeyWithTokens | undefined, after: KeyWithTokens, v: number): Write[] {
  const has = (key: KeyWithTokens | undefined, { hash }: Token): boolean =>
    key?.tokens.some((token) => token.hash.value === hash.value) ?? false;
  const { tokens, ...key } = after;
  const writes: Write[] = tokens.map((token) => ({
    put: tokenItem(key, token, v),
    condition: has(before, token) ? undefined : IS_NEW,
  }));
  const now = Date.parse(after.updated_at);
  const dropped = before?.tokens.flatMap((token) =>
    has(after, token) ? [] : { put: endedTokenItem(before, token, now) },
  );
  return [...writes, ...(dropped ?? [])];
}
