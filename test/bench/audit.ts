/** `keyward keys audit` with all three rules, over many accounts. */
import { execFile } from "node:child_process";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/rules/keys/token.ts";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { startLocalServer } from "../../infra/local/server.ts";
import { CLI } from "../support/checkout.ts";
import { fillWithKeys, LONG_AGO, makeAccount } from "../support/fill.ts";
import { printTable, printTargets, timed } from "./report.ts";
import { startFilled } from "./table.ts";

const ACCOUNTS = 5000;
const REPLAY_MS = 50;
const RULES = ["--older-than", "90d", "--unused-for", "30d", "--expires-within", "14d"];

/** How many keys the nth account has. */
const SHAPES = {
  "A key or two in nine of ten": (n) => (n % 10 === 9 ? 0 : 1 + (n % 2)),
  "All empty": () => 0,
};

/** The keys of every 50th account are old. Answers how many keys there are, and how many of them are old. */
async function fill(table, keysIn) {
  const made = { keys: 0, old: 0 };
  for (let n = 0; n < ACCOUNTS; n++) {
    const [account_id, isOld] = [`customer-${n}`, n % 50 === 0];
    await makeAccount(table, account_id);
    await fillWithKeys(table, keysIn(n), { account_id, ...(isOld && { created_at: LONG_AGO }) });
    made.keys += keysIn(n);
    if (isOld) made.old += keysIn(n);
  }
  return made;
}

async function audit(env, expected) {
  let said;
  const ms = await timed(async () => {
    said = await new Promise((resolve) => {
      const args = [CLI, "keys", "audit", ...RULES, "--json"];
      execFile(process.execPath, args, { env }, (_exit, stdout, stderr) => resolve({ stdout, stderr }));
    });
  });
  if (!said.stdout || JSON.parse(said.stdout).length !== expected) throw new Error(`The audit failed: ${said.stderr}`);
  return { seconds: ms / 1000, progress: said.stderr.match(/^(?:Listing|Checked) /gm)?.length ?? 0 };
}

/**
 * The local service works on one request at a time, on the cores that the command uses too. Lambda doesn't, so the audit
 * runs a second time against the first run's replies, each given after a fixed wait.
 */
async function measure(folder, keysIn) {
  const { filled, close } = await startFilled(folder, (table) => fill(table, keysIn));
  // Started again as `keyward dev` does it, since the proxy that counts table calls would be timed too.
  await close();
  const table = await startEmbeddedTable(folder);
  const rootKey = generateToken(DEFAULT_KEY_FORMAT, "live");
  const server = await startLocalServer({ rootKey, dynamodb: table.url });
  const { api, upkeep } = server.functions;
  upkeep.invoke = async () => ({ result: { outcome: "done" } });
  const env = { KEYWARD_URL: server.url, KEYWARD_TOKEN: rootKey };
  const [invoke, replies] = [api.invoke, new Map()];
  const nameOf = (event) => `${event.rawPath}?${event.rawQueryString}`;
  let requests = 0;
  try {
    api.invoke = async (event) => {
      requests++;
      replies.set(nameOf(event), await invoke(event));
      return replies.get(nameOf(event));
    };
    const local = await audit(env, filled.old);
    api.invoke = (event) => setTimeout(REPLAY_MS, replies.get(nameOf(event)));
    return { keys: filled.keys, requests, local, replayed: await audit(env, filled.old) };
  } finally {
    await server.close().then(table.close);
  }
}

export async function benchAudit(scratch) {
  const [rows, targets] = [[], []];
  for (const [name, keysIn] of Object.entries(SHAPES)) {
    const { keys, requests, local, replayed } = await measure(join(scratch, `audit-${rows.length}`), keysIn);
    rows.push([name, keys, requests, local.seconds.toFixed(1), local.progress, replayed.seconds.toFixed(1)]);
    targets.push([`${name}: seconds on the local service`, local.seconds, 60]);
    targets.push([`${name}: seconds at ${REPLAY_MS} ms a reply`, replayed.seconds, 60]);
  }
  const heads = ["", "Keys", "Requests", "Seconds, local", "Lines of progress", `Seconds at ${REPLAY_MS} ms a reply`];
  printTable("An audit of 5,000 accounts, run once", heads, rows);
  printTargets(targets);
}
