/** One busy customer, on a table whose transactions collide as DynamoDB's do. The embedded table's never do. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { authorizerSettings, resolveSettings } from "../../functions/rules/settings/settings.ts";
import { itemKey } from "../../functions/store/layout.ts";
import { RETRY_POLICY } from "../../functions/store/table/retries.ts";
import { Table } from "../../functions/store/table/table.ts";
import { startLambda } from "../../infra/local/lambda.ts";
import { EVENTS, statusAtGateway } from "../support/events.ts";
import { conflictFor, isWrite } from "../support/proxy.ts";
import { TRANSPORTS } from "../support/transports.ts";
import { printTable, printTargets, spread, timed } from "./report.ts";
import { startFilled } from "./table.ts";

/** Lambda gives each request that is under way an instance of its own. */
const AT_ONCE = 200;
const HOLD_MS = 20;
const PLAIN_HOLD_MS = 3;
const ROUNDS = 3;

const total = (limit) => ({ limit, period: "total" });
const rate_limit = { limit: 1000, window: "1h" };
/** Each has an account, the limits of its four keys, the account's balance, and how many requests should pass. */
const CASES = {
  "A key quota under an account's rate limit": [{ limits: { rate_limit } }, { quota: total(1000) }, 0, 200],
  "A key quota under a shared quota": [{ limits: { quota: total(1000) } }, { quota: total(1000) }, 0, 200],
  "A key quota under a shared balance, with top-ups meanwhile": [{ prepaid: true }, { quota: total(1000) }, 1000, 200],
  "A key quota under a shared quota that runs out": [{ limits: { quota: total(100) } }, { quota: total(1000) }, 0, 100],
};

/** A transaction holds its items for a while, and refuses any write that overlaps it. A plain write cancels only a transaction. */
function colliding() {
  const held = new Set();
  const writtenAt = new Map();
  return async (call, forward) => {
    if (!isWrite(call)) return forward();
    const writes = call.input.TransactItems?.flatMap(Object.values) ?? [call.input];
    const items = writes.map(({ Key, Item = Key }) => `${Item.pk.S} ${Item.sk.S}`);
    if (items.some((item) => held.has(item))) return conflictFor(call);
    if (call.operation !== "TransactWriteItems") {
      writtenAt.set(items[0], performance.now());
      return forward();
    }
    if (items.some((item) => performance.now() - writtenAt.get(item) < PLAIN_HOLD_MS)) return conflictFor(call);
    for (const item of items) held.add(item);
    await sleep(HOLD_MS);
    for (const item of items) held.delete(item);
    return forward();
  };
}

/** Shows that the model bites: the same load, counted in one transaction for each request. */
async function failuresInTransactions(url, round) {
  const add = (id) => ({
    update: itemKey("usage", `${id}-${round}`),
    expression: "ADD #count :one",
    values: { one: 1 },
  });
  const send = (_, i) =>
    new Table("keyward", TRANSPORTS.http(url)).transact([add(`key-${i % 4}`), add("account")], RETRY_POLICY.counter);
  return (await Promise.allSettled(Array.from({ length: AT_ONCE }, send))).filter(({ status }) => status === "rejected")
    .length;
}

async function startInstances(scratch, tableUrl, token) {
  const file = join(scratch, "contention.json");
  writeFileSync(
    file,
    JSON.stringify(resolveSettings(authorizerSettings, { routes: { "GET /catalog": "catalog:read" } })),
  );
  const env = {
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: "dummy",
    AWS_SECRET_ACCESS_KEY: "dummy",
    AWS_ENDPOINT_URL_DYNAMODB: tableUrl,
    KEYWARD_TABLE: "keyward",
    KEYWARD_USAGE_SECRET: "dummy",
    KEYWARD_SETTINGS_FILE: file,
  };
  const instances = Array.from({ length: AT_ONCE }, () => startLambda("authorizer", env, () => {}));
  // On Lambda each has a core of its own to start on. Here 200 cold starts at once would leave the table no CPU.
  for (const instance of instances) for (let i = 0; i < 2; i++) await instance.invoke(EVENTS.httpV2(token));
  return instances;
}

export async function benchContention(scratch) {
  const { root, proxy, close } = await startFilled(join(scratch, "contention"), () => {});
  const another = await root.keys.create({ name: "another", scopes: ["catalog:read"], quota: total(1000) });
  const instances = await startInstances(scratch, proxy.url, another.key);
  proxy.intercept = colliding();
  const [rows, targets] = [[], []];
  let accounts = 0;
  for (const [name, [account, own, credits, passing]] of Object.entries(CASES)) {
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) {
      const { id: account_id } = await root.accounts.create({ id: `busy-${accounts++}`, ...account });
      if (credits) await root.accounts.addCredits(account_id, credits);
      const keys = [];
      for (let i = 0; i < 4; i++)
        keys.push(await root.keys.create({ name: "k", scopes: ["catalog:read"], account_id, ...own }));
      const check = async (instance, i) => {
        const event = EVENTS.httpV2(keys[i % keys.length].key);
        return statusAtGateway(event, await instance.invoke(event));
      };
      const before = proxy.calls.length;
      let statuses;
      const checking = timed(async () => (statuses = await Promise.all(instances.map(check))));
      for (let i = 0; credits && i < 3; i++) await root.accounts.addCredits(account_id, 1);
      const ms = await checking;
      const [passed, failed] = [200, 500].map((wanted) => statuses.filter((status) => status === wanted).length);
      rounds.push({ passed, failed, ms, calls: (proxy.calls.length - before) / AT_ONCE });
    }
    const each = (field) => rounds.map((round) => round[field]);
    rows.push([name, each("passed").join(", "), each("failed").join(", "), spread(each("calls")), spread(each("ms"))]);
    targets.push([`${name}: most 5xx`, Math.max(...each("failed")), 0]);
    targets.push([
      `${name}: most passes off ${passing}`,
      Math.max(...each("passed").map((count) => Math.abs(count - passing))),
      0,
    ]);
  }
  const control = [];
  for (let round = 0; round < ROUNDS; round++) control.push(await failuresInTransactions(proxy.url, round));
  rows.push([
    "Control: a transaction for each request",
    control.map((failed) => AT_ONCE - failed).join(", "),
    control.join(", "),
    "",
    "",
  ]);
  printTable(`${AT_ONCE} requests at once`, ["", "Passed", "5xx", "Table calls each", "ms for all"], rows);
  printTargets(targets);
  await Promise.all(instances.map((instance) => instance.close()));
  await close();
}
