/** What the tests do to a deployed service, and to the APIs that it protects. */
import { once } from "node:events";
import { get } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "vitest";
import { start } from "../cli/keyward.ts";

/** Polls until the matcher that follows is met. */
export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 250 });

/** Runs the `keyward doctor` that is installed in a project, as the root key. Gives its findings by step. */
export async function doctor(project, { keywardUrl, rootKey }, ...flags) {
  const args = [join(project, "node_modules/.bin/keyward"), "doctor", "--json", ...flags];
  const env = { KEYWARD_URL: keywardUrl, KEYWARD_TOKEN: rootKey };
  const { code, stdout, stderr } = await start(process.execPath, args, { env }).ended;
  if (!stdout) throw new Error(stderr);
  const { steps } = JSON.parse(stdout);
  return {
    code,
    notOk: steps.filter(({ status }) => status !== "ok"),
    said: Object.fromEntries(steps.map(({ step, message }) => [step, message])),
  };
}

const HANDSHAKE = {
  connection: "Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": btoa("any sixteen byte"),
};

/** The `status` and `body` for a GET or a socket's handshake, with the token if there is one. */
export async function callApi(url, token) {
  const headers = { ...(url.startsWith("ws") && HANDSHAKE), ...(token && { "x-api-key": token }) };
  const response = await new Promise((resolve, reject) => {
    get(url.replace(/^ws/, "http"), { headers, agent: false }, resolve).on("upgrade", resolve).on("error", reject);
  });
  const body = await text(response);
  response.socket?.destroy();
  return { status: response.statusCode, body };
}

/** What the backend answers to a GET, or to a message on a socket. */
export async function backendReply(url, token) {
  const headers = { authorization: `Bearer ${token}` };
  if (!url.startsWith("ws")) return (await fetch(url, { headers })).text();
  const socket = new WebSocket(url, { headers });
  socket.onopen = () => socket.send("{}");
  const [{ data }] = await once(socket, "message");
  socket.close();
  return data;
}

/** The upkeep function, found as EventBridge would find it. Its schedule takes five minutes, so `run` invokes it. */
export async function upkeepOf({ aws }) {
  const [rule] = (await aws.events.ListRules({ NamePrefix: "keys-upkeep" })).Rules;
  const [target] = (await aws.events.ListTargetsByRule({ Rule: rule.Name })).Targets;
  const { Role, LoggingConfig } = await aws.lambda.GetFunctionConfiguration({ FunctionName: target.Arn });
  return {
    rule,
    roleName: Role.split("/").at(-1),
    async run(Payload = target.Input) {
      return JSON.parse((await aws.lambda.Invoke({ FunctionName: target.Arn, Payload })).Payload);
    },
    async log() {
      const { events } = await aws.logs.FilterLogEvents({ logGroupName: LoggingConfig.LogGroup });
      return events.filter(({ message }) => message.startsWith("{")).map(({ message }) => JSON.parse(message));
    },
  };
}
