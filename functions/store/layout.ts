/** The key of every kind of item. */
import type { TokenHash } from "../rules/keys/key.ts";
import type { ItemKey } from "./table/schema.ts";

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
  lock: "GUARD#",
  tasks: "CHORES#",
  service: "SERVICE#",
} as const;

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
