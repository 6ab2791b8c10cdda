/** Each token's item holds a copy of its key, so that a check takes one read. */
import { type Key, type KeyWithTokens, readKey, type Token } from "../keys/key.ts";
import * as read from "../keys/readers.ts";
import { type Guarded, readGuarded } from "./guards.ts";
import { type Check, epochSeconds, IS_NEW, type Item, type Write } from "./items.ts";
import { itemKey, partitionOf, tokenItemKey } from "./layout.ts";
import { type Decoded, decode } from "./records.ts";
import type { Table } from "./table.ts";

export interface FoundToken extends Decoded {
  key: Key;
  endsAt: string | null;
  /** The hash to compare with, for a token that was found by its prefix alone. */
  bcrypt: string | null;
  /** Holds for as long as the token and its key are as they were found. */
  unchanged: Check;
}

const readEnd = read.nullable(read.time);
const readBcrypt = read.nullable(read.text);

function foundIn(item: Item): FoundToken {
  const { record: key, findings } = decode(readKey, item);
  return {
    key,
    findings,
    endsAt: readEnd(item.ends_at, "ends_at", findings),
    bcrypt: readBcrypt(item.bcrypt, "bcrypt", findings),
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

/** For an import, which may add to the candidates only while they are few. */
export function guardedBcryptCandidates(table: Table, prefix: string): Promise<Guarded<FoundToken>> {
  return readGuarded(table, partitionOf("bcrypt", prefix), () => findBcryptCandidates(table, prefix));
}

export async function findBcryptToken(table: Table, prefix: string, keyId: string): Promise<FoundToken | undefined> {
  const item = await table.get(itemKey("bcrypt", prefix, keyId));
  return item && foundIn(item);
}

/** Brings the tokens' items in line with a key that is new or changed. `v` is the format of the key's own item. */
export function tokenWrites(before: KeyWithTokens | undefined, after: KeyWithTokens, v: number): Write[] {
  const has = (key: KeyWithTokens | undefined, { hash }: Token): boolean =>
    key?.tokens.some((token) => token.hash.value === hash.value) ?? false;
  const writes: Write[] = (before?.tokens ?? [])
    .filter((token) => !has(after, token))
    .map((token) => ({ delete: tokenItemKey(token.hash, after.id) }));

  const { tokens, ...key } = after;
  for (const token of tokens) {
    const { hash, ends_at } = token;
    const put = {
      ...tokenItemKey(hash, key.id),
      v,
      data: JSON.stringify(key),
      bcrypt: hash.algorithm === "bcrypt" ? hash.value : undefined,
      ...(ends_at !== null && { ends_at, ttl: epochSeconds(Date.parse(ends_at)) }),
    };
    writes.push(has(before, token) ? { put } : { put, condition: IS_NEW });
  }
  return writes;
}
