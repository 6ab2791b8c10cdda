import { randomUUID } from "node:crypto";
import { itemKey } from "./layout.ts";
import { textIn } from "./records.ts";
import { RETRY_POLICY } from "./table/retries.ts";
import type { Table } from "./table/table.ts";
import { IS_NEW } from "./table/writes.ts";

const SERVICE = itemKey("service", "id");

/** A random name for this table's contents, made when first asked for. A backup keeps it. */
export async function getServiceId(table: Table): Promise<string> {
  const existing = await table.get(SERVICE);
  if (existing) return textIn(existing, "service_id");
  await table.write({ put: { ...SERVICE, service_id: randomUUID() }, condition: IS_NEW }, RETRY_POLICY.idempotent);
  return getServiceId(table);
}
