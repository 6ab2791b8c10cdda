/** The table's shape, and the key of every kind of item. There is no global index, since one can't be read consistently. */
import type { TokenHash } from "../rules/keys/key.ts";

export const TABLE = { partitionKey: "pk", sortKey: "sk", ttlAttribute: "ttl" } as const;

/** What `arn:aws:dynamodb:REGION:ACCOUNT:table/NAME` says. A bare name has no region or account. */
export function partsOfTable(nameOrArn: string): {
  name: string;
  partition?: string;
  region?: string;
  account?: string;
} {
  const [, partition, region, account, name = nameOrArn] =
    /^arn:([\w-]+):dynamodb:([\w-]+):(\d{12}):table\/([\w.-]+)$/.exec(nameOrArn) ?? [];
  return { name, partition, region, account };
}

/** All that a pass over the whole table may read of an item. */
export const SCANNED_ATTRIBUTES: string[] = [TABLE.partitionKey, TABLE.sortKey, "revision", "indexed"];

/** DynamoDB's limit on the actions of one transaction. */
export const MOST_ACTIONS = 100;

/**
 * Each item has in `v` the oldest format that may act on it. That is the first, unless it holds a restriction that came
 * later, so an older authorizer goes on serving every key that it can judge.
 */
export const FIRST_FORMAT = 1;
/** The newest format that this release knows. */
export const KNOWN_FORMAT = 2;

/** What each partition key starts with. IAM policies tell items apart by these. */
export const PARTITION = {
  token: "TOKEN#",
  bcrypt: "BCRYPT#",
  usage: "USAGE#",
  account: "ACCOUNT#",
  unchecked: "UNCHECKED#",
  keyPointer: "KEY#",
  keys: "KEYS#",
  expiries: "EXPIRIES#",
  children: "CHILDREN#",
  trustPointer: "TRUST#",
  trusts: "TRUSTS#",
  audit: "AUDIT#",
  keyAudit: "KEYAUDIT#",
  idempotency: "IDEMPOTENCY#",
  imported: "IMPORTED#",
  index: "INDEX#",
  seen: "SEEN#",
  history: "HISTORY#",
  tally: "TALLY#",
  refusals: "REFUSALS#",
  guard: "GUARD#",
  chores: "CHORES#",
  service: "SERVICE#",
} as const;

export interface ItemKey {
  pk: string;
  sk: string;
}

/** For telling items apart in a map. */
export function nameOf({ pk, sk }: ItemKey): string {
  return `${pk}\n${sk}`;
}

export function partitionOf(kind: keyof typeof PARTITION, id: string): string {
  return PARTITION[kind] + id;
}

/** The sort key is a dash where the partition holds one item. */
export function itemKey(kind: keyof typeof PARTITION, id: string, sk = "-"): ItemKey {
  return { pk: partitionOf(kind, id), sk };
}

export function tokenItemKey(hash: TokenHash, keyId: string): ItemKey {
  if (hash.algorithm === "sha256") return itemKey("token", hash.value);
  if (hash.algorithm === "bcrypt") return itemKey("bcrypt", hash.prefix, keyId);
  throw new Error("A token is hashed in a way that this release doesn't know. Upgrade Keyward.");
}
