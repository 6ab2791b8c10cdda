import { randomUUID } from "node:crypto";
import { readConfigFile } from "../infra/local/config.ts";
import { type LocalServer, startLocalServer } from "../infra/local/server.ts";

export interface DevFlags {
  port: number;
  data: string;
  config?: string;
  dynamodb?: string;
  upstream?: string;
  prepareRollback?: boolean;
}

function welcome({ url, newRootKey }: LocalServer, flags: DevFlags): string {
  const rootKey = newRootKey
    ? `${newRootKey}\n             It is shown only this once.`
    : process.env.KEYWARD_ROOT_KEY
      ? "the one in KEYWARD_ROOT_KEY"
      : "the one shown at first start. Lost it? Set KEYWARD_ROOT_KEY to a new one.";
  const token = newRootKey ?? (process.env.KEYWARD_ROOT_KEY ? "$KEYWARD_ROOT_KEY" : "YOUR_ROOT_KEY");
  return `Keyward is listening on ${url}
  Console    ${url}/console
  Data       ${flags.dynamodb ?? flags.data}${flags.upstream ? `\n  Upstream   ${flags.upstream}` : ""}
  Root key   ${rootKey}

Try it in another terminal. Make a key, then use the "key" of the reply:
  export KEYWARD_URL=${url} KEYWARD_TOKEN=${token}
  curl $KEYWARD_URL/v1/keys -H "Authorization: Bearer $KEYWARD_TOKEN" -d '{"name":"first","scopes":["catalog:read"]}'
  curl $KEYWARD_URL/demo/catalog -H "Authorization: Bearer THE_KEY"
`;
}

/** A function's log line without the parts that only CloudWatch and the usage function read. */
function forPeople(line: string): string {
  if (!line.startsWith("{")) return line;
  const { _aws, Requests, Faults, table, level, usage, usage_mac, ...entry } = JSON.parse(line);
  return JSON.stringify(entry);
}

export async function dev(flags: DevFlags): Promise<void> {
  // A root key that is made but never shown would lock its user out, so a run that only prepares gets a throwaway one.
  const throwaway = flags.prepareRollback ? randomUUID() : undefined;
  const server = await startLocalServer({
    ...flags,
    port: flags.prepareRollback ? 0 : flags.port,
    config: flags.config === undefined ? undefined : readConfigFile(flags.config),
    rootKey: process.env.KEYWARD_ROOT_KEY || throwaway,
    log: (line) => console.log(forPeople(line)),
  });
  if (flags.prepareRollback) {
    await server.prepareRollback().finally(server.close);
    return console.log("The table is ready for the older release.");
  }
  console.log(welcome(server, flags));
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void server.close());
}
