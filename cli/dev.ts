import { readConfigFile } from "../infra/local/config.ts";
import { type LocalServer, startLocalServer } from "../infra/local/server.ts";

export interface DevFlags {
  port: number;
  data: string;
  config?: string;
  dynamodb?: string;
  upstream?: string;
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

/** A function's log line without its metric block, which only CloudWatch reads. */
function forPeople(line: string): string {
  if (!line.startsWith("{")) return line;
  const { _aws, Requests, Faults, table, level, ...entry } = JSON.parse(line);
  return JSON.stringify(entry);
}

export async function dev(flags: DevFlags): Promise<void> {
  const server = await startLocalServer({
    ...flags,
    config: flags.config === undefined ? undefined : readConfigFile(flags.config),
    rootKey: process.env.KEYWARD_ROOT_KEY || undefined,
    log: (line) => console.log(forPeople(line)),
  });
  console.log(welcome(server, flags));
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void server.close());
}
