import { randomUUID } from "node:crypto";
import { backOff } from "../runtime/backoff.ts";
import { expressionInput, type Item, itemFrom, type Write, writeInput } from "./items.ts";
import type { ItemKey } from "./layout.ts";
import { type Outcome, PATIENCE, type Patience, withRetries } from "./retries.ts";
import type { Operation, Transport } from "./transport.ts";

const BATCH_SIZE = 100;
const MOST_BATCH_ROUNDS = 8;

/** A partition's items, from the highest sort key down. */
export interface Range {
  partition: string;
  /** Only sort keys below this one. */
  below?: string | undefined;
  limit?: number;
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
  readonly name: string;
  readonly #send: Transport;

  constructor(name: string, transport: Transport) {
    this.name = name;
    this.#send = transport;
  }

  async #read<Output>(operation: Operation, input: object): Promise<Output> {
    const outcome = await withRetries(operation, PATIENCE.read, (ms) => this.#send(operation, input, ms));
    if (!outcome.ok) throw new Error(`${operation} failed a condition, though it has none.`);
    return outcome.output as Output;
  }

  async get(key: ItemKey): Promise<Item | undefined> {
    const input = { TableName: this.name, Key: key, ConsistentRead: true };
    const { Item } = await this.#read<{ Item?: Item }>("GetItem", input);
    return Item && itemFrom(Item);
  }

  /** The items that exist, by partition key. */
  async getMany(keys: ItemKey[]): Promise<Map<string, Item>> {
    const found = new Map<string, Item>();
    for (let from = 0; from < keys.length; from += BATCH_SIZE) {
      let Keys = keys.slice(from, from + BATCH_SIZE);
      for (let round = 0; Keys.length > 0; round++) {
        if (round === MOST_BATCH_ROUNDS) throw new Error("BatchGetItem keeps leaving keys unread.");
        if (round > 0) await backOff(round, 10, 400);
        const input = { RequestItems: { [this.name]: { Keys, ConsistentRead: true } } };
        const output = await this.#read<BatchOutput>("BatchGetItem", input);
        for (const item of (output.Responses?.[this.name] ?? []).map(itemFrom)) found.set(item.pk, item);
        Keys = output.UnprocessedKeys?.[this.name]?.Keys ?? [];
      }
    }
    return found;
  }

  async *#pages({ partition, below, limit }: Range, select?: "COUNT"): AsyncGenerator<QueryOutput> {
    const condition = below === undefined ? "#pk = :partition" : "#pk = :partition AND #sk < :below";
    let start: ItemKey | undefined;
    let left = limit;
    do {
      const page: QueryOutput = await this.#read("Query", {
        TableName: this.name,
        KeyConditionExpression: condition,
        ...expressionInput(condition, { partition, below }),
        ConsistentRead: true,
        ScanIndexForward: false,
        Select: select,
        Limit: left,
        ExclusiveStartKey: start,
      });
      yield page;
      start = page.LastEvaluatedKey;
      left &&= left - page.Count;
    } while (start && left !== 0);
  }

  /** Fewer than `limit` items means that there are no more. */
  async query(range: Range): Promise<Item[]> {
    const items: Item[] = [];
    for await (const page of this.#pages(range)) items.push(...(page.Items ?? []).map(itemFrom));
    return items;
  }

  async count(range: Range): Promise<number> {
    let count = 0;
    for await (const page of this.#pages(range, "COUNT")) count += page.Count;
    return count;
  }

  /** The output of an update is the item as it now stands. */
  write(write: Write, patience: Patience): Promise<Outcome<Item | undefined>> {
    const [kind, input] = writeInput(this.name, write);
    const operation = `${kind}Item` as const;
    const ReturnValues = kind === "Update" ? "ALL_NEW" : undefined;
    return withRetries(operation, patience, async (ms) => {
      const { Attributes } = (await this.#send(operation, { ...input, ReturnValues }, ms)) as { Attributes?: Item };
      return Attributes && itemFrom(Attributes);
    });
  }

  transact(writes: Write[], patience: Patience): Promise<Outcome<unknown>> {
    const TransactItems = writes.map((write) => Object.fromEntries([writeInput(this.name, write)]));
    let ClientRequestToken = "";
    return withRetries("TransactWriteItems", patience, (ms, inDoubt) => {
      // Once an attempt may have been applied its token is kept, so that DynamoDB applies the repeats at most once.
      if (!inDoubt) ClientRequestToken = randomUUID();
      return this.#send("TransactWriteItems", { TransactItems, ClientRequestToken }, ms);
    });
  }
}
