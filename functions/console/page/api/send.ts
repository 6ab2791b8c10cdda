/** One call to the management API, with safe repeats. */

import type { BodyInput, QueryInput, Reply, ROUTES, RouteName } from "../../../contract/route-table.ts";
import type { ErrorCode, FieldProblem } from "../../../rules/errors.ts";
import { uncached } from "../../../runtime/uncached.ts";

/** The route table itself would bring its schemas into the page, so the compiler holds these to it instead. */
const PATHS = {
  whoami: "GET /v1/whoami",
  getSettings: "GET /v1/settings",
  createKey: "POST /v1/keys",
  listKeys: "GET /v1/keys",
  getKey: "GET /v1/keys/{id}",
  listTokens: "GET /v1/keys/{id}/tokens",
  endToken: "POST /v1/keys/{id}/tokens/{token_id}/end",
  listRefusals: "GET /v1/keys/{id}/refusals",
  getUsage: "GET /v1/usage",
  search: "POST /v1/search",
  getKeyUsage: "GET /v1/keys/{id}/usage",
  updateKey: "PATCH /v1/keys/{id}",
  rotateKey: "POST /v1/keys/{id}/rotate",
  changeKeyCredits: "POST /v1/keys/{id}/credits",
  resetKeyUsage: "POST /v1/keys/{id}/reset-usage",
  revokeKey: "POST /v1/keys/{id}/revoke",
  deleteKey: "DELETE /v1/keys/{id}",
  createAccount: "POST /v1/accounts",
  listAccounts: "GET /v1/accounts",
  getAccount: "GET /v1/accounts/{id}",
  getAccountUsage: "GET /v1/accounts/{id}/usage",
  changeAccountCredits: "POST /v1/accounts/{id}/credits",
  resetAccountUsage: "POST /v1/accounts/{id}/reset-usage",
  updateAccount: "PATCH /v1/accounts/{id}",
  deleteAccount: "DELETE /v1/accounts/{id}",
  revokeAccountKeys: "POST /v1/accounts/{id}/revoke-keys",
  createTrust: "POST /v1/trusts",
  listTrusts: "GET /v1/trusts",
  getTrust: "GET /v1/trusts/{id}",
  updateTrust: "PATCH /v1/trusts/{id}",
  deleteTrust: "DELETE /v1/trusts/{id}",
  listEvents: "GET /v1/audit",
} as const satisfies { [N in RouteName]?: `${(typeof ROUTES)[N]["method"]} ${(typeof ROUTES)[N]["path"]}` };

const PAUSES_BEFORE_REPEATS_MS = [300, 900];
const TIMEOUT_MS = 20_000;

export type CallName = keyof typeof PATHS;

export interface Call<N extends CallName> {
  id?: string;
  tokenId?: string;
  query?: QueryInput<N>;
  body?: BodyInput<N>;
  idempotencyKey?: string;
}

export interface Credential {
  token: string;
  /** Set for a JWT: the account whose trusts it is matched against. */
  account?: string;
}

interface ErrorBody {
  error: ErrorCode | "unreachable";
  message: string;
  request_id?: string;
  details?: FieldProblem[];
  key_id?: string;
}

export class ApiError extends Error {
  readonly body: ErrorBody;

  constructor(body: ErrorBody) {
    super(body.message);
    this.body = body;
  }
}

export function hasCode(error: unknown, ...codes: ErrorBody["error"][]): error is ApiError {
  return error instanceof ApiError && codes.includes(error.body.error);
}

async function attempt<T>(url: string, init: RequestInit): Promise<T> {
  let response: Response;
  let text: string;
  try {
    response = await fetch(url, { ...init, redirect: "error", ...uncached(TIMEOUT_MS) });
    text = await response.text();
  } catch {
    const message = "Keyward can't be reached. Check your connection, then try again.";
    throw new ApiError({ error: "unreachable", message });
  }
  const body = jsonOf(text);
  if (response.ok && body) return body as T;
  if (body && "error" in body && "message" in body) throw new ApiError(body as ErrorBody);
  // The gateway's own answers, such as when it throttles, don't have the API's shape.
  throw new ApiError({ error: "unavailable", message: `Keyward answered ${response.status}. Try again in a moment.` });
}

function jsonOf(text: string): object | undefined {
  try {
    return Object(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Every call here can be repeated: those that make something carry an idempotency key. */
export async function send<N extends CallName>(credential: Credential, name: N, call: Call<N> = {}): Promise<Reply<N>> {
  const [method, path] = PATHS[name].split(" ") as [string, string];
  const given = Object.entries(call.query ?? {}).filter(([, value]) => value !== undefined);
  const query = new URLSearchParams(given.map(([field, value]) => [field, String(value)]));
  const filled = path
    .replace("{id}", encodeURIComponent(call.id ?? ""))
    .replace("{token_id}", encodeURIComponent(call.tokenId ?? ""));
  const url = filled + (query.size > 0 ? `?${query}` : "");
  const init: RequestInit = {
    method,
    headers: {
      authorization: `Bearer ${credential.token}`,
      ...(credential.account && { "keyward-account": credential.account }),
      ...(call.idempotencyKey && { "idempotency-key": call.idempotencyKey }),
      ...(call.body && { "content-type": "application/json" }),
    },
    body: JSON.stringify(call.body),
  };
  for (const pause of PAUSES_BEFORE_REPEATS_MS) {
    try {
      return await attempt(url, init);
    } catch (error) {
      if (!hasCode(error, "unreachable", "unavailable")) throw error;
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }
  return attempt(url, init);
}
