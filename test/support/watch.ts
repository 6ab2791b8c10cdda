/** Checks that hold of every service that any test starts. They run when it closes. */
import { expect } from "vitest";
import { ROUTES, routeKeyOf } from "../../functions/contract/route-table.ts";
import { isWrite } from "./proxy.ts";

const ROUTE_OF = new Map(Object.values(ROUTES).map((route) => [routeKeyOf(route), route]));
/** A token's last characters are never part of its displayed prefix. */
const SECRET_TAIL = 16;

export function leakedTokens(tokens, texts) {
  const tails = new Set(tokens.map((token) => token.slice(-SECRET_TAIL)));
  const words = texts.flatMap((text) => text.match(/[\w-]{16,}/g) ?? []);
  const found = new Set();
  for (const word of new Set(words)) {
    for (let at = 0; at + SECRET_TAIL <= word.length; at++) {
      if (tails.has(word.slice(at, at + SECRET_TAIL))) found.add(word.slice(at, at + SECRET_TAIL));
    }
  }
  return tokens.filter((token) => found.has(token.slice(-SECRET_TAIL)));
}

/** Notes every token issued, every other reply or error of the functions, and every reply that breaks its schema. */
export function watchFunctions(functions, rootKey) {
  const seen = { tokens: [rootKey], texts: [], offContract: [] };
  for (const lambda of [functions.api, functions.authorizer]) {
    const invoke = lambda.invoke;
    lambda.invoke = async (event) => {
      const invocation = await invoke(event);
      const route = lambda === functions.api && ROUTE_OF.get(event.routeKey);
      const body = route && invocation.result?.statusCode < 300 ? JSON.parse(invocation.result.body) : undefined;
      if (typeof body?.key === "string") seen.tokens.push(body.key);
      else seen.texts.push(JSON.stringify(invocation));
      // Parsing drops what the schema lacks, so equal key lists also show that nothing extra is sent.
      const parsed = body && route.reply.safeParse(body).data;
      if (body && String(Object.keys(parsed ?? {}).sort()) !== String(Object.keys(body).sort()))
        seen.offContract.push(event.routeKey);
      return invocation;
    };
  }
  return seen;
}

export function expectWellBehaved(seen, logs, tableCalls) {
  const sentToTable = tableCalls.filter(isWrite).map(({ body }) => String(body));
  expect(
    leakedTokens(seen.tokens, [...seen.texts, ...logs, ...sentToTable]),
    "tokens in a reply, error, log or item",
  ).toEqual([]);
  expect(seen.offContract, "replies that break their schema").toEqual([]);
  const reads = tableCalls.filter(({ operation }) => ["GetItem", "Query"].includes(operation));
  expect(
    reads.filter(({ input }) => !input.ConsistentRead || input.IndexName),
    "reads that may be stale",
  ).toEqual([]);
  expect(
    tableCalls.filter(({ operation, from }) => operation === "Scan" && from !== "upkeep"),
    "scans by anything but the migration",
  ).toEqual([]);
}
