import { TABLE } from "./schema.ts";
import { DynamoError, type Transport } from "./transport/transport.ts";

const CALL_MS = 5000;
const MOST_WAITS = 100;

/** Makes the table at a local endpoint, if it is missing, and says whether it was. On AWS `KeyService` makes it. */
export async function ensureTable(send: Transport, TableName: string): Promise<boolean> {
  const keys = [
    { AttributeName: TABLE.partitionKey, KeyType: "HASH" },
    { AttributeName: TABLE.sortKey, KeyType: "RANGE" },
  ];
  const AttributeDefinitions = keys.map(({ AttributeName }) => ({ AttributeName, AttributeType: "S" }));
  let isNew = true;
  try {
    await send(
      "CreateTable",
      { TableName, KeySchema: keys, AttributeDefinitions, BillingMode: "PAY_PER_REQUEST" },
      CALL_MS,
    );
  } catch (error) {
    if (!(error instanceof DynamoError && error.name === "ResourceInUseException")) throw error;
    isNew = false;
  }
  for (let waits = 0; waits < MOST_WAITS; waits++) {
    const { Table } = (await send("DescribeTable", { TableName }, CALL_MS)) as { Table: { TableStatus: string } };
    if (Table.TableStatus === "ACTIVE") return isNew;
    await new Promise((resolve) => setTimeout(resolve, waits * 5));
  }
  throw new Error(`The table ${TableName} did not become active.`);
}
