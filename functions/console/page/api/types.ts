export type { BodyInput, QueryInput, Reply } from "../../../contract/route-table.ts";
export type * from "../../../contract/types.ts";
