/** Sends one API call, and repeats it only where that is safe. */
import { randomUUID } from "node:crypto";
import type * as z from "zod";
import { CLIENT_AGENT, ENDPOINTS, type Endpoint } from "../../functions/contract/endpoints.ts";
import type * as reply from "../../functions/contract/replies.ts";
import type { BodyInput, QueryInput, Reply, RouteName } from "../../functions/contract/route-table.ts";
import { ERROR_STATUS } from "../../functions/rules/errors.ts";
import { isObject } from "../../functions/rules/json-values.ts";
import { backOff } from "../../functions/runtime/backoff.ts";
import { parseJson } from "../../functions/runtime/text.ts";
import {
  type Credential,
  credentialFromEnvironment,
  missingCredential,
  serviceUrl,
  type Variables,
} from "./connection.ts";
import { KeywardError } from "./errors.ts";
import { exchange } from "./network/exchange.ts";

export interface ClientOptions {
  /** Default: `KEYWARD_URL`. */
  url?: string | undefined;
  /** Default: `KEYWARD_TOKEN`, or an OIDC token from the CI job or `KEYWARD_ID_TOKEN_FILE`, provided that `url` is `KEYWARD_URL`. */
  token?: Credential | undefined;
  /** The account whose trusts a JWT is matched against. Default: `KEYWARD_ACCOUNT`, or `root`. */
  account?: string | undefined;
  /** For each attempt. Default 30,000. */
  timeoutMs?: number | undefined;
  /** Attempts after the first. Default 4. */
  retries?: number | undefined;
  /** Where the defaults come from, and `HTTPS_PROXY` and `NO_PROXY`. Default: `process.env`. */
  env?: Variables | undefined;
}

export interface Request<N extends RouteName> {
  id?: string;
  token_id?: string;
  body?: BodyInput<N>;
  query?: QueryInput<N> | undefined;
  idempotencyKey?: string | undefined;
  /** Set for a call that spends something each time that it is carried out. */
  spends?: boolean;
}

function isTransient({ code, status = 0 }: KeywardError): boolean {
  // A 429 that isn't ours is the gateway's throttle, which passes in a moment.
  return code === "unreachable" || status >= 500 || (status === 429 && code === "unexpected_reply");
}

function isOurError(body: unknown): body is z.output<typeof reply.error> {
  if (!isObject(body) || typeof body.error !== "string" || !Object.hasOwn(ERROR_STATUS, body.error)) return false;
  return typeof body.message === "string" && typeof body.request_id === "string" && Array.isArray(body.details ?? []);
}

function errorOf(status: number, body: unknown, url: string): KeywardError {
  if (!isOurError(body))
    return new KeywardError(
      "unexpected_reply",
      `${url} answered ${status}, but not as Keyward does. Is the URL right?`,
      { status },
    );
  const { error, message, request_id, details, key_id, trust_id, limit, retry_after } = body;
  return new KeywardError(error, message, {
    status,
    requestId: request_id,
    details,
    keyId: key_id,
    trustId: trust_id,
    limit,
    retryAfter: retry_after,
  });
}

export class Requester {
  readonly url: string;
  readonly #credential: Credential | undefined;
  readonly #options: ClientOptions & { env: Variables };

  constructor(options: ClientOptions) {
    const env = options.env ?? process.env;
    const url = options.url ?? env.KEYWARD_URL;
    if (!url) throw new KeywardError("not_configured", "The service's URL is not known. Set KEYWARD_URL.");
    this.url = serviceUrl(url);
    this.#credential = options.token ?? credentialFromEnvironment(url, env);
    this.#options = { ...options, env };
  }

  async send<N extends RouteName>(name: N, request: Request<N> = {}): Promise<Reply<N>> {
    const route: Endpoint = ENDPOINTS[name];
    const idempotencyKey = route.honoursIdempotencyKey && (request.idempotencyKey ?? randomUUID());
    let inDoubt = false;
    for (let attempt = 0; ; attempt++) {
      try {
        return (await this.#attempt(route, { ...request, idempotencyKey })) as Reply<N>;
      } catch (error) {
        if (!(error instanceof KeywardError)) throw error;
        inDoubt ||= error.inDoubt || (error.status ?? 0) >= 500;
        error.inDoubt = inDoubt;
        if (!isTransient(error) || (inDoubt && request.spends) || attempt >= (this.#options.retries ?? 4)) throw error;
        await backOff(attempt, 200, 3000);
      }
    }
  }

  async #headers(route: Endpoint, idempotencyKey: string | undefined): Promise<Record<string, string>> {
    if (route.access === "public") return {};
    const { account, env } = this.#options;
    const token = (typeof this.#credential === "function" ? await this.#credential() : this.#credential)?.trim();
    if (!token) throw missingCredential(this.url, env);
    const given = {
      authorization: `Bearer ${token}`,
      "keyward-account": account ?? env.KEYWARD_ACCOUNT,
      "idempotency-key": idempotencyKey,
    };
    const headers = Object.entries(given).filter((header): header is [string, string] => Boolean(header[1]));
    // Checked here because fetch would quote the bad value, token and all, in its own error.
    const bad = headers.find(([, value]) => !/^[\x20-\x7e]+$/.test(value));
    if (bad)
      throw new KeywardError(
        "not_configured",
        `The value for the ${bad[0]} header has a line break or a character outside ASCII.`,
      );
    return { ...Object.fromEntries(headers), "content-type": "application/json" };
  }

  #target(route: Endpoint, request: Request<RouteName>): URL {
    const path = route.path.replace(/\{(id|token_id)\}/g, (_, name: "id" | "token_id") => {
      const id = request[name] ?? "";
      // An empty id or a dot segment would address another route.
      if (/^\.{0,2}$/.test(id)) throw new KeywardError("invalid_request", "The id may not be empty or only dots.");
      return encodeURIComponent(id);
    });
    const url = new URL(this.url + path);
    for (const [name, value] of Object.entries(request.query ?? {})) {
      const entries = isObject(value)
        ? Object.entries(value).map(([inner, one]) => [`${name}.${inner}`, one])
        : [[name, value]];
      for (const [parameter, one] of entries)
        if (one !== undefined) url.searchParams.set(String(parameter), String(one));
    }
    return url;
  }

  async #attempt(route: Endpoint, request: Request<RouteName>): Promise<unknown> {
    const { timeoutMs = 30_000, env } = this.#options;
    const url = this.#target(route, request);
    const outgoing = {
      method: route.method,
      headers: { "user-agent": CLIENT_AGENT, ...(await this.#headers(route, request.idempotencyKey)) },
      body: request.body === undefined ? undefined : JSON.stringify(request.body),
    };
    const { status, text } = await exchange(url, outgoing, { target: this.url, timeoutMs, env });
    const json = parseJson(text);
    const body = "value" in json ? json.value : undefined;
    if (status === (route.status ?? 200) && resembles(route, body)) return body;
    throw errorOf(status, body, this.url);
  }
}

/** Loosely, so that a newer service's replies still pass, while a stranger's 200 is never taken for a success. */
function resembles({ replyHas }: Endpoint, body: unknown): boolean {
  return typeof body === "object" && body !== null && (replyHas === undefined || replyHas in body);
}
