/** The table's shape and limits. There is no global index, since one can't be read consistently. */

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

/** The only attributes that a table scan may read. */
export const SCANNED_ATTRIBUTES: string[] = [TABLE.partitionKey, TABLE.sortKey, "revision", "indexed"];

/** DynamoDB's limit on the actions of one transaction. */
export const MOST_ACTIONS = 100;

/**
 * Each item's `v` is the oldest format that a release must know to act on it. That is usually this first format. It is
 * higher only while the item holds a restriction that came later, so an older authorizer goes on serving all other
 * keys.
 */
export const FIRST_FORMAT = 1;
/** The newest format that this release knows. */
export const KNOWN_FORMAT = 2;

export interface ItemKey {
  pk: string;
  sk: string;
}

/** For telling items apart in a map. */
export function nameOf({ pk, sk }: ItemKey): string {
  return `${pk}\n${sk}`;
}
