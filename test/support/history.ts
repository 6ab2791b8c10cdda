/** Gives a key a past, as if the usage function had been handed these checks' lines. */
import { randomUUID } from "node:crypto";
import { recordLastUseAndRefusals } from "../../functions/store/history/last-uses-and-refusals.ts";
import { addUses } from "../../functions/store/history/writes.ts";
import { getKey } from "../../functions/store/keys/reads.ts";
import { Table } from "../../functions/store/table/table.ts";
import { TRANSPORTS } from "./transports.ts";

/** One time for a whole test file, so that equal ages fall in one hour. */
const NOW = Date.now();

/**
 * Each of `hours` is `{ hoursAgo, valid, cost, ...refused }`, where `refused` has a count for each reason. The key's
 * current token gets the last use, and each reason of each hour leaves one line among the latest refusals.
 */
export async function addHistory(service, { id }, hours) {
  const table = new Table("keyward", TRANSPORTS.http(service.tableUrl));
  const { key } = await getKey(table, id);
  const [{ id: token_id, prefix: token_prefix } = { id: "0", prefix: null }] = await service.root.keys.tokens(id);
  const uses = hours.flatMap(({ hoursAgo, valid = 0, cost = valid, ...refused }) => {
    const use = { at: NOW - hoursAgo * 3_600_000, key_id: id, lineage: key.lineage, token_id };
    return [
      ...(valid > 0 ? [{ ...use, tally: randomUUID(), totals: { valid, cost } }] : []),
      ...Object.entries(refused)
        .filter(([, count]) => count > 0)
        .map(([reason, count]) => ({
          ...use,
          tally: randomUUID(),
          totals: { [reason]: count },
          refusal: { reason, route: "GET /catalog", source_ip: "203.0.113.7", token_prefix },
        })),
    ];
  });
  await recordLastUseAndRefusals(table, uses);
  await addUses(table, uses);
}
