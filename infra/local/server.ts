/** The whole service on loopback: the built bundles, behind gateways as strict as AWS's, on an embedded table. */
import { randomUUID } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { VARIABLE } from "../../functions/runtime/configuration.ts";
import { withDeadline } from "../../functions/runtime/deadline.ts";
import { describeFault } from "../../functions/runtime/log.ts";
import { ensureTable } from "../../functions/store/table/create-table.ts";
import { Table } from "../../functions/store/table/table.ts";
import { httpTransport } from "../../functions/store/table/transport/http-transport.ts";
import { endCacheLease, renewCacheLease } from "../../functions/store/upgrades/cache-lease.ts";
import { migrate } from "../../functions/store/upgrades/migration.ts";
import type { FunctionName } from "../blueprint.ts";
import { describeSampleApi, type LocalConfig, type LocalSettings, resolveConfig, StartError } from "./config.ts";
import { startEmbeddedTable } from "./embedded-table.ts";
import { incoming } from "./gateway-request.ts";
import { jsonAnswer, type Listening, readAll, serve } from "./http.ts";
import { type Clock, type Lambda, startLambda } from "./lambda.ts";
import { openDataFolder } from "./last-start.ts";
import { type Past, pastOf } from "./past.ts";
import { chooseRootKey, rememberRootKey } from "./root-key.ts";
import { router } from "./router.ts";
import { subscribe } from "./subscription.ts";
import { temporaryFolder } from "./temporary-folder.ts";
import { scheduleUpkeep } from "./upkeep.ts";

export const LOCAL_TABLE = "keyward";
const LOCAL_REGION = "us-east-1";
/** Never the user's own, so that nothing here can reach a real AWS account. */
const DUMMY_CREDENTIALS = { accessKeyId: "dummy", secretAccessKey: "dummy" };
/** The most that Lambda takes in an event. */
const MOST_BODY_BYTES = 6 * 1024 * 1024;
/** A table that doesn't answer mustn't keep the server from stopping. */
const LAST_WRITE_MS = 1000;

export interface LocalOptions {
  /** 0, the default, takes any free port. */
  port?: number | undefined;
  /** Where the table and the root key's hash are kept. With none, nothing outlives the server. */
  data?: string | undefined;
  config?: LocalConfig | undefined;
  /** Another DynamoDB endpoint, in place of the embedded table. */
  dynamodb?: string | undefined;
  /** A server to put behind the authorizer. */
  upstream?: string | undefined;
  rootKey?: string | undefined;
  /** Gets each line that a function logs. */
  log?: ((line: string, from: FunctionName) => void) | undefined;
  /** Called if the start has to wait for the migration. */
  onSlowMigration?: (() => void) | undefined;
}

export interface LocalServer extends Listening {
  tableUrl: string;
  /** Set when this start made the root key. */
  newRootKey: string | undefined;
  functions: Record<FunctionName, Lambda>;
  past: Past;
  /** Makes the table ready for release 0.1. */
  prepareRollback(): Promise<void>;
}

function urlOption(flag: string, value: string): URL {
  if (URL.canParse(value) && /^https?:$/.test(new URL(value).protocol)) return new URL(value);
  throw new StartError(`${flag} must be a URL such as http://127.0.0.1:3000.`);
}

/** Only a data folder has a `deployment`. Any release may write to another endpoint at any time, and leave no sign of it. */
async function openTable({ data, dynamodb }: LocalOptions): Promise<Listening & { deployment?: string }> {
  try {
    if (data !== undefined) mkdirSync(data, { recursive: true, mode: 0o700 });
    if (dynamodb !== undefined) return { url: urlOption("--dynamodb", dynamodb).href, close: async () => {} };
    return await (data === undefined ? startEmbeddedTable() : openDataFolder(data));
  } catch (error) {
    if (error instanceof StartError) throw error;
    if ((error as { cause?: { code?: string } }).cause?.code === "LEVEL_LOCKED") {
      throw new StartError(
        `The data folder ${data} is in use by another Keyward server. Stop it, or pass another --data.`,
      );
    }
    throw new StartError(`Can't open the data folder ${data}: ${describeFault(error)}`);
  }
}

interface Surroundings {
  tableUrl: string;
  rootKeyHash: string;
  usageSecret: string;
  /** A folder for the functions' settings. */
  scratch: string;
  clock: Clock;
}

function startFunctions(
  settings: LocalSettings,
  { tableUrl, rootKeyHash, usageSecret, scratch, clock }: Surroundings,
  log: (line: string, from: FunctionName) => void,
): Record<FunctionName, Lambda> {
  const start = (name: FunctionName, own: object, variables: Record<string, string>): Lambda => {
    const file = join(scratch, `${name}.json`);
    writeFileSync(file, JSON.stringify(own));
    const env = {
      AWS_REGION: LOCAL_REGION,
      AWS_ACCESS_KEY_ID: DUMMY_CREDENTIALS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: DUMMY_CREDENTIALS.secretAccessKey,
      // A role's credentials always come with one. Its value also tells whoever watches the table who is calling.
      AWS_SESSION_TOKEN: name,
      AWS_ENDPOINT_URL_DYNAMODB: tableUrl,
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_CONFIG_FILE: join(scratch, "none"),
      AWS_SHARED_CREDENTIALS_FILE: join(scratch, "none"),
      [VARIABLE.settingsFile]: file,
      ...variables,
    };
    return startLambda(name, env, (line) => log(line, name), clock);
  };
  const counting = { [VARIABLE.table]: LOCAL_TABLE, [VARIABLE.usageSecret]: usageSecret };
  return {
    api: start("api", settings.service, { ...counting, [VARIABLE.rootKeyHash]: rootKeyHash }),
    authorizer: start("authorizer", settings.authorizer, counting),
    console: start("console", { ...settings.service, sampleApi: describeSampleApi(settings.authorizer) }, {}),
    upkeep: start("upkeep", settings.service, { [VARIABLE.table]: LOCAL_TABLE }),
    usage: start("usage", {}, counting),
    demo: start("demo", {}, {}),
  };
}

function listenError(error: NodeJS.ErrnoException, port: number): StartError {
  if (error.code === "EADDRINUSE")
    return new StartError(`Port ${port} is in use. Stop what has it, or pass another --port.`);
  return new StartError(`Can't listen on port ${port} (${error.code}).`);
}

/** Throws a `StartError` for whatever the user can put right. */
export async function startLocalServer(options: LocalOptions = {}): Promise<LocalServer> {
  const { port = 0, data } = options;
  const settings = resolveConfig(options.config ?? {}, options.upstream !== undefined);
  const upstream = options.upstream === undefined ? undefined : urlOption("--upstream", options.upstream);

  const cleanUps: (() => unknown)[] = [];
  const close = async (): Promise<void> => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  };
  try {
    const table = await openTable(options);
    cleanUps.push(table.close);
    const transport = httpTransport({
      region: LOCAL_REGION,
      endpoint: table.url,
      credentials: () => DUMMY_CREDENTIALS,
    });
    const isNewTable = await ensureTable(transport, LOCAL_TABLE).catch((error) => {
      throw new StartError(`Can't make the table at ${table.url}: ${describeFault(error)}`);
    });

    const rootKey = chooseRootKey(options.rootKey, data);
    const scratch = temporaryFolder("keyward-");
    cleanUps.push(scratch.remove);
    const subscription = subscribe(() => functions.usage);
    const clock: Clock = {};
    const usageSecret = settings.usageHistory ? randomUUID() : "";
    const surroundings = { tableUrl: table.url, rootKeyHash: rootKey.hash, usageSecret, scratch: scratch.path, clock };
    const functions = startFunctions(settings, surroundings, (line, from) => {
      if (clock.behindMs !== undefined) return;
      subscription.offer(line);
      options.log?.(line, from);
    });
    cleanUps.push(...Object.values(functions).map((lambda) => lambda.close), subscription.deliver);
    const { deployment = randomUUID() } = table;
    const upkeep = scheduleUpkeep(functions.upkeep, deployment);
    cleanUps.push(upkeep.close);
    const own = new Table(LOCAL_TABLE, transport);
    if (!isNewTable) await upkeep.migrate(options.onSlowMigration);
    // An empty table has nothing to migrate, but the next start must find that noted.
    else if (table.deployment) await migrate(own, deployment);
    // A server ends the cache lease as it stops, and it stays ended until a different deployment renews it. So a made-up
    // one renews it first. The other two renewals stand for upkeep's first two runs, after which authorizers trust it.
    for (const install of [randomUUID(), deployment, deployment]) await renewCacheLease(own, install);
    // Once this server stops, an older release may be given the table.
    cleanUps.push(() => withDeadline(LAST_WRITE_MS, (timeLeft) => endCacheLease(own.within(timeLeft))).catch(() => {}));

    const route = router(functions, settings, upstream, upkeep, subscription);
    const gateway = await serve(port, async (request) => {
      const body = await readAll(request, MOST_BODY_BYTES);
      const seen = incoming(request, body ?? Buffer.alloc(0));
      return body
        ? route(seen)
        : jsonAnswer(413, { error: "too_large", message: "The body is over 6 MB.", request_id: seen.id });
    }).catch((error) => {
      throw listenError(error, port);
    });
    cleanUps.push(gateway.close);

    if (data !== undefined && rootKey.made) rememberRootKey(rootKey, data);
    return {
      url: gateway.url,
      tableUrl: table.url,
      newRootKey: rootKey.made,
      functions,
      past: pastOf(clock, own, subscription, usageSecret),
      prepareRollback: upkeep.prepareRollback,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
