import { plainName } from "../columns.ts";
import type { Cell } from "../values.ts";
import { apiGateway } from "./api-gateway.ts";
import { betterAuth } from "./better-auth.ts";
import { dynamodb } from "./dynamodb.ts";
import { kong } from "./kong.ts";
import type { SourceName } from "./names.ts";
import type { Source } from "./source.ts";
import { unkey } from "./unkey.ts";

/** In the order in which they are tried. A table in DynamoDB's JSON may have any names, so that comes first. */
export const SOURCES: Record<SourceName, Source> = {
  dynamodb,
  unkey,
  "better-auth": betterAuth,
  "api-gateway": apiGateway,
  kong,
  table: { title: "a table of your own", recognises: () => true },
};

export function recognise(rows: Cell[][]): SourceName {
  const columns = new Set([...new Set(rows.flatMap((cells) => cells.map(([name]) => name)))].map(plainName));
  const found = Object.entries(SOURCES).find(([, source]) => columns.size > 0 && source.recognises(columns, rows));
  return (found?.[0] ?? "table") as SourceName;
}
