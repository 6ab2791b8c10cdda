/** The ordinary case: many keys in many accounts, each of which an instance seldom sees, and a table that is 4 ms away. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { hashToken } from "../../functions/rules/keys/token.ts";
import { CACHE_VERSIONS_ID } from "../../functions/store/accounts/cache-versions.ts";
import { itemKey } from "../../functions/store/layout.ts";
import { RETRY_POLICY } from "../../functions/store/table/retries.ts";
import { renewCacheLease } from "../../functions/store/upgrades/cache-lease.ts";
import { bundlePath } from "../../infra/blueprint.ts";
import { openStore, perform } from "../../infra/local/dynalite.ts";
import { readAll, serve } from "../../infra/local/http.ts";
import { EVENTS } from "../support/events.ts";
import { fillWithKeys, makeAccount } from "../support/fill.ts";
import { buildRelease } from "../support/releases.ts";
import { bundleContenders, environmentOf } from "./contenders.ts";
import { interleave, median, printTable, printTargets, spread } from "./report.ts";
import { tableOver } from "./table.ts";

const ACCOUNTS = 200;
const ROUNDS = 3;
/** Of each kind of key, in each account: one by which an instance meets the account, and the rest to measure. */
const KEYS_EACH = 6;
const ADDED_MS = 4;
/** What the instance's clock is moved on by at each check: so each account calls it every 200 seconds. */
const GAP_MS = 1000;
const KINDS = { plain: {}, quota: { quota: { limit: 1_000_000, period: "month" } } };

async function fill(table) {
  const tokens = { plain: [], quota: [] };
  for (let i = 0; i < ACCOUNTS; i++) {
    const account_id = `customer-${i}`;
    await makeAccount(table, account_id);
    for (const [kind, fields] of Object.entries(KINDS))
      tokens[kind].push(await fillWithKeys(table, KEYS_EACH, { account_id, ...fields }));
  }
  // Account after account, so that no two checks in a row share one.
  const inTurn = (all) => Array.from({ length: KEYS_EACH }, (_, n) => all.map((ofAccount) => ofAccount[n])).flat();
  return { plain: inTurn(tokens.plain), quota: inTurn(tokens.quota) };
}

/** Calls that overlap share a trip. */
function tripsAmong(calls) {
  let [trips, busyUntil] = [0, 0];
  for (const { from, to } of calls) {
    if (from >= busyUntil) trips++;
    busyUntil = Math.max(busyUntil, to);
  }
  return trips;
}

export async function benchSeldom(scratch) {
  const store = await openStore(join(scratch, "seldom"));
  const table = await tableOver(store);
  const [tokens, first] = await Promise.all([fill(table), buildRelease("0.1"), bundleContenders(scratch)]);
  const anyToken = { TableName: "keyward", Key: { pk: { S: `TOKEN#${hashToken(tokens.plain[0])}` }, sk: { S: "-" } } };

  let calls;
  const endpoint = await serve(0, async (request) => {
    const call = { from: performance.now() };
    calls.push(call);
    const [body, operation] = [String(await readAll(request, 1e6)), request.headers["x-amz-target"].split(".")[1]];
    // Floor sends no JSON. It is given a real read too, so that the table takes as long for every contender.
    const input = body.startsWith("{") ? JSON.parse(body) : anyToken;
    const answer = await perform(store, operation, input).then(
      (output) => ({ status: 200, body: JSON.stringify(output) }),
      (error) => ({ status: error.statusCode ?? 500, body: JSON.stringify(error.body) }),
    );
    await sleep(ADDED_MS);
    call.to = performance.now();
    return { ...answer, headers: { "content-type": "application/x-amz-json-1.0" } };
  });

  async function probe(bundle, kind, { hasCacheVersions = true } = {}) {
    // As upkeep's runs would, for as long as the instance's clock will run.
    const until = hasCacheVersions ? Date.now() + 2 * tokens[kind].length * GAP_MS : 0;
    for (let run = 0; run < 2; run++) await renewCacheLease(table, "bench");
    const lease = { expression: "SET #vouched_until = :until", values: { until } };
    await table.write({ update: itemKey("account", CACHE_VERSIONS_ID), ...lease }, RETRY_POLICY.idempotent);

    const file = join(scratch, "events.json");
    writeFileSync(file, JSON.stringify(tokens[kind].map((token) => EVENTS.restRequest(token))));
    calls = [];
    const task = JSON.stringify({ bundle, file, meetings: ACCOUNTS, gapMs: GAP_MS });
    const env = environmentOf(scratch, endpoint.url);
    const child = fork(join(import.meta.dirname, "seldom-probe.mjs"), [task], {
      env,
      execArgv: [],
      stdio: ["ignore", "pipe", "inherit", "ipc"],
    });
    child.stdout.resume();
    await once(child, "message");
    calls = [];
    child.send("go on");
    const [times] = await once(child, "message");
    const sorted = times.toSorted((a, b) => a - b);
    return {
      calls: calls.length / times.length,
      trips: tripsAmong(calls) / times.length,
      medianMs: median(times),
      slowMs: sorted[Math.floor(times.length * 0.99)],
    };
  }

  const ours = bundlePath("authorizer");
  const released = join(first.folder, "dist/functions/authorizer/index.mjs");
  const results = await interleave(ROUNDS, {
    Keyward: () => probe(ours, "plain"),
    "Keyward, with a quota": () => probe(ours, "quota"),
    "Keyward, on an older service": () => probe(ours, "plain", { hasCacheVersions: false }),
    "Release 0.1": () => probe(released, "plain"),
    usual: () => probe(join(scratch, "usual.mjs"), "plain"),
    floor: () => probe(join(scratch, "floor.mjs"), "plain"),
  });
  await endpoint.close();
  await store.db.close();

  const of = (name, figure) => results[name].map((one) => one[figure]);
  printTable(
    `Seldom-used keys: ${2 * ACCOUNTS * KEYS_EACH} in ${ACCOUNTS} accounts, with ${ADDED_MS} ms added to each table call`,
    ["", "Table calls", "Trips in a row", "Median, ms", "99th percentile, ms"],
    Object.keys(results).map((name) => [
      name,
      ...["calls", "trips"].map((figure) => Math.max(...of(name, figure)).toFixed(2)),
      ...["medianMs", "slowMs"].map((figure) => spread(of(name, figure))),
    ]),
  );
  printTargets([
    ["Table calls for a seldom-used key", Math.max(...of("Keyward", "calls")), 1.2],
    ["The same with a quota", Math.max(...of("Keyward, with a quota", "calls")), 2.2],
    ["Median time against floor", median(of("Keyward", "medianMs")) / median(of("floor", "medianMs")), 1.25],
  ]);
}
