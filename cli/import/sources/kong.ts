/** Kong's `/key-auths`, and its table `keyauth_credentials`. */
import { isObject } from "../../../functions/rules/json-values.ts";
import { timestamp } from "../../../functions/rules/time.ts";
import { BOOKKEEPING } from "../columns.ts";
import { isJust, type Source } from "./source.ts";

export const kong: Source = {
  title: "Kong",
  recognises: (columns) =>
    isJust(columns, "id key consumer createdat tags", "ttl") ||
    isJust(columns, "id key consumerid createdat tags ttl", "wsid"),
  keyIs: "plaintext",
  columns: {
    consumer: { keptAs: "consumer_id" },
    consumerid: { keptAs: "consumer_id" },
    ttl: { meaning: "expiresAt" },
    wsid: BOOKKEEPING,
  },
  caution:
    "A consumer's ACL groups and rate limits are not in its export. Its callers send the key as apikey, unless you set key_names.",
  unwrap: (cells) => cells.map(([name, value]) => [name, name === "consumer" && isObject(value) ? value.id : value]),
  adapt(row, now): void {
    // The table holds the time at which a key ends. The Admin API gives the seconds that are left, and 0 once none are.
    const ttl = row.own("ttl");
    if (!/^-?\d{1,9}$/.test(String(ttl))) return;
    row.set("expiresAt", ["ttl", timestamp(now + Number(ttl) * 1000)]);
    row.warn("ttl counts from now, so the key outlives its old end by the age of the export");
  },
};
