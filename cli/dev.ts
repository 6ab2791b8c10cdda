import { randomUUID } from "node:crypto";
import { constants } from "node:os";
import { readConfigFile } from "../infra/local/config.ts";
import { addDemoData } from "../infra/local/demo/index.ts";
import { DEMO_CONFIG } from "../infra/local/demo/sample-data.ts";
import { type LocalOptions, type LocalServer, startLocalServer } from "../infra/local/server.ts";
import { temporaryFolder } from "../infra/local/temporary-folder.ts";
import { note } from "./terminal/output.ts";

export interface DevFlags {
  port: number;
  data: string;
  demo?: boolean;
  config?: string;
  dynamodb?: string;
  upstream?: string;
  prepareRollback?: boolean;
}

/** `data` says where the keys are kept, and `tryIt` gives what to type, in and around the line that sets the variables. */
function welcome({ url, newRootKey }: LocalServer, data: string, tryIt: (exportLine: string) => string): string {
  const rootKey = newRootKey
    ? `${newRootKey}\n             It is shown only this once.`
    : process.env.KEYWARD_ROOT_KEY
      ? "the one in KEYWARD_ROOT_KEY"
      : "the one shown at first start. Lost it? Set KEYWARD_ROOT_KEY to a new one.";
  const token = newRootKey ?? (process.env.KEYWARD_ROOT_KEY ? "$KEYWARD_ROOT_KEY" : "YOUR_ROOT_KEY");
  return `Keyward is listening on ${url}
  Console    ${url}/console
  Data       ${data}
  Root key   ${rootKey}

${tryIt(`export KEYWARD_URL=${url} KEYWARD_TOKEN=${token}`)}
`;
}

/** A function's log line without the parts that only CloudWatch and the usage function read. */
function forPeople(line: string): string {
  if (!line.startsWith("{")) return line;
  const { _aws, Requests, Faults, table, level, usage, usage_mac, ...entry } = JSON.parse(line);
  return JSON.stringify(entry);
}

function optionsOf({ config, ...flags }: DevFlags): LocalOptions {
  return {
    ...flags,
    config: config === undefined ? undefined : readConfigFile(config),
    rootKey: process.env.KEYWARD_ROOT_KEY || undefined,
    log: (line) => console.log(forPeople(line)),
    onSlowMigration: () => note("Bringing the table up to date, since another release may have written to it…"),
  };
}

/**
 * The first signal closes the server. One that comes before it is up, or a second, exits at once. Node's own way of
 * ending on a signal would leave the temporary folders behind.
 */
async function runUntilSignal(start: () => Promise<LocalServer>): Promise<void> {
  let running: LocalServer | undefined;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(signal, () => {
      if (!running) process.exit(128 + constants.signals[signal]);
      void running.close();
      running = undefined;
    });
  }
  running = await start();
}

async function start(flags: DevFlags): Promise<LocalServer> {
  const server = await startLocalServer(optionsOf(flags));
  const data = `${flags.dynamodb ?? flags.data}${flags.upstream ? `\n  Upstream   ${flags.upstream}` : ""}`;
  const tryIt = (
    exportLine: string,
  ): string => `Try it in another terminal. Make a key, then use the "key" of the reply:
  ${exportLine}
  curl $KEYWARD_URL/v1/keys -H "Authorization: Bearer $KEYWARD_TOKEN" -d '{"name":"sample","scopes":["catalog:read"]}'
  curl $KEYWARD_URL/demo/catalog -H "Authorization: Bearer THE_KEY"`;
  console.log(welcome(server, data, tryIt));
  return server;
}

async function startDemo(flags: DevFlags): Promise<LocalServer> {
  const options = { ...optionsOf(flags), config: DEMO_CONFIG, data: temporaryFolder("keyward-demo-").path };
  const server = await startLocalServer(options);
  const keys = await addDemoData(server, server.newRootKey ?? options.rootKey ?? "").catch(async (error) => {
    await server.close();
    throw error;
  });
  const tryIt = (
    exportLine: string,
  ): string => `Open the console, and sign in with the root key. Or try it in another terminal:
  ${exportLine}
  curl $KEYWARD_URL/v1/accounts -H "Authorization: Bearer $KEYWARD_TOKEN"
  curl $KEYWARD_URL/demo/catalog -H "Authorization: Bearer ${keys["Mobile app"]?.key}"`;
  console.log(welcome(server, `made up, in ${options.data}, and deleted when you stop the server`, tryIt));
  return server;
}

async function prepareRollback(flags: DevFlags): Promise<void> {
  // A root key that is made but never shown would lock its user out, so this gets a throwaway one.
  const server = await startLocalServer({ ...optionsOf(flags), port: 0, rootKey: randomUUID() });
  await server.prepareRollback().finally(server.close);
  console.log("The table is ready for the older release.");
}

export function dev(flags: DevFlags): Promise<void> {
  return flags.prepareRollback ? prepareRollback(flags) : runUntilSignal(() => (flags.demo ? startDemo : start)(flags));
}
