import { arn } from "./mock-aws.ts";

const IN_TRANSACTION = {
  Put: "PutItem",
  Update: "UpdateItem",
  Delete: "DeleteItem",
  ConditionCheck: "ConditionCheckItem",
};

function partitionKeysOf(input) {
  const queried = /^#?pk = (:\w+)/.exec(input.KeyConditionExpression ?? "")?.[1];
  const keys = input.Keys ?? [input.Key ?? input.Item ?? { pk: input.ExpressionAttributeValues?.[queried] }];
  return keys.flatMap(({ pk }) => pk?.S ?? []);
}

/**
 * What IAM is asked for one call. AWS doesn't say whether a write in a transaction is judged by its own key or by all
 * of the transaction's, so it is judged by all, which is the stricter.
 */
export function requestsOf({ operation, input }) {
  const request = (action, { TableName, IndexName }, keys) => ({
    action: `dynamodb:${action}`,
    resource: arn("dynamodb", `table/${TableName}${IndexName ? `/index/${IndexName}` : ""}`),
    // Ids are replaced, so that thousands of calls come down to a few dozen simulations.
    keys: [...new Set(keys.map((key) => key.replace(/#.*/s, "#id")))].sort(),
  });
  if (input.RequestItems) {
    return Object.entries(input.RequestItems).map(([TableName, part]) =>
      request(operation, { TableName }, partitionKeysOf(part)),
    );
  }
  if (operation === "Scan") {
    const attributes = Object.values(input.ExpressionAttributeNames ?? {});
    const context = {
      "dynamodb:Select": input.Select ?? "ALL_ATTRIBUTES",
      ...(attributes.length && { "dynamodb:Attributes": attributes }),
    };
    return [{ ...request(operation, input, []), context }];
  }
  if (operation !== "TransactWriteItems") return [request(operation, input, partitionKeysOf(input))];
  const writes = input.TransactItems.flatMap(Object.entries);
  const keys = writes.flatMap(([, write]) => partitionKeysOf(write));
  return writes.map(([kind, write]) => request(IN_TRANSACTION[kind], write, keys));
}
