import { expect, it } from "vitest";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { add, open, transactionSuite } from "./transaction-suite.ts";

transactionSuite(startEmbeddedTable);

it("the embedded table applies a repeated request token once, as DynamoDB does", async () => {
  const { transact, counts } = await open(startEmbeddedTable);
  expect([await transact([add("a")], "token"), await transact([add("a")], "token")]).toEqual(["ok", "ok"]);
  expect(await transact([add("b")], "token")).toBe("IdempotentParameterMismatchException");
  expect(await counts()).toEqual({ a: 1 });
});
