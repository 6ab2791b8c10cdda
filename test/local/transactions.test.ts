import { describe, expect, it, onTestFinished } from "vitest";
import { ensureTable } from "../../functions/store/table/create-table.ts";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { startMoto } from "../support/moto.ts";
import { dynamo, scanTable } from "../support/table.ts";
import { findTool } from "../support/tools.ts";
import { TRANSPORTS } from "../support/transports.ts";

const moto = findTool("moto_server", "the comparison of transactions with moto");
const at = (pk) => ({ TableName: "keyward", Key: { pk: { S: pk }, sk: { S: "-" } } });
const add = (pk) => ({
  Update: { ...at(pk), UpdateExpression: "ADD n :one", ExpressionAttributeValues: { ":one": { N: "1" } } },
});
const exists = (pk) => ({ ConditionCheck: { ...at(pk), ConditionExpression: "attribute_exists(pk)" } });

async function open(start) {
  const { url, close } = await start();
  onTestFinished(close);
  await ensureTable(TRANSPORTS.lean(url), "keyward");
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

for (const [name, start] of [
  ["the embedded table", startEmbeddedTable],
  ["moto", moto && (() => startMoto(moto))],
]) {
  describe.skipIf(!start)(name, () => {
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
  });
}

it("the embedded table applies a repeated request token once, as DynamoDB does", async () => {
  const { transact, counts } = await open(startEmbeddedTable);
  expect([await transact([add("a")], "token"), await transact([add("a")], "token")]).toEqual(["ok", "ok"]);
  expect(await transact([add("b")], "token")).toBe("IdempotentParameterMismatchException");
  expect(await counts()).toEqual({ a: 1 });
});
