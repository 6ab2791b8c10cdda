/** Search at two sizes of table, as root and as a partner who covers the same few accounts in both. */
import { join } from "node:path";
import { costOf, fillWithKeys, makeAccount } from "../support/fill.ts";
import { interleave, median, printTable, printTargets, spread, timed } from "./report.ts";
import { startFilled } from "./table.ts";

const KEYS_EACH = 20;
const ACCOUNTS = { small: 50, large: 5000 };
const ROUNDS = 11;
const CALLS_A_ROUND = 10;

/** Every key's name has the word `storefront`, so the partner's query matches everywhere in the table. */
async function fill(table, accounts) {
  await makeAccount(table, "partner", { limits: { max_sub_accounts: 2 } });
  const [partnerKey] = await fillWithKeys(table, 1, { account_id: "partner", role: "viewer" });
  let token;
  for (let i = 0; i < accounts; i++) {
    const account_id = `customer-${String(i).padStart(4, "0")}`;
    await makeAccount(table, account_id, { parent_id: i < 2 ? "partner" : undefined });
    const tokens = await fillWithKeys(table, KEYS_EACH, { account_id, name: `storefront ${account_id.slice(-4)}` });
    token ??= tokens[0];
  }
  return { partnerKey, token };
}

async function start(scratch, size) {
  const service = await startFilled(join(scratch, `search-${size}`), (table) => fill(table, ACCOUNTS[size]));
  const { root, filled, clientFor } = service;
  const search = (client, query, rows) => async () => {
    const { data } = await client.searchPage({ query });
    if (data.length !== rows) throw new Error(`A search found ${data.length} rows, not ${rows}.`);
  };
  const partner = clientFor(filled.partnerKey);
  const searches = {
    "A whole token": search(root, filled.token, 1),
    "A prefix": search(root, `${filled.token.slice(0, 12)}…`, 1),
    "An account's id": search(root, "customer-0033", 1),
    "A word of every key, as root": search(root, "storef", 20),
    "The same, as a partner": search(partner, "storef", 20),
    "Another tenant's name, as a partner": search(partner, "storefront 0033", 0),
  };
  return { ...service, searches };
}

export async function benchSearch(scratch) {
  const sides = { small: await start(scratch, "small"), large: await start(scratch, "large") };
  const [rows, targets] = [[], []];
  for (const name of Object.keys(sides.small.searches)) {
    const batchOf =
      ({ searches }) =>
      async () => {
        const times = [];
        for (let i = 0; i < CALLS_A_ROUND; i++) times.push(await timed(searches[name]));
        return median(times);
      };
    const batches = { small: batchOf(sides.small), large: batchOf(sides.large) };
    await interleave(3, batches);
    const ms = await interleave(ROUNDS, batches);
    const costs = [];
    for (const { proxy, searches } of Object.values(sides))
      costs.push(Object.values(await costOf(proxy, searches[name])).join(", "));
    rows.push([name, spread(ms.small), spread(ms.large), ...costs]);
    targets.push([`${name}: time at 100,000 keys against 1,000`, median(ms.large) / median(ms.small), 1.3]);
    targets.push([`${name}: differences in calls and items read`, Number(costs[0] !== costs[1]), 0]);
  }
  printTable("Search", ["", "ms at 1,000 keys", "ms at 100,000", "Calls, items read at 1,000", "At 100,000"], rows);
  console.log(
    `Starting the local server, with its migration: ${Math.round(sides.small.startMs)} and ${Math.round(sides.large.startMs)} ms.`,
  );
  printTargets(targets);
  await Promise.all(Object.values(sides).map(({ close }) => close()));
}
