/** The whole service on loopback: the built bundles, behind gateways as strict as AWS's, on an embedded table. */
import { randomUUID } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CLIENT_AGENT } from "../../functions/contract/endpoints.ts";
import { ROUTES, routeKeyOf } from "../../functions/contract/route-table.ts";
import { ruleFor } from "../../functions/rules/routes/routes.ts";
import { VARIABLE } from "../../functions/runtime/configuration.ts";
import { withDeadline } from "../../functions/runtime/deadline.ts";
import { describeFault } from "../../functions/runtime/log.ts";
import { ensureTable } from "../../functions/store/table/create-table.ts";
import { Table } from "../../functions/store/table/table.ts";
import { httpTransport } from "../../functions/store/table/transport/http-transport.ts";
import { endCacheLease, renewCacheLease } from "../../functions/store/upgrades/cache-lease.ts";
import type { FunctionName } from "../blueprint.ts";
import { lambdaBackend, upstreamBackend } from "./backends.ts";
import { type LocalConfig, type LocalSettings, resolveConfig, SAMPLE_ROUTES, StartError } from "./config.ts";
import { startEmbeddedTable } from "./embedded-table.ts";
import { type Incoming, incoming } from "./gateway-request.ts";
import { type Answer, jsonAnswer, type Listening, readAll, serve } from "./http.ts";
import { answerAsHttpApi, serviceRouteOf } from "./http-api.ts";
import { type Lambda, startLambda } from "./lambda.ts";
import { answerAsRestApi, type RestApi } from "./rest-api.ts";
import { chooseRootKey, rememberRootKey } from "./root-key.ts";
import { type Subscription, subscribe } from "./subscription.ts";
import { scheduleUpkeep, type Upkeep } from "./upkeep.ts";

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
}

export interface LocalServer extends Listening {
  tableUrl: string;
  /** Set when this start made the root key. */
  newRootKey: string | undefined;
  functions: Record<FunctionName, Lambda>;
  /** Makes the table ready for release 0.1. */
  prepareRollback(): Promise<void>;
}

function urlOption(flag: string, value: string): URL {
  if (URL.canParse(value) && /^https?:$/.test(new URL(value).protocol)) return new URL(value);
  throw new StartError(`${flag} must be a URL such as http://127.0.0.1:3000.`);
}

async function openTable({ data, dynamodb }: LocalOptions): Promise<Listening> {
  try {
    if (data !== undefined) mkdirSync(data, { recursive: true, mode: 0o700 });
    if (dynamodb !== undefined) return { url: urlOption("--dynamodb", dynamodb).href, close: async () => {} };
    return await startEmbeddedTable(data && join(data, "table"));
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

function startFunctions(
  settings: LocalSettings,
  tableUrl: string,
  rootKeyHash: string,
  scratch: string,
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
    return startLambda(name, env, (line) => log(line, name));
  };
  const counting = { [VARIABLE.table]: LOCAL_TABLE, [VARIABLE.usageSecret]: settings.usageHistory ? randomUUID() : "" };
  return {
    api: start("api", settings.service, { ...counting, [VARIABLE.rootKeyHash]: rootKeyHash }),
    authorizer: start("authorizer", settings.authorizer, counting),
    console: start("console", settings.service, {}),
    upkeep: start("upkeep", settings.service, { [VARIABLE.table]: LOCAL_TABLE }),
    usage: start("usage", {}, counting),
    demo: start("demo", {}, {}),
  };
}

/** Both servers have a health check. One that `routes` opens is the upstream's, except to our client, which wants ours. */
function isUpstreamHealthCheck(routeKey: string, { headers }: Incoming, { upstreamRoutes }: LocalSettings): boolean {
  const rule = routeKey === routeKeyOf(ROUTES.health) && ruleFor(upstreamRoutes, "GET", ROUTES.health.path);
  const isOurClient = headers.some(([name, value]) => name.toLowerCase() === "user-agent" && value === CLIENT_AGENT);
  return Boolean(rule && "public" in rule) && !isOurClient;
}

/** One port stands for three gateways: the sample API's, the service's, and the upstream's for whatever is left. */
function router(
  functions: Record<FunctionName, Lambda>,
  settings: LocalSettings,
  upstream: URL | undefined,
  upkeep: Upkeep,
  subscription: Subscription,
): (request: Incoming) => Promise<Answer> {
  const { authorizer, demo } = functions;
  const sample: RestApi = { routeKeys: Object.keys(SAMPLE_ROUTES), authorizer, backend: lambdaBackend(demo) };
  const own: RestApi | undefined = upstream && {
    routeKeys: Object.keys(settings.upstreamRoutes),
    authorizer,
    backend: upstreamBackend(upstream),
  };
  return async (request) => {
    upkeep.notIdle();
    if (/^\/+demo(?:\/|$)/.test(request.path)) return answerAsRestApi(request, sample);
    const { routeKey } = serviceRouteOf(request);
    if (own && (routeKey === "$default" || isUpstreamHealthCheck(routeKey, request, settings))) {
      return answerAsRestApi(request, own);
    }
    // So that a test which has just used a key needn't wait to see that. A verify is a check itself, and shows no history.
    if (routeKey !== routeKeyOf(ROUTES.verifyKey)) await subscription.deliver();
    const answer = await answerAsHttpApi(request, functions);
    if (routeKey === routeKeyOf(ROUTES.deleteAccount) && answer.status === 200) upkeep.soon();
    return answer;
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
    const scratch = mkdtempSync(join(tmpdir(), "keyward-"));
    cleanUps.push(() => rmSync(scratch, { recursive: true, force: true }));
    const subscription = subscribe(() => functions.usage);
    const functions = startFunctions(settings, table.url, rootKey.hash, scratch, (line, from) => {
      subscription.offer(line);
      options.log?.(line, from);
    });
    cleanUps.push(...Object.values(functions).map((lambda) => lambda.close), subscription.deliver);
    const deployment = randomUUID();
    const upkeep = scheduleUpkeep(functions.upkeep, deployment);
    cleanUps.push(upkeep.close);
    if (!isNewTable) await upkeep.migrate();
    // What upkeep's first two runs do on AWS. Once this server stops, an older release may be given the table.
    const own = new Table(LOCAL_TABLE, transport);
    for (let run = 0; run < 2; run++) await renewCacheLease(own, deployment);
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
      prepareRollback: upkeep.prepareRollback,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
