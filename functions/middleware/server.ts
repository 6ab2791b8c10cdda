/** `keyward/server`: protects a long-running server, by the same rules and with the same replies as `keyward/middy`. */
import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Passage, VerifiedKey } from "../check/context.ts";
import { queryParts } from "../check/request-parts.ts";
import { ALPHABETS, DEFAULT_KEY_FORMAT, type KeyFormat, keyFormatProblem } from "../keys/token.ts";
import { SERVICE_URL_RULE, tidyServiceUrl } from "../keys/urls.ts";
import { VARIABLE } from "../runtime/configuration.ts";
import { openServerTable } from "../store/server-table.ts";
import { gate, type Judge, limitHeaders } from "./gate.ts";
import { assertOptions, type GateOptions, isTable } from "./options.ts";
import { serviceJudge, type VerifierToken } from "./service-judge.ts";
import { tableJudge } from "./table-judge.ts";

export type { VerifiedKey } from "../check/context.ts";
export type { KeyPlace, TrustedProxy } from "../keys/reading.ts";
export type { Scope } from "../keys/scope.ts";

/** Give `url` and `token`, or `table`. With neither, `KEYWARD_TABLE` is used, or else `KEYWARD_URL` and `KEYWARD_TOKEN`. */
export interface ServerOptions extends GateOptions {
  /** The service's URL. */
  url?: string | undefined;
  /** A key with the role `verifier`, or a function that gives a current one before each check. */
  token?: VerifierToken | undefined;
}

declare global {
  namespace Express {
    interface Request {
      /** The key that `requireKey` let the request in with. It is set only on routes that `requireKey` stands before. */
      apiKey: VerifiedKey;
    }
  }
}

export type Middleware = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void) => void;

/** `ip` is the other end of the connection, which a Fetch `Request` doesn't know. */
export type Guard = (request: Request, connection?: { ip?: string | undefined }) => Promise<VerifiedKey | Response>;

/** Who is asked about a key. Two with the same `place` and `token` would give the same answer. */
interface Source {
  judge: Judge;
  place: string;
  token?: VerifierToken;
}

function isKeyFormat(given: Partial<KeyFormat>): boolean {
  const isField = ([name, value]: [string, unknown]): boolean =>
    typeof value === typeof DEFAULT_KEY_FORMAT[name as keyof KeyFormat];
  const format = { ...DEFAULT_KEY_FORMAT, ...given };
  return (
    Object.entries(format).every(isField) && Object.hasOwn(ALPHABETS, format.alphabet) && !keyFormatProblem(format)
  );
}

function sourceFor(functionName: string, options: ServerOptions): Source {
  assertOptions(functionName, options, ["url", "token"]);
  const bad = (problem: string): TypeError => new TypeError(`${functionName}: ${problem}.`);
  const asksService = options.url !== undefined || options.token !== undefined;
  if (asksService && options.table) throw bad("give url and token, or table, but not both");

  if (!isKeyFormat(options.keyFormat ?? {})) throw bad("keyFormat must be the same as the service's keyFormat");

  const table = options.table || (asksService ? undefined : process.env[VARIABLE.table]);
  if (table) {
    if (!isTable(table)) throw bad(`${VARIABLE.table} must be the name or the ARN of a DynamoDB table`);
    const opened = openServerTable(table);
    if (!opened) throw bad("table has no region. Give its ARN, or set AWS_REGION");
    return { place: table, judge: tableJudge(table, () => opened, options.keyFormat) };
  }

  const given = options.url ?? process.env.KEYWARD_URL;
  if (!given) throw bad("give url and token, or table; or set KEYWARD_URL and KEYWARD_TOKEN, or KEYWARD_TABLE");
  const url = tidyServiceUrl(String(given));
  if (!url) throw bad(`url must be ${SERVICE_URL_RULE}`);
  // The environment's token is for the environment's service, and is sent to no other.
  const isOwn = url === tidyServiceUrl(process.env.KEYWARD_URL ?? "");
  const token = options.token ?? (isOwn ? process.env.KEYWARD_TOKEN : undefined);
  if (typeof token !== "function" && !(typeof token === "string" && token.trim())) {
    throw bad("token must be a key with the role verifier. KEYWARD_TOKEN stands in for it only beside KEYWARD_URL");
  }
  return { place: url, token, judge: serviceJudge(url, token) };
}

/** So that a request which passes `requireKey` for the whole app, and again for its route, is counted once. */
const counted = new WeakMap<IncomingMessage, { source: Source; passage: Passage }>();

/** Express names the route once it has matched one. What it is mounted on is left out, since that is a concrete path. */
function routeOf({ method, route }: IncomingMessage & { route?: { path?: unknown } }): string | undefined {
  return typeof route?.path === "string" ? `${method} ${route.path}` : undefined;
}

/**
 * Node's `headers` keeps only the first of several `Authorization` headers, which would hide a second key. It is still
 * the one to read otherwise, since earlier middleware may have set a header, and adapters for Lambda fill in no other.
 */
function headersOf({ headers, headersDistinct }: IncomingMessage): Record<string, string[]> {
  const all = Object.entries(headers).map(([name, value]) => [name, [value ?? []].flat()]);
  const sent = headersDistinct?.authorization;
  return { ...Object.fromEntries(all), ...(sent && sent[0] === headers.authorization && { authorization: sent }) };
}

/** Express and Connect middleware. It answers a refusal itself, and otherwise sets `req.apiKey`. */
export function requireKey(options: ServerOptions = {}): Middleware {
  const source = sourceFor("requireKey", options);
  // With no environment, a gate would take whichever an earlier one took.
  const admit = gate({ ...options, environment: options.environment ?? "live" }, () => source.judge);

  async function letsIn(request: IncomingMessage, response: ServerResponse): Promise<boolean> {
    const before = counted.get(request);
    const isSameSource = before?.source.place === source.place && before.source.token === source.token;
    const admission = await admit({
      id: randomUUID(),
      parts: { multiValueHeaders: headersOf(request), ...queryParts(/\?[^#]*/.exec(request.url ?? "")?.[0] ?? "") },
      method: request.method,
      peer: request.socket.remoteAddress,
      route: routeOf(request),
      earlier: () => (isSameSource ? before.passage : undefined),
    });
    if (admission.refusal) {
      response.writeHead(admission.refusal.statusCode, admission.refusal.headers).end(admission.refusal.body);
      return false;
    }
    const { passage } = admission;
    if (!isSameSource) counted.set(request, { source, passage });
    Object.assign(request, { apiKey: passage.key });
    for (const [name, value] of Object.entries(limitHeaders(passage.allowance))) response.setHeader(name, value);
    return true;
  }

  return (request, response, next) => void letsIn(request, response).then((isIn) => isIn && next(), next);
}

const allowances = new WeakMap<VerifiedKey, Passage["allowance"]>();

/** For Hono, Next.js and the like: a function from a `Request` to its key, or to the `Response` that refuses it. */
export function keyGuard(options: ServerOptions = {}): Guard {
  const { judge } = sourceFor("keyGuard", options);
  const admit = gate(options, () => judge);
  return async (request, connection) => {
    const admission = await admit({
      id: randomUUID(),
      parts: { headers: Object.fromEntries(request.headers), ...queryParts(new URL(request.url).search) },
      method: request.method,
      peer: connection?.ip,
      route: undefined,
      earlier: () => undefined,
    });
    if (admission.refusal) {
      const { body, statusCode: status, headers } = admission.refusal;
      return new Response(body, { status, headers });
    }
    allowances.set(admission.passage.key, admission.passage.allowance);
    return admission.passage.key;
  };
}

/** The `RateLimit-*` headers for your reply, given a key from `keyGuard`. There are none for a key with no limit. */
export function rateLimitHeaders(key: VerifiedKey): Record<string, string> {
  return limitHeaders(allowances.get(key));
}
