import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import bcrypt from "bcryptjs";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken } from "../../functions/rules/keys/token.ts";
import { bundlePath } from "../../infra/blueprint.ts";
import { readAll, serve } from "../../infra/local/http.ts";
import { startLocalServer } from "../../infra/local/server.ts";
import { Keyward } from "../../provider/client/index.ts";
import { EVENTS } from "../support/events.ts";
import { dynamo } from "../support/table.ts";
import { bundleContenders, environmentOf } from "./contenders.ts";
import { interleave, median, printTable, printTargets, spread } from "./report.ts";

const ROUNDS = 9;
const LOAD = { warmUp: 2000, checks: 5000 };
/** The limits that Lambda starts Node with at 128 MB. Without them V8 sizes its heap by the whole machine's memory. */
const HEAP_AT_128_MB = ["--max-semi-space-size=6", "--max-old-space-size=116"];

/** A real key's item, as the canned reply. */
async function issueKey() {
  const rootKey = generateToken(DEFAULT_KEY_FORMAT, "live");
  const server = await startLocalServer({ rootKey });
  const { key } = await new Keyward({ url: server.url, token: rootKey }).keys.create({
    name: "bench",
    scopes: ["catalog:read"],
  });
  const { Item } = await dynamo(server.tableUrl, "GetItem", {
    TableName: "keyward",
    Key: { pk: { S: `TOKEN#${hashToken(key)}` }, sk: { S: "-" } },
  });
  await server.close();
  return { token: key, Item };
}

export async function benchAuthorizer(scratch) {
  const [{ token, Item }] = await Promise.all([issueKey(), bundleContenders(scratch)]);
  let replies = { GetItem: { Item } };
  let calls;
  const endpoint = await serve(0, async (request) => {
    const body = String(await readAll(request, 1e6));
    const operation = request.headers["x-amz-target"].split(".")[1];
    calls[operation === "UpdateItem" ? "writes" : "reads"]++;
    const reply = replies[operation] ?? {};
    return {
      status: 200,
      headers: { "content-type": "application/x-amz-json-1.0" },
      body: JSON.stringify(reply.call?.(null, body) ?? reply),
    };
  });

  async function probe(bundle, load, { settings, execArgv = [], presented = token } = {}) {
    const env = { ...environmentOf(scratch, endpoint.url, settings), BENCH_TOKEN: token };
    calls = { reads: 0, writes: 0 };
    const task = JSON.stringify({ bundle, event: EVENTS.restRequest(presented), ...load });
    // The log goes down a pipe, as it does on Lambda.
    const child = fork(join(import.meta.dirname, "probe.mjs"), [task], {
      env,
      execArgv,
      stdio: ["ignore", "pipe", "inherit", "ipc"],
    });
    child.stdout.resume();
    const [[figures]] = await Promise.all([
      once(child, "message"),
      once(child, "exit").then(([code]) => code && Promise.reject(new Error(`${bundle} failed.`))),
    ]);
    const each = (count) => count / (1 + load.warmUp + load.checks);
    return { reads: each(calls.reads), writes: each(calls.writes), ...figures };
  }

  const ours = bundlePath("authorizer");
  const rival = (name) => () => probe(join(scratch, `${name}.mjs`), LOAD);
  const withLimits = async () => {
    const key = { ...JSON.parse(Item.data.S), rate_limit: { limit: 1e9, window: "1h" } };
    const usage = { v: { N: "1" }, rate_start: { N: String(Date.now()) }, rate_count: { N: "1" } };
    const limited = { Item: { ...Item, data: { S: JSON.stringify(key) } } };
    replies = { GetItem: (body) => (body.includes("USAGE#") ? {} : limited), UpdateItem: { Attributes: usage } };
    return probe(ours, LOAD).finally(() => (replies = { GetItem: { Item } }));
  };
  const results = await interleave(ROUNDS, {
    Keyward: () => probe(ours, LOAD),
    "Keyward, a key with limits": withLimits,
    "Keyward, `cacheTtl`": () => probe(ours, LOAD, { settings: { cacheTtl: "5m" } }),
    usual: rival("usual"),
    floor: rival("floor"),
    "better-auth": () => probe(join(scratch, "better-auth.mjs"), { warmUp: 0, checks: 100 }),
  });

  const of = (name, figure) => results[name].map((one) => one[figure]);
  const callsOf = (name, kind) => Math.round(median(of(name, kind)));
  printTable(
    "The authorizer",
    ["", "CPU a warm check, µs", "Import to first verdict, ms", "Peak memory, MB", "Reads, writes a check"],
    Object.keys(results).map((name) => [
      name,
      ...["cpuMicros", "startMs", "peakMb"].map((figure) =>
        name === "better-auth" && figure !== "startMs" ? "not measured" : spread(of(name, figure)),
      ),
      `${callsOf(name, "reads")}, ${callsOf(name, "writes")}`,
    ]),
  );

  replies = {};
  const flooded = (...flags) =>
    probe(ours, { unknownTokens: 200_000 }, { settings: { cacheTtl: "5m" }, execArgv: ["--expose-gc", ...flags] });
  const [flood, roomy] = [await flooded(...HEAP_AT_128_MB), await flooded()];
  console.log(`\nHeap after each 20,000 unknown tokens, MB: ${flood.heapMb.map((mb) => mb.toFixed(1)).join(" ")}`);
  console.log(`Their peak memory, MB: ${flood.peakMb.toFixed(0)}, or ${roomy.peakMb.toFixed(0)} with no heap limit`);

  const presented = "legacy_".padEnd(80, "x");
  const hashed = { ...Item, bcrypt: { S: bcrypt.hashSync(presented, 12) } };
  replies = {
    GetItem: (body) => (body.includes("BCRYPT#") ? { Item: hashed } : {}),
    Query: { Items: [hashed], Count: 1 },
  };
  const { first } = await interleave(5, { first: () => probe(ours, { warmUp: 0, checks: 1 }, { presented }) });
  const bcryptMs = first.map(({ startCpuMs }) => startCpuMs - median(of("Keyward", "startCpuMs")));
  console.log(`Extra CPU for the first check of a bcrypt key of cost 12, ms: ${spread(bcryptMs)}\n`);
  await endpoint.close();

  const against = (name, figure) => median(of("Keyward", figure)) / median(of(name, figure));
  printTargets([
    ["CPU against usual", against("usual", "cpuMicros"), 0.4],
    ["CPU against floor", against("floor", "cpuMicros"), 1.5],
    ["Import to first verdict against usual", against("usual", "startMs"), 0.6],
    ["Import to first verdict against floor", against("floor", "startMs"), 1.2],
    ["Peak memory against usual", against("usual", "peakMb"), 0.65],
    [
      "Peak memory in the checks above, and for unknown tokens, MB",
      Math.max(...of("Keyward", "peakMb"), flood.peakMb),
      128,
    ],
    ["Calls for a warm check", callsOf("Keyward", "reads") + callsOf("Keyward", "writes"), 1],
    [
      "Calls for a key with limits",
      callsOf("Keyward, a key with limits", "reads") + callsOf("Keyward, a key with limits", "writes"),
      2,
    ],
    ["Heap after 200,000 unknown tokens against 20,000", flood.heapMb.at(-1) / flood.heapMb[0], 1.1],
  ]);
}
