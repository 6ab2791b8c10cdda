/** Unkey's table `keys`, and the replies of `apis.listKeys` in versions 2 and 1 of its API. */
import { UsageError } from "../../terminal/exit-codes.ts";
import { BOOKKEEPING } from "../columns.ts";
import { lifetimeOf } from "../lifetime.ts";
import { hasLayout, type Source } from "./source.ts";

export const unkey: Source = {
  title: "Unkey",
  recognises: (columns) =>
    hasLayout(
      columns,
      "id keyauthid hash start workspaceid",
      "keyid start enabled createdat",
      "id apiid start workspaceid createdat",
    ),
  columns: { pendingmigrationid: BOOKKEEPING },
  hasPlainPermissions: true,
  hasWindowsInMs: true,
  caution:
    "Its table of keys lacks their permissions, roles and newer rate limits, and no export has an API's list of addresses.",
  withoutSecrets:
    "apis.listKeys gives tokens only with decrypt, and for recoverable keys. Otherwise export the table keys.",
  adapt(row, now): void {
    // Unkey finds such a key by a rule that was written for that one migration, and rehashes it at its first use.
    if (row.own("pendingmigrationid") !== undefined && "expiry" in lifetimeOf(row, now)) {
      throw new UsageError(
        "has a pending migration, so its hash is still an earlier system's, and may cover only part of the token. Export it again once it has been used",
      );
    }
    if (row.text("environment")?.toLowerCase() === "test") {
      row.warn("environment is only a label in Unkey. Here a test key works only where test keys are asked for");
    }
  },
};
