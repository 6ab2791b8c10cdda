/** One request to the user's API. It follows no redirect, and keeps nothing of the reply that the API wrote freely. */
import { randomBytes } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { ERROR_STATUS, type ErrorCode } from "../../functions/rules/errors.ts";
import type { KeyPlace } from "../../functions/rules/settings/request-options.ts";
import { unreachable } from "../../provider/client/network/failure.ts";
import { nodeRequest } from "../../provider/client/network/node-request.ts";
import { proxyFor } from "../../provider/client/network/proxy-settings.ts";
import { PROXY, WrongAnswer } from "./step.ts";
import type { Target } from "./target.ts";

const TIMEOUT_MS = 15_000;
const MOST_BODY_LENGTH = 4096;

export interface Sent {
  key?: { token: string; place: KeyPlace };
  headers?: Record<string, string>;
}

export interface Seen {
  status: number;
  /** Keyward's own code, which an HTTP or WebSocket API's gateway doesn't pass on. */
  code: ErrorCode | undefined;
  /** For telling a gateway's refusals apart. It is never printed. */
  body: string;
  isFromCdnCache: boolean;
  subprotocol: string | undefined;
}

export function describePlace(place: KeyPlace): string {
  if ("header" in place) return `${place.header}: ${place.scheme ? `${place.scheme} ` : ""}KEY`;
  if ("basic" in place) return `Basic authentication's ${place.basic}`;
  return "query" in place ? `?${place.query}=KEY` : `the subprotocols ${place.subprotocol}, KEY`;
}

function headersFor({ token, place }: NonNullable<Sent["key"]>): Record<string, string> {
  if ("header" in place) return { [place.header]: place.scheme ? `${place.scheme} ${token}` : token };
  if ("subprotocol" in place) return { "sec-websocket-protocol": `${place.subprotocol}, ${token}` };
  if ("query" in place) return {};
  return { authorization: `Basic ${btoa(place.basic === "username" ? `${token}:` : `:${token}`)}` };
}

function handshake(): Record<string, string> {
  const nonce = randomBytes(16).toString("base64");
  return { connection: "Upgrade", upgrade: "websocket", "sec-websocket-version": "13", "sec-websocket-key": nonce };
}

/** Only a refusal's body is read. A reply that let the key in may be a stream with no end. */
async function seenIn(response: IncomingMessage): Promise<Seen> {
  const { statusCode: status = 0, headers } = response;
  let body = "";
  if (status >= 400) {
    for await (const chunk of response) {
      body += chunk;
      if (body.length > MOST_BODY_LENGTH) break;
    }
  }
  response.socket?.destroy();
  const code = /"error": ?"(\w+)"/.exec(body)?.[1] ?? "";
  return {
    status,
    code: Object.hasOwn(ERROR_STATUS, code) ? (code as ErrorCode) : undefined,
    body,
    isFromCdnCache: /hit/i.test(`${headers["x-cache"]} ${headers["cf-cache-status"]}`),
    subprotocol: headers["sec-websocket-protocol"],
  };
}

export async function probe({ url: route, method, isSocket }: Target, { key, headers }: Sent = {}): Promise<Seen> {
  const url = new URL(route);
  if (key && "query" in key.place) url.searchParams.append(key.place.query, key.token);
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const all = { "user-agent": "keyward-doctor", ...(isSocket && handshake()), ...headers, ...(key && headersFor(key)) };
  const proxy = proxyFor(url, process.env);
  try {
    return await seenIn(await nodeRequest(url, { method, headers: all }, proxy, signal));
  } catch (failure) {
    const attempt = { target: url.host, proxy: proxy?.url.host, signal, timeoutMs: TIMEOUT_MS, env: process.env };
    const error = unreachable(failure, attempt);
    if (error.advice) throw error;
    throw new WrongAnswer(
      error.message,
      `Compare --api with the API's URL, and check its DNS and certificate. ${PROXY}`,
    );
  }
}
