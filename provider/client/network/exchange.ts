/** One request and its whole reply, by the way that the environment's proxy variables ask for. */
import { isLoopback } from "../../../functions/rules/urls.ts";
import { uncached } from "../../../functions/runtime/uncached.ts";
import { unreachable } from "./failure.ts";
import type { Outgoing } from "./node-request.ts";
import { proxyVariable, type Variables } from "./variables.ts";

interface Circumstances {
  /** What an error calls the other end. */
  target: string;
  timeoutMs: number;
  env: Variables;
}

/** `fetch` goes by the process's own variables, whichever the client was given. */
function fetchMayUseProxy(): boolean {
  const own = globalThis.process?.env ?? {};
  return Boolean(proxyVariable(own, "HTTPS_PROXY") ?? proxyVariable(own, "HTTP_PROXY"));
}

/**
 * Throws a `KeywardError` if no reply comes. It follows no redirect, which could hand the credential to another host.
 * The code for proxies is loaded only where one is named.
 */
export async function exchange(
  url: URL,
  outgoing: Outgoing,
  circumstances: Circumstances,
): Promise<{ status: number; text: string }> {
  const { timeoutMs, env } = circumstances;
  const proxy = proxyVariable(env, "HTTPS_PROXY") && (await import("./proxy-settings.ts")).proxyFor(url, env);
  const limits = uncached(timeoutMs);
  try {
    // Under NODE_USE_ENV_PROXY, `fetch` would send even a loopback request to the proxy, with its credential in the clear.
    if (proxy || (isLoopback(url) && fetchMayUseProxy())) {
      const response = await (await import("./node-request.ts")).nodeRequest(url, outgoing, proxy, limits.signal);
      return { status: response.statusCode ?? 0, text: Buffer.concat(await response.toArray()).toString() };
    }
    const response = await fetch(url, { ...outgoing, redirect: "manual", ...limits });
    return { status: response.status, text: await response.text() };
  } catch (failure) {
    throw unreachable(failure, { ...circumstances, proxy: proxy?.url.host, signal: limits.signal });
  }
}
