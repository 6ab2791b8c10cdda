import { randomUUID } from "node:crypto";
import { backOff } from "../../runtime/backoff.ts";
import { chunksOf } from "../../runtime/batches.ts";
import type { TimeLeft } from "../../runtime/deadline.ts";
import { type Outcome, RETRY_POLICY, type RetryPolicy, withRetries } from "./retries.ts";
import { type ItemKey, nameOf, partsOfTable, SCANNED_ATTRIBUTES } from "./schema.ts";
import type { Operation, Transport } from "./transport/transport.ts";
import { type Attributes, type ConditionCheck, expressionInput, type Item, type Write, writeInput } from "./writes.ts";

const BATCH_SIZE = 100;
const SCAN_SIZE = 1000;
const MOST_BATCH_ROUNDS = 8;

/** A partition's items, from the highest sort key down. */
export interface Range {
  partition: string;
  /** Only sort keys below this one. */
  below?: string | undefined;
  /** In place of `below`: only sort keys above this one, from the lowest up. */
  above?: string | undefined;
  /** In place of `below`: only sort keys that start with this, from the lowest up. */
  startsWith?: string;
  /** In place of the others: only sort keys from the first of these to the second, from the lowest up. */
  between?: [string, string];
  limit?: number;
  /** The only attributes to read. */
  attributes?: string[] | undefined;
}

function sortKeyCondition({ below, above, startsWith, between }: Range): [condition: string, values: Attributes] {
  if (between) return [" AND #sk BETWEEN :from AND :to", { from: between[0], to: between[1] }];
  if (startsWith !== undefined) return [" AND begins_with(#sk, :start)", { start: startsWith }];
  if (above !== undefined) return [" AND #sk > :above", { above }];
  return below === undefined ? ["", {}] : [" AND #sk < :below", { below }];
}

interface QueryOutput {
  Items?: Item[];
  Count: number;
  LastEvaluatedKey?: ItemKey;
}

interface BatchOutput {
  Responses?: Record<string, Item[]>;
  UnprocessedKeys?: Record<string, { Keys: ItemKey[] }>;
}

/** The table's few operations. Every read is strongly consistent, and every call has a deadline. */
export class Table {
  readonly #nameOrArn: string;
  readonly #send: Transport;
  readonly #timeLeft: TimeLeft | undefined;

  constructor(nameOrArn: string, transport: Transport, timeLeft?: TimeLeft) {
    this.#nameOrArn = nameOrArn;
    this.#send = transport;
    this.#timeLeft = timeLeft;
  }

  /** For logs and metrics, where every function on the table must call it the same. */
  get name(): string {
    return partsOfTable(this.#nameOrArn).name;
  }

  /** The same table for one request. It starts no call once the request is out of time, or has been answered. */
  within(timeLeft: TimeLeft): Table {
    return new Table(this.#nameOrArn, this.#send, timeLeft);
  }

  async #read<Output>(operation: Operation, input: object, policy: RetryPolicy = RETRY_POLICY.read): Promise<Output> {
    const outcome = await withRetries(operation, policy, (ms) => this.#send(operation, input, ms), this.#timeLeft);
    if (!outcome.ok) throw new Error(`${operation} failed a condition, though it has none.`);
    return outcome.output as Output;
  }

  async get(key: ItemKey, policy?: RetryPolicy): Promise<Item | undefined> {
    const input = { TableName: this.#nameOrArn, Key: key, ConsistentRead: true };
    const { Item } = await this.#read<{ Item?: Item }>("GetItem", input, policy);
    return Item;
  }

  async #getBatch(keys: ItemKey[]): Promise<Item[]> {
    const found: Item[] = [];
    for (let round = 0, Keys = keys; Keys.length > 0; round++) {
      if (round === MOST_BATCH_ROUNDS) throw new Error("BatchGetItem keeps leaving keys unread.");
      if (round > 0) await backOff(round, 10, 400);
      const input = { RequestItems: { [this.#nameOrArn]: { Keys, ConsistentRead: true } } };
      const output = await this.#read<BatchOutput>("BatchGetItem", input);
      // There is only one table, which the reply may call by its name or by its ARN.
      found.push(...Object.values(output.Responses ?? {}).flat());
      Keys = Object.values(output.UnprocessedKeys ?? {})[0]?.Keys ?? [];
    }
    return found;
  }

  /** Each key's item, or undefined, in the order of the keys. No key may be given twice. */
  async getMany(keys: ItemKey[]): Promise<(Item | undefined)[]> {
    const batches = await Promise.all(chunksOf(keys, BATCH_SIZE).map((batch) => this.#getBatch(batch)));
    const found = new Map(batches.flat().map((item) => [nameOf(item), item]));
    return keys.map((key) => found.get(nameOf(key)));
  }

  async *#pages(range: Range, select?: "COUNT"): AsyncGenerator<QueryOutput> {
    const { partition, above, startsWith, between, limit, attributes } = range;
    const projection = attributes?.map((name) => `#${name}`).join(", ");
    const [onSortKey, values] = sortKeyCondition(range);
    const condition = `#pk = :partition${onSortKey}`;
    // A sort key takes only one condition, so beside `startsWith` the other is given as the place to start.
    let start = startsWith !== undefined && above !== undefined ? { pk: partition, sk: above } : undefined;
    let left = limit;
    do {
      const page: QueryOutput = await this.#read("Query", {
        TableName: this.#nameOrArn,
        KeyConditionExpression: condition,
        ProjectionExpression: projection,
        ...expressionInput(`${condition} ${projection ?? ""}`, { partition, ...values }),
        ConsistentRead: true,
        ScanIndexForward: (above ?? startsWith ?? between) !== undefined,
        Select: select,
        Limit: left,
        ExclusiveStartKey: start,
      });
      yield page;
      start = page.LastEvaluatedKey;
      left &&= left - page.Count;
    } while (start && left !== 0);
  }

  /** For a range that is too long to hold in memory. */
  async *each(range: Range): AsyncGenerator<Item> {
    for await (const page of this.#pages(range)) yield* page.Items ?? [];
  }

  /** Fewer than `limit` items means that there are no more. */
  async query(range: Range): Promise<Item[]> {
    const items: Item[] = [];
    for await (const item of this.each(range)) items.push(item);
    return items;
  }

  async count(range: Range): Promise<number> {
    let count = 0;
    for await (const page of this.#pages(range, "COUNT")) count += page.Count;
    return count;
  }

  /** The next items of the whole table, in no order, and with `SCANNED_ATTRIBUTES` alone. Only upkeep may do this. */
  async scan(after: ItemKey | undefined): Promise<{ items: Item[]; next: ItemKey | undefined }> {
    const projection = SCANNED_ATTRIBUTES.map((name) => `#${name}`).join(", ");
    const { Items = [], LastEvaluatedKey } = await this.#read<QueryOutput>("Scan", {
      TableName: this.#nameOrArn,
      Select: "SPECIFIC_ATTRIBUTES",
      ProjectionExpression: projection,
      ...expressionInput(projection, undefined),
      ConsistentRead: true,
      Limit: SCAN_SIZE,
      ExclusiveStartKey: after,
    });
    return { items: Items, next: LastEvaluatedKey };
  }

  /** The output of an update is the item as it now stands. */
  write(write: Write, policy: RetryPolicy): Promise<Outcome<Item | undefined>> {
    const [kind, input] = writeInput(this.#nameOrArn, write);
    const operation = `${kind}Item` as Operation;
    const ReturnValues = kind === "Update" ? "ALL_NEW" : undefined;
    const attempt = async (ms: number): Promise<Item | undefined> =>
      ((await this.#send(operation, { ...input, ReturnValues }, ms)) as { Attributes?: Item }).Attributes;
    return withRetries(operation, policy, attempt, this.#timeLeft);
  }

  transact(writes: (Write | ConditionCheck)[], policy: RetryPolicy): Promise<Outcome<unknown>> {
    const TransactItems = writes.map((write) => Object.fromEntries([writeInput(this.#nameOrArn, write)]));
    let ClientRequestToken = "";
    const attempt = (ms: number, inDoubt: boolean): Promise<unknown> => {
      // Once an attempt may have been applied its token is kept, so that DynamoDB applies the repeats at most once.
      if (!inDoubt) ClientRequestToken = randomUUID();
      return this.#send("TransactWriteItems", { TransactItems, ClientRequestToken }, ms);
    };
    return withRetries("TransactWriteItems", policy, attempt, this.#timeLeft);
  }
}
