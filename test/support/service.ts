import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { afterAll, beforeAll, vi } from "vitest";
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/rules/keys/token.ts";
import { Table } from "../../functions/store/table/table.ts";
import { startEmbeddedTable } from "../../infra/local/embedded-table.ts";
import { startLocalServer } from "../../infra/local/server.ts";
import { Keyward } from "../../provider/client/index.ts";
import { recordCalls } from "../aws/suite-calls.ts";
import { advanceClock } from "./clock.ts";
import { copyTrust, fillWithKeys } from "./fill.ts";
import { startProxy } from "./proxy.ts";
import { TRANSPORTS } from "./transports.ts";
import { expectWellBehaved, watchFunctions } from "./watch.ts";

export const uniqueId = (stem = "acct") => `${stem}-${randomBytes(4).toString("hex")}`;
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * The built bundles behind the local gateway, on a table in memory. Takes the options of `startLocalServer`. The
 * functions reach the table through `table`, a proxy.
 */
export async function startService(options = {}) {
  const rootKey = options.rootKey ?? generateToken(DEFAULT_KEY_FORMAT, "live");
  const logs = [];
  const embedded = options.dynamodb ? undefined : await startEmbeddedTable(options.data && join(options.data, "table"));
  const tableUrl = options.dynamodb ?? embedded.url;
  const table = await startProxy(tableUrl);
  const server = await startLocalServer({ log: (line) => logs.push(line), ...options, rootKey, dynamodb: table.url });
  const direct = new Table("keyward", TRANSPORTS.http(tableUrl));
  const seen = watchFunctions(server.functions, rootKey);

  /** One raw request, as the root key unless `token` is given; null sends none. */
  async function call(method, path, { token = rootKey, body, headers } = {}) {
    const response = await fetch(server.url + path, {
      method,
      headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
      body: body === undefined || typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = text && response.headers.get("content-type")?.includes("json");
    return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : undefined };
  }

  const clientFor = (token, more = {}) => new Keyward({ url: server.url, token, env: {}, ...more });
  const root = clientFor(rootKey);
  return {
    ...server,
    tableUrl,
    table,
    async close() {
      for (const part of [server, table, embedded]) await part?.close();
      const calls = table.calls.filter(({ from }) => from);
      recordCalls(calls);
      expectWellBehaved(options.hasNewerItems ? { ...seen, offContract: [] } : seen, logs, calls);
    },
    /** The log line of a request, which may arrive a moment after its reply. */
    logOf: (requestId) =>
      vi.waitUntil(() => logs.map((line) => JSON.parse(line)).find((entry) => entry.request_id === requestId), 10_000),
    /** One run of the upkeep function, as its schedule would start it. With a `deployment` it migrates too. */
    upkeep: async (event = {}) => (await server.functions.upkeep.invoke(event)).result,
    /** See `fillWithKeys`. */
    fill: (count, fields) => fillWithKeys(direct, count, fields),
    /** See `copyTrust`. */
    copyTrust: ({ id }, count) => copyTrust(direct, id, count),
    rootKey,
    logs,
    call,
    clientFor,
    root,
    /** The status that a token gets from the sample API. */
    use: async (token, method = "GET", path = "/demo/catalog") => (await call(method, path, { token })).status,
    /** A key that may read the sample catalog, unless `fields` gives another scope. */
    makeKey: (fields = {}) =>
      root.keys.create({ name: "test", ...(!fields.scope && { scopes: ["catalog:read"] }), ...fields }),
    /** Brings a key's expiry forward and moves the clock past it, so that no test races a short lifetime. */
    async expire(...keys) {
      for (const { id } of keys) await root.keys.update(id, { expires_in: "1s" });
      advanceClock(1050);
    },
    /** A new account, with an admin key of every scope under its ceiling. */
    async makeTenant(fields = {}) {
      const account = await root.accounts.create({ id: uniqueId(), ...fields });
      const owned = { account_id: account.id, managed_by: account.id };
      const scope = account.limits.scope ?? { kind: "all" };
      const admin = await root.keys.create({ name: "admin", role: "admin", scope, ...owned });
      return { id: account.id, admin, token: admin.key, client: clientFor(admin.key) };
    },
  };
}

/** A service for all of a file's or `describe`'s tests. `options` may be a function, called when they start. */
export function useService(options = {}) {
  const service = {};
  beforeAll(async () => {
    Object.assign(service, await startService(typeof options === "function" ? await options() : options));
  });
  afterAll(() => service.close?.());
  return service;
}

export async function collect(entries) {
  const all = [];
  for await (const entry of entries) all.push(entry);
  return all;
}

/** How many of each value there are. */
export function tally(values) {
  const counts = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

export const atOnce = (times, work) => Promise.all(Array.from({ length: times }, (_, index) => work(index)));

/** A reply as `403 forbidden`, or its bare status when it is no error. */
export const outcomeOf = ({ status, body }) => (body?.error ? `${status} ${body.error}` : String(status));
