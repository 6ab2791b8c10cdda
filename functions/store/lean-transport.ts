/** A signed request over a kept-alive socket. The SDK's request pipeline would be most of the cost of a check. */
import plainHttp from "node:http";
import https from "node:https";
import { requiredVariable } from "../runtime/configuration.ts";
import { type Credentials, signerFor } from "./signer.ts";
import { DynamoError, type Transport } from "./transport.ts";
import { fromWire, toWire } from "./wire.ts";

/** Lambda drops a frozen instance's connections, and a counter sent down a dead one can't be sent again. */
const MOST_IDLE_MS = 30_000;

export interface Connection {
  region: string;
  endpoint: string;
  credentials(): Credentials;
}

function regionalEndpoint(region: string): string {
  const domain = region.startsWith("cn-") ? "com.cn" : region.startsWith("eusc-") ? "eu" : "com";
  return `https://dynamodb.${region}.amazonaws.${domain}`;
}

/** Lambda gives a function its region and its role's credentials in the environment. */
export function connectionFromEnvironment(region: string = requiredVariable("AWS_REGION")): Connection {
  return {
    region,
    endpoint: process.env.AWS_ENDPOINT_URL_DYNAMODB || process.env.AWS_ENDPOINT_URL || regionalEndpoint(region),
    credentials: () => ({
      accessKeyId: requiredVariable("AWS_ACCESS_KEY_ID"),
      secretAccessKey: requiredVariable("AWS_SECRET_ACCESS_KEY"),
      sessionToken: process.env.AWS_SESSION_TOKEN,
    }),
  };
}

function resultOf(status: number, text: string): unknown {
  if (status === 200) return fromWire(JSON.parse(text));
  const body = text.startsWith("{") ? JSON.parse(text) : {};
  const type = String(body.__type ?? `HTTP ${status}`).replace(/^.*#/, "");
  throw new DynamoError(type, status, body.message ?? body.Message ?? "", body.CancellationReasons);
}

export function leanTransport(connection: Connection): Transport {
  const url = new URL(connection.endpoint);
  const http = url.protocol === "https:" ? https : plainHttp;
  const agent = new http.Agent({ keepAlive: true, maxSockets: 50 });
  const hostname = url.hostname.replace(/^\[|\]$/g, "");
  const { port, pathname: path } = url;
  const sign = signerFor(url, connection.region);
  let lastCallAt = 0;

  /** By the wall clock, since no timer runs during a freeze. */
  function dropIdleSockets(): void {
    const now = Date.now();
    if (now - lastCallAt > MOST_IDLE_MS)
      for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
    lastCallAt = now;
  }

  return (operation, input, timeoutMs) =>
    new Promise((resolve, reject) => {
      dropIdleSockets();
      const body = JSON.stringify(toWire(input));
      const headers = sign(operation, body, connection.credentials());
      const fail = (error: unknown): void => {
        clearTimeout(timer);
        reject(error);
      };
      const request = http.request({ hostname, port, path, method: "POST", headers, agent });
      const timer = setTimeout(() => request.destroy(new Error(`No answer within ${timeoutMs} ms.`)), timeoutMs);
      request.on("error", fail).on("response", (response) => {
        const chunks: Buffer[] = [];
        response.on("error", fail).on("data", (chunk: Buffer) => chunks.push(chunk));
        response.on("end", () => {
          clearTimeout(timer);
          try {
            resolve(resultOf(response.statusCode ?? 0, Buffer.concat(chunks).toString()));
          } catch (error) {
            reject(error);
          }
        });
      });
      request.end(body);
    });
}
