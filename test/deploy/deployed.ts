/** What the tests do to a deployed service, and to the APIs that it protects. */
import { once } from "node:events";
import { join } from "node:path";
import { expect } from "vitest";
import { probe } from "../../cli/doctor/probe.ts";
import { start } from "../cli/keyward.ts";

/** Polls until the matcher that follows is met. */
export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 250 });

/** The `keyward` command that is installed in a project, as a service's root key. */
export function installedCommand(project, { keywardUrl, rootKey }) {
  const env = { KEYWARD_URL: keywardUrl, KEYWARD_TOKEN: rootKey };
  return (...args) => start(process.execPath, [join(project, "node_modules/.bin/keyward"), ...args], { env }).ended;
}

/** The `status` and any refusal's `body` for a GET or a socket's handshake, with the token if there is one. */
export function callApi(url, token) {
  const target = { url: new URL(url.replace(/^ws/, "http")), method: "GET", isSocket: url.startsWith("ws") };
  return probe(target, { headers: token ? { "x-api-key": token } : {} });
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
