/**
 * HTTPS through a proxy's CONNECT tunnel, so that the proxy sees a host's name and never a credential. Node's own
 * support for proxies is missing before 22.21, and must be switched on before the process starts.
 */
import { request as httpRequest } from "node:http";
import { Agent, request as httpsRequest, type RequestOptions } from "node:https";
import { isIP, isIPv6 } from "node:net";
import type { Duplex } from "node:stream";
import { type ConnectionOptions, connect } from "node:tls";
import { ProxyFailure } from "./failure.ts";
import { type ProxySettings, withoutBrackets } from "./proxy-settings.ts";

const CONNECT_TIMEOUT_MS = 10_000;
/** Shorter than servers and proxies usually keep an idle connection, so that no request is sent on a closed one. */
const IDLE_MS = 4000;

function openTunnel({ url, authorization }: ProxySettings, target: string): Promise<Duplex> {
  const name = withoutBrackets(url.hostname);
  const signal = AbortSignal.timeout(CONNECT_TIMEOUT_MS);
  const options: RequestOptions = {
    method: "CONNECT",
    path: target,
    headers: { host: target, ...(authorization && { "proxy-authorization": authorization }) },
    // Node would otherwise expect an https proxy's certificate to have the name in the Host header.
    servername: isIP(name) ? "" : name,
    agent: false,
    signal,
  };
  return new Promise((resolve, reject) => {
    (url.protocol === "https:" ? httpsRequest : httpRequest)(url, options)
      .on("connect", ({ statusCode = 0 }, socket) => {
        if (statusCode >= 200 && statusCode < 300) return resolve(socket);
        socket.destroy();
        reject(new ProxyFailure(url.host, statusCode));
      })
      .on("error", ({ code = "no connection" }: NodeJS.ErrnoException) =>
        reject(new ProxyFailure(url.host, signal.aborted ? "ETIMEDOUT" : code)),
      )
      .end();
  });
}

/** Keeps its tunnels open between requests. An idle one doesn't keep the process running. */
export class TunnelAgent extends Agent {
  readonly #proxy: ProxySettings;

  constructor(proxy: ProxySettings) {
    super({ keepAlive: true, timeout: IDLE_MS });
    this.#proxy = proxy;
  }

  override createConnection(options: RequestOptions, done: (error: Error | null, socket: Duplex) => void): undefined {
    const host = options.host ?? "";
    openTunnel(this.#proxy, `${isIPv6(host) ? `[${host}]` : host}:${options.port}`)
      .then((socket) => connect({ host, servername: options.servername, socket } satisfies ConnectionOptions))
      .then((socket) => done(null, socket), done as (error: Error) => void);
  }
}
