import { isSecureUrl } from "../../functions/rules/urls.ts";
import { uncached } from "../../functions/runtime/uncached.ts";
import { KeywardError } from "./errors.ts";

const TIMEOUT_MS = 10_000;
const RENEW_BEFORE_MS = 60_000;

function expiryOf(jwt: string): number {
  try {
    return JSON.parse(Buffer.from(jwt.split(".")[1] ?? "", "base64url").toString()).exp * 1000 || 0;
  } catch {
    return 0;
  }
}

async function askRunner(endpoint: string, runnerToken: string, audience: string): Promise<string> {
  if (!isSecureUrl(endpoint))
    throw new KeywardError("not_configured", "ACTIONS_ID_TOKEN_REQUEST_URL is not an https URL.");
  const url = new URL(endpoint);
  url.searchParams.set("audience", audience);
  const headers = { authorization: `Bearer ${runnerToken}` };
  const response = await fetch(url, { headers, redirect: "error", ...uncached(TIMEOUT_MS) }).catch(() => undefined);
  const body = (await response?.json().catch(() => undefined)) as { value?: unknown } | undefined;
  if (response?.ok && typeof body?.value === "string") return body.value;
  const mayPass = !response || response.status >= 500;
  const cause = response ? `answered ${response.status}` : "did not answer";
  throw new KeywardError(
    mayPass ? "unreachable" : "not_configured",
    `The GitHub Actions runner ${cause} when asked for the job's OIDC token.`,
  );
}

/** The job's OIDC token. It lasts only minutes, so a new one is asked for shortly before it ends. */
export function githubToken(endpoint: string, runnerToken: string, audience: string): () => Promise<string> {
  let token = "";
  let asking: Promise<string> | undefined;
  return async () => {
    if (Date.now() < expiryOf(token) - RENEW_BEFORE_MS) return token;
    asking ??= askRunner(endpoint, runnerToken, audience).finally(() => {
      asking = undefined;
    });
    token = await asking;
    return token;
  };
}
