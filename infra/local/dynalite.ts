/** Dynalite as a library, without its HTTP server. These modules are not its public API, so its version is pinned. */
import { createRequire } from "node:module";
import { IS_NEW } from "../../functions/store/table/writes.ts";

const require = createRequire(import.meta.url);

type Done<T = unknown> = (error: Error | null | undefined, result?: T) => void;

export type LevelOperation = { type: "put"; key: string; value: unknown } | { type: "del"; key: string };

export interface ItemDb {
  put(key: string, value: unknown, done: Done): void;
  del(key: string, done: Done): void;
  batch(operations: LevelOperation[], done: Done): void;
}

export interface Store {
  db: {
    open(): Promise<void>;
    close(): Promise<void>;
    get(key: string, done: Done): void;
    getSync(key: string): unknown;
  };
  getItemDb(table: string): ItemDb;
}

/** How dynalite reports what DynamoDB would answer. */
export interface WireError extends Error {
  statusCode: number;
  body: { __type: string; message?: string; [more: string]: unknown };
}

export function wireError(type: string, message: string, more: object = {}): WireError {
  const body = { __type: `com.amazonaws.dynamodb.v20120810#${type}`, message, ...more };
  return Object.assign(new Error(message), { statusCode: 400, body });
}

const OPERATIONS = [
  "GetItem",
  "BatchGetItem",
  "Query",
  "Scan",
  "PutItem",
  "UpdateItem",
  "DeleteItem",
  "BatchWriteItem",
  "CreateTable",
  "DescribeTable",
  "ListTables",
];

/** Dynalite reads twice for each action of a transaction, and handing a read to another thread takes longer than the read. */
function readInPlace(db: Store["db"]): void {
  db.get = (key, done) => {
    try {
      const value = db.getSync(key);
      process.nextTick(done, value === undefined ? { name: "NotFoundError", message: "Not found" } : null, value);
    } catch (error) {
      process.nextTick(done, error);
    }
  };
}

interface ParseContext {
  attrNames?: Record<string, string>;
  unusedAttrNames: Record<string, true>;
}

/** Most conditions only say that an item is new, and parsing that again each time is much of the cost of a write. */
function parseIsNewOnce(parser: { parse(text: string, options: { context: ParseContext }): unknown }): void {
  const { parse } = parser;
  let parsed: unknown;
  parser.parse = (text, { context }) => {
    if (text !== IS_NEW || context.attrNames?.["#pk"] !== "pk") return parse(text, { context });
    parsed ??= parse(text, { context });
    delete context.unusedAttrNames["#pk"];
    return parsed;
  };
}

parseIsNewOnce(require("dynalite/db/conditionParser.js"));

/** In memory when there is no folder. */
export async function openStore(folder: string | undefined): Promise<Store> {
  const store: Store = require("dynalite/db/index.js").create({ path: folder, createTableMs: 0 });
  readInPlace(store.db);
  await store.db.open();
  return store;
}

export async function perform(store: Store, operation: string, input: unknown): Promise<unknown> {
  if (!OPERATIONS.includes(operation))
    throw wireError("UnknownOperationException", "The embedded table lacks this operation.");
  const name = operation.charAt(0).toLowerCase() + operation.slice(1);
  const validations = require("dynalite/validations/index.js");
  const { types, custom } = require(`dynalite/validations/${name}.js`);
  const data = validations.checkTypes(input, types);
  validations.checkValidations(data, types, custom, store);
  return new Promise((resolve, reject) => {
    const done: Done = (error, result) => (error ? reject(error) : resolve(result ?? {}));
    require(`dynalite/actions/${name}.js`)(store, data, done);
  });
}
