import { isObject } from "../../functions/rules/json-values.ts";
import { isSecureUrl } from "../../functions/rules/urls.ts";
import { parseJson } from "../../functions/runtime/text.ts";
import { KeywardError } from "./errors.ts";
import { exchange } from "./network/exchange.ts";
import type { Variables } from "./network/variables.ts";

const TIMEOUT_MS = 10_000;
const RENEW_BEFORE_MS = 60_000;

function expiryOf(jwt: string): number {
  try {
    return JSON.parse(Buffer.from(jwt.split(".")[1] ?? "", "base64url").toString()).exp * 1000 || 0;
  } catch {
    return 0;
  }
}

async function askRunner(endpoint: string, runnerToken: string, audience: string, env: Variables): Promise<string> {
  if (!isSecureUrl(endpoint))
    throw new KeywardError("not_configured", "ACTIONS_ID_TOKEN_REQUEST_URL is not an https URL.");
  const url = new URL(endpoint);
  url.searchParams.set("audience", audience);
  const headers = { authorization: `Bearer ${runnerToken}` };
  const target = "the GitHub Actions runner, which gives the job's OIDC token";
  const { status, text } = await exchange(
    url,
    { method: "GET", headers },
    { target, timeoutMs: TIMEOUT_MS, env },
  ).catch((error: KeywardError) => {
    // Whatever became of this request, the service has been sent nothing.
    error.inDoubt = false;
    throw error;
  });
  const json = parseJson(text);
  const token = "value" in json && isObject(json.value) ? json.value.value : undefined;
  if (status < 300 && typeof token === "string") return token;
  throw new KeywardError(
    status >= 500 ? "unreachable" : "not_configured",
    `The GitHub Actions runner answered ${status} when asked for the job's OIDC token.`,
  );
}

/** The job's OIDC token. It lasts only minutes, so a new one is asked for shortly before it ends. */
export function githubToken(
  endpoint: string,
  runnerToken: string,
  audience: string,
  env: Variables,
): () => Promise<string> {
  let token = "";
  let asking: Promise<string> | undefined;
  return async () => {
    if (Date.now() < expiryOf(token) - RENEW_BEFORE_MS) return token;
    asking ??= askRunner(endpoint, runnerToken, audience, env).finally(() => {
      asking = undefined;
    });
    token = await asking;
    return token;
  };
}
