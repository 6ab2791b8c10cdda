/** Items and writes, as plain values. */
import { FIRST_FORMAT, type ItemKey } from "./schema.ts";

/** Records are kept as JSON text in `data`, where no name or nesting in a user's metadata can be changed on the way. */
export type Attributes = Record<string, string | number | undefined>;
export type Item = ItemKey & Attributes;

interface Conditional {
  /** Written with `#name` for each attribute and `:name` for each of `values`. */
  condition?: string;
  values?: Attributes;
}

/** Writes nothing, and fails its transaction unless the condition holds. */
export type ConditionCheck = Conditional & { check: ItemKey; condition: string };

/**
 * Set on a write whose item summarises other items of the same transaction, so that it gets a note for readers to wait
 * on. See `pending-transactions.ts`.
 */
export interface Summary {
  /** Picks those other writes. */
  of(write: Write): boolean;
  /** The write exists only to carry the note, so it is left out when `of` picks nothing. */
  isOnlyANote?: true;
  /** Is sent once the transaction has answered, in place of the usual write that removes the note. */
  afterwards?(removal: Update): Write;
  /** The change fails unless that later write succeeds. */
  mustFinish?: true;
}

export type Update = Conditional & { update: ItemKey; expression: string };
export type Write = { summary?: Summary | undefined } & (
  | Update
  | (Conditional & ({ put: Item } | { delete: ItemKey }))
);

/** For `Summary.of`: picks the writes to these partitions, or with a prefix such as `TOKEN#` to all that start so. */
export function writesTo(...partitions: string[]): (write: Write) => boolean {
  return (write) => {
    const { pk } = targetOf(write);
    return partitions.some((one) => (one.endsWith("#") ? pk.startsWith(one) : pk === one));
  };
}

/** The same update, which also sets these attributes. */
export function alsoSetting<U extends Update>(write: U, attributes: Attributes): U {
  const sets = Object.keys(attributes).map((name) => `#${name} = :${name}`);
  const expression = write.expression.includes("SET ")
    ? write.expression.replace("SET ", `SET ${sets.join(", ")}, `)
    : `${write.expression} SET ${sets.join(", ")}`;
  return { ...write, expression, values: { ...write.values, ...attributes } };
}

export function targetOf(write: Write | ConditionCheck): ItemKey {
  if ("put" in write) return write.put;
  if ("update" in write) return write.update;
  return "delete" in write ? write.delete : write.check;
}

export const IS_NEW = "attribute_not_exists(#pk)";

/** An attribute that is undefined is left out. */
function given(attributes: Attributes, prefix = ""): Attributes {
  const kept: Attributes = {};
  for (const name in attributes) if (attributes[name] !== undefined) kept[prefix + name] = attributes[name];
  return kept;
}

export function epochSeconds(ms: number): number {
  return Math.ceil(ms / 1000);
}

/** DynamoDB deletes an expired item days late, and serves it meanwhile. */
export function isPastTtl(item: Item, now: number): boolean {
  return typeof item.ttl === "number" && item.ttl * 1000 <= now;
}

export function expressionInput(expressions: string, values: Attributes | undefined): object {
  const names = expressions.match(/#\w+/g);
  return {
    ...(names && { ExpressionAttributeNames: Object.fromEntries(names.map((name) => [name, name.slice(1)])) }),
    ...(values && expressions.includes(":") && { ExpressionAttributeValues: given(values, ":") }),
  };
}

export function writeInput(
  table: string,
  write: Write | ConditionCheck,
): ["Put" | "Update" | "Delete" | "ConditionCheck", object] {
  const expressions = `${write.condition ?? ""} ${"update" in write ? write.expression : ""}`;
  const input = {
    TableName: table,
    ConditionExpression: write.condition,
    ...expressionInput(expressions, write.values),
  };
  if ("put" in write) return ["Put", { ...input, Item: given({ v: FIRST_FORMAT, ...write.put }) }];
  if ("delete" in write) return ["Delete", { ...input, Key: write.delete }];
  if ("check" in write) return ["ConditionCheck", { ...input, Key: write.check }];
  return ["Update", { ...input, Key: write.update, UpdateExpression: write.expression }];
}
