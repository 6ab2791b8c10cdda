/** A request by `node:http`, which unlike `fetch` can be told its way on every version of Node. */
import { request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import type { ProxySettings } from "./proxy-settings.ts";
import { TunnelAgent } from "./tunnel.ts";

export interface Outgoing {
  method: string;
  headers: Record<string, string>;
  body?: string | undefined;
}

const agents = new Map<string, TunnelAgent>();

function agentFor(proxy: ProxySettings): TunnelAgent {
  const name = `${proxy.url} ${proxy.authorization}`;
  const agent = agents.get(name) ?? new TunnelAgent(proxy);
  agents.set(name, agent);
  return agent;
}

/** With no proxy it goes direct, even under `NODE_USE_ENV_PROXY`. It follows no redirect, and also resolves to a 101. */
export function nodeRequest(
  url: URL,
  { method, headers, body }: Outgoing,
  proxy: ProxySettings | undefined,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const options = { method, headers, signal, agent: proxy ? agentFor(proxy) : false };
  return new Promise((resolve, reject) => {
    // Node reports an abort only once the request has a socket, which a silent proxy never gives it.
    signal.addEventListener("abort", () => reject(signal.reason), { once: true });
    (url.protocol === "https:" ? httpsRequest : httpRequest)(url, options, resolve)
      .on("upgrade", resolve)
      .on("error", reject)
      .end(body);
  });
}
