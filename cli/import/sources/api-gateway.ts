/** API Gateway's `get-api-keys` and `get-usage-plan-keys`, and the CSV that it imports keys from. */
import { UsageError } from "../../terminal/exit-codes.ts";
import { BOOKKEEPING } from "../columns.ts";
import { hasLayout, isJust, type Source } from "./source.ts";

export const apiGateway: Source = {
  title: "API Gateway",
  recognises: (columns, rows) =>
    hasLayout(columns, "id enabled createddate lastupdateddate stagekeys") ||
    isJust(columns, "name key usageplanids", "description enabled") ||
    (isJust(columns, "id type value", "name") && rows.every((cells) => cells.some(([, value]) => value === "API_KEY"))),
  keyIs: "plaintext",
  columns: { type: BOOKKEEPING },
  caution: "Usage plans are not in its exports, and there a key with no plan opened nothing.",
  withoutSecrets: "get-api-keys lists them only with --include-values.",
  adapt(row): void {
    if ((row.own("type") ?? "API_KEY") !== "API_KEY") throw new UsageError("type must be API_KEY");
    if (!row.layout.speaksOf("enabled", "status", "disabled")) {
      row.warn(
        "this export doesn't say whether the key is enabled, and it is imported as enabled. get-api-keys does say",
      );
    }
  },
};
