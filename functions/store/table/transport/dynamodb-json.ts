/** DynamoDB's own JSON, in which `"a"` is `{"S": "a"}` and `1` is `{"N": "1"}`. Only `http-transport.ts` uses it. */

type Json = Record<string, unknown>;

interface WireValue {
  S?: string;
  N?: string;
  NULL?: true;
}

/** The fields of a call's input or output that hold an item, or a list of items. */
const ITEM_FIELDS = new Set([
  "Key",
  "Keys",
  "Item",
  "Items",
  "Attributes",
  "ExpressionAttributeValues",
  "ExclusiveStartKey",
  "LastEvaluatedKey",
]);

/** The fields that hold something for each table, by the table's name. */
const BY_TABLE_FIELDS = new Set(["RequestItems", "Responses", "UnprocessedKeys"]);

function mapValues(object: Json, change: (value: unknown, name: string) => unknown): Json {
  const changed: Json = {};
  for (const name in object) if (object[name] !== undefined) changed[name] = change(object[name], name);
  return changed;
}

/** A function that applies `convert` to each attribute of each item in a call's input or output. */
function converter(convert: (value: unknown) => unknown): (call: object) => Json {
  const items = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(items) : mapValues(value as Json, convert);
  const call = (fields: unknown): Json =>
    mapValues(fields as Json, (value, name) => {
      if (ITEM_FIELDS.has(name)) return items(value);
      if (name === "TransactItems") return (value as Json[]).map((action) => mapValues(action, call));
      if (BY_TABLE_FIELDS.has(name)) return mapValues(value as Json, name === "Responses" ? items : call);
      return value;
    });
  return call;
}

export const toWire: (input: object) => Json = converter((value) =>
  typeof value === "number" ? { N: String(value) } : { S: value },
);

/** We write only strings and numbers. A value of another type stays an object, so it is never mistaken for either. */
export const fromWire: (output: object) => Json = converter((value) => {
  const { S, N, NULL } = value as WireValue;
  return S ?? (N === undefined ? (NULL ? null : value) : Number(N));
});
