import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { DynamoDBDocument } from "@aws-sdk/lib-dynamodb";
import { itemKey } from "../../functions/store/layout.ts";
import { FIRST_FORMAT } from "../../functions/store/table/schema.ts";
import { LOCAL_TABLE } from "../../infra/local/server.ts";

const DAY_MS = 86_400_000;

/** Makes a key as old and as idle as it would be after that many days, which the API has no way to do. */
export async function backdate(service, { id }, { created, used }) {
  const table = DynamoDBDocument.from(new DynamoDBClient({ endpoint: service.tableUrl }));
  const get = async (Key) => (await table.get({ TableName: LOCAL_TABLE, Key })).Item;
  const put = (Item) => table.put({ TableName: LOCAL_TABLE, Item });
  const daysAgo = (days) => Math.round(Date.now() - days * DAY_MS);

  const item = await get(itemKey("keys", (await get(itemKey("keyPointer", id))).account_uid, id));
  const created_at = new Date(daysAgo(created)).toISOString();
  await put({ ...item, data: JSON.stringify({ ...JSON.parse(item.data), created_at }) });
  if (used !== undefined) await put({ ...itemKey("usage", id), v: FIRST_FORMAT, last_used: daysAgo(used) });
  table.destroy();
}
