/** Runs a declared function: its archive, unpacked, in a process with its declared variables and Lambda's own. */
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ensureTable } from "../../functions/store/table/create-table.ts";
import { httpTransport } from "../../functions/store/table/transport/http-transport.ts";
import { jsonAnswer, readAll, serve } from "../../infra/local/http.ts";
import { EVENTS } from "../support/events.ts";
import { variablesOf } from "./declare.ts";
import { arn, REGION } from "./mock-aws.ts";

/** The least that a Lambda runtime does, for where AWS's own client isn't installed. */
const BARE_RUNTIME = `
const { AWS_LAMBDA_RUNTIME_API, LAMBDA_TASK_ROOT, _HANDLER } = process.env;
const [file, name] = _HANDLER.split(".");
const handler = (await import(LAMBDA_TASK_ROOT + "/" + file + ".mjs"))[name];
const api = "http://" + AWS_LAMBDA_RUNTIME_API + "/2018-06-01/runtime/invocation/";
for (;;) {
  const next = await fetch(api + "next");
  const awsRequestId = next.headers.get("lambda-runtime-aws-request-id");
  const getRemainingTimeInMillis = () => next.headers.get("lambda-runtime-deadline-ms") - Date.now();
  const [path, body] = await handler(await next.json(), { awsRequestId, getRemainingTimeInMillis }).then(
    (result) => ["/response", result ?? null],
    (error) => ["/error", { errorMessage: error.message }],
  );
  await fetch(api + awsRequestId + path, { method: "POST", body: JSON.stringify(body) });
}`;

export function tableTransport(endpoint) {
  return httpTransport({
    region: REGION,
    endpoint,
    credentials: () => ({ accessKeyId: "dummy", secretAccessKey: "dummy" }),
  });
}

export const createTable = (endpoint, name) => ensureTable(tableTransport(endpoint), name);

function unpack({ assets }) {
  const folder = mkdtempSync(join(tmpdir(), "keyward-task-"));
  for (const [name, { text, path }] of Object.entries(assets))
    writeFileSync(join(folder, name), text ?? readFileSync(path));
  return folder;
}

/** Lambda's Runtime API, for one invocation at a time. */
async function startRuntimeApi(name) {
  let queued = Promise.withResolvers();
  let answered;
  const server = await serve(0, async (request) => {
    const body = await readAll(request, Number.POSITIVE_INFINITY);
    if (request.method === "POST") {
      const posted = JSON.parse(body);
      answered?.resolve(request.url.endsWith("/response") ? { result: posted } : posted);
      return jsonAnswer(202, { status: "OK" });
    }
    const event = await queued.promise;
    queued = Promise.withResolvers();
    const headers = {
      "content-type": "application/json",
      "lambda-runtime-aws-request-id": randomUUID(),
      "lambda-runtime-invoked-function-arn": arn("lambda", `function:${name}`),
      "lambda-runtime-deadline-ms": String(Date.now() + 60_000),
    };
    return { status: 200, headers, body: JSON.stringify(event) };
  });
  function invoke(event) {
    answered = Promise.withResolvers();
    queued.resolve(event);
    return answered.promise;
  }
  return { ...server, invoke };
}

/** `client` is the path of aws-lambda-ric. `invoke` gives `{ result }` or `{ errorMessage }`, as the local server's does. */
export async function startFunction({ inputs, state }, { tableUrl, client, region = REGION }) {
  const folder = unpack(inputs.code);
  const api = await startRuntimeApi(state.name);
  const env = {
    ...variablesOf({ inputs }),
    _HANDLER: inputs.handler,
    LAMBDA_TASK_ROOT: folder,
    AWS_LAMBDA_RUNTIME_API: new URL(api.url).host,
    AWS_LAMBDA_FUNCTION_NAME: state.name,
    AWS_LAMBDA_FUNCTION_VERSION: "$LATEST",
    AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(inputs.memorySize),
    AWS_EXECUTION_ENV: `AWS_Lambda_${inputs.runtime}`,
    AWS_LAMBDA_LOG_GROUP_NAME: "group",
    AWS_LAMBDA_LOG_STREAM_NAME: "stream",
    AWS_REGION: region,
    AWS_ACCESS_KEY_ID: "dummy",
    AWS_SECRET_ACCESS_KEY: "dummy",
    AWS_SESSION_TOKEN: "dummy",
    // These keep the test on loopback and away from the user's own AWS files.
    AWS_ENDPOINT_URL_DYNAMODB: tableUrl,
    AWS_EC2_METADATA_DISABLED: "true",
    HOME: folder,
    // The client's native way of fetching an event crashes on Node 24 when built against another Node's headers.
    AWS_LAMBDA_NODEJS_USE_ALTERNATIVE_CLIENT_1: "true",
  };
  const child = spawn(process.execPath, client ? [client] : ["--input-type=module", "-e", BARE_RUNTIME], {
    cwd: folder,
    env,
  });
  let log = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (log += chunk));
  const exited = once(child, "close");
  const died = async () => Promise.reject(new Error(`The runtime exited with ${await exited}:\n${log}`));
  return {
    invoke: (event) => Promise.race([api.invoke(event), died()]),
    log: () => log,
    async close() {
      child.kill();
      await exited;
      await api.close();
      rmSync(folder, { recursive: true });
    },
  };
}

/** What an HTTP API sends to a route's function. `authorizer` is its authorizer's context. */
export function backendEvent(routeKey, token, { body, authorizer } = {}) {
  const [method, path] = routeKey.split(" ");
  const { type: _type, routeArn: _arn, requestContext, ...event } = EVENTS.httpV2(token, { method, path });
  return { ...event, body, requestContext: { ...requestContext, authorizer } };
}
