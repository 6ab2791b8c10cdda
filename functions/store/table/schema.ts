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

export interface ItemKey {
  pk: string;
  sk: string;
}

/** For telling items apart in a map. */
export function nameOf({ pk, sk }: ItemKey): string {
  return `${pk}\n${sk}`;
}
