/** Some providers redeem codes on another origin than their issuer's, so the page's policy has to look it up. */
import { discoveryUrl, isSecureUrl } from "../rules/urls.ts";
import { describeFault } from "../runtime/log.ts";
import { uncached } from "../runtime/uncached.ts";

const FETCH_TIMEOUT_MS = 3000;
const MAX_AGE_MS = 5 * 60_000;

let known: { endpoint: string; until: number } | undefined;

async function discover(issuer: string): Promise<string> {
  const url = discoveryUrl(issuer);
  const response = await fetch(url, { redirect: "error", ...uncached(FETCH_TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  const { issuer: named, token_endpoint = "" } = (await response.json()) as Record<string, string | undefined>;
  if (named !== issuer) throw new Error(`${url} is the document of another issuer.`);
  if (!isSecureUrl(token_endpoint)) throw new Error(`${url} names no https token_endpoint.`);
  return token_endpoint;
}

/** Undefined when the provider has never answered. The page is still served, and says that sign-in failed. */
export async function tokenEndpointOf(issuer: string): Promise<string | undefined> {
  if (known && Date.now() < known.until) return known.endpoint;
  try {
    known = { endpoint: await discover(issuer), until: Date.now() + MAX_AGE_MS };
  } catch (error) {
    const line = { level: "ERROR", function: "console", reason: describeFault(error) };
    process.stdout.write(`${JSON.stringify(line)}\n`);
  }
  return known?.endpoint;
}
