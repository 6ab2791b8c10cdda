import { partsOfTable } from "./schema.ts";
import { Table } from "./table.ts";
import { connectionFromEnvironment, httpTransport } from "./transport/http-transport.ts";

/** The table for a Lambda function: by its name in the function's own account and region, or by its ARN in any. */
export function openTable(nameOrArn: string): Table {
  return new Table(nameOrArn, httpTransport(connectionFromEnvironment(partsOfTable(nameOrArn).region)));
}
