import { expect, it, onTestFinished } from "vitest";
import { ensureTable } from "../../functions/store/table/create-table.ts";
import { dynamo, scanTable } from "../support/table.ts";
import { TRANSPORTS } from "../support/transports.ts";

const at = (pk) => ({ TableName: "keyward", Key: { pk: { S: pk }, sk: { S: "-" } } });
export const add = (pk) => ({
  Update: { ...at(pk), UpdateExpression: "ADD n :one", ExpressionAttributeValues: { ":one": { N: "1" } } },
});
const exists = (pk) => ({ ConditionCheck: { ...at(pk), ConditionExpression: "attribute_exists(pk)" } });

export async function open(start) {
  const { url, close } = await start();
  onTestFinished(close);
  await ensureTable(TRANSPORTS.http(url), "keyward");
  return {
    counts: async () => Object.fromEntries((await scanTable(url)).map(({ pk, n }) => [pk, n])),
    async transact(TransactItems, ClientRequestToken) {
      const { __type, CancellationReasons } = await dynamo(url, "TransactWriteItems", {
        TransactItems,
        ClientRequestToken,
      });
      return CancellationReasons?.map(({ Code }) => Code) ?? __type?.split("#")[1] ?? "ok";
    },
  };
}

/** `start` gives the DynamoDB server to run on. */
export function transactionSuite(start) {
  it("applies all of a transaction or none, and gives each action's reason in order", async () => {
    const { transact, counts } = await open(start);
    expect(await transact([add("a"), add("b")])).toBe("ok");
    expect(await transact([add("a"), exists("x"), { Delete: at("b") }, exists("y")])).toEqual([
      "None",
      "ConditionalCheckFailed",
      "None",
      "ConditionalCheckFailed",
    ]);
    expect(await transact([add("a"), exists("a")])).toBe("ValidationException");
    expect(await transact(Array.from({ length: 101 }, (_, i) => add(`n${i}`)))).toBe("ValidationException");
    expect(await transact([add("a"), exists("b")])).toBe("ok");
    expect(await counts()).toEqual({ a: 2, b: 1 });
  });
}
