/** Takes every route through the same steps, so that no handler can skip one. */
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import { ROUTES, type Route, type RouteName, routeKeyOf } from "../contract/route-table.ts";
import { ownerOf } from "../rules/accounts/account.ts";
import { Refusal } from "../rules/errors.ts";
import { CREDITS_COUNTER } from "../rules/limits/counters.ts";
import { keyLimitSet } from "../rules/limits/limit-sets.ts";
import { assertRole } from "../rules/privilege.ts";
import { limitRefusal } from "../rules/refusals.ts";
import { type HttpReply, jsonReply } from "../runtime/http-reply.ts";
import type { LogEntry } from "../runtime/log.ts";
import { authenticate } from "./authenticate.ts";
import type { Authenticated, Call, Handler, Service } from "./call.ts";
import * as accounts from "./handlers/accounts/index.ts";
import { revokeAccountKeys } from "./handlers/accounts/revoke-all-keys.ts";
import { listEvents } from "./handlers/audit.ts";
import * as replenish from "./handlers/credits-and-resets.ts";
import { importKeys } from "./handlers/import/index.ts";
import { createKey, deleteKey, revokeKey, rotateKey, updateKey } from "./handlers/keys/change.ts";
import { endToken, listTokens } from "./handlers/keys/list-and-end-tokens.ts";
import * as readKeys from "./handlers/keys/read.ts";
import { verifyKey } from "./handlers/keys/verify.ts";
import { search } from "./handlers/search.ts";
import * as trusts from "./handlers/trusts.ts";
import { getUpkeep } from "./handlers/upkeep.ts";
import { getUsage, listRefusals } from "./handlers/usage-history.ts";
import { getSettings, whoami } from "./handlers/whoami-and-settings.ts";
import { bodyBytes, readBody, readId, readIdempotencyKey, readQuery, readVerifiedRoute } from "./input.ts";
import { openApiDocument } from "./openapi.ts";

type GuardedName = Exclude<RouteName, "health" | "openApi">;

const HANDLERS: { [N in GuardedName]: Handler<N> } = {
  createKey,
  updateKey,
  rotateKey,
  revokeKey,
  deleteKey,
  verifyKey,
  importKeys,
  revokeAccountKeys,
  listEvents,
  whoami,
  getSettings,
  getUpkeep,
  listTokens,
  endToken,
  listRefusals,
  getUsage,
  search,
  ...readKeys,
  ...replenish,
  ...accounts,
  ...trusts,
};

const ROUTE_NAMES = new Map(
  Object.entries<Route>(ROUTES).map(([name, route]) => [routeKeyOf(route), name as RouteName]),
);

let openApi: HttpReply | undefined;

/**
 * Counts a management call against the calling key's own rate limit and quota. It spends no credits. Nor does it count
 * against the accounts' limits, or a flood of customer traffic could keep the admin from revoking the key that causes
 * it.
 */
async function countedAgainstPrincipal<T>(
  { table, checker, principalKey, principalTokenId }: Call,
  work: () => Promise<T>,
): Promise<T> {
  if (!principalKey || !principalTokenId) return work();
  const counterLimits = keyLimitSet(principalKey).counterLimits.filter(({ name }) => name !== CREDITS_COUNTER);
  const limitSets = counterLimits.length > 0 ? [{ id: principalKey.id, counterLimits }] : [];
  const { over, counted } = await checker.spender.spend(table, limitSets, 1, {
    keyId: principalKey.id,
    tokenId: principalTokenId,
  });
  if (over) throw limitRefusal(over);
  try {
    return await work();
  } catch (error) {
    if (error instanceof Refusal) await checker.spender.refund(table, counted, 1);
    throw error;
  }
}

export async function dispatch(
  service: Service,
  event: APIGatewayProxyEventV2,
  logEntry: LogEntry,
): Promise<HttpReply> {
  const routeName = ROUTE_NAMES.get(event.routeKey);
  // The gateway doesn't match `/console/` to the route `/console`. People do type it, so it is redirected.
  if (event.rawPath === "/console/") return jsonReply(308, {}, { location: "../console" });
  if (routeName === undefined) throw new Refusal("route_not_found", "No such route. GET /openapi.json lists them.");
  if (routeName === "health") return jsonReply(200, { status: "ok" });
  if (routeName === "openApi") {
    openApi ??= jsonReply(200, openApiDocument());
    return openApi;
  }

  const route: Route & { access: (typeof ROUTES)[GuardedName]["access"] } = ROUTES[routeName];
  const bytes = bodyBytes(event, route);
  const admit = async (): Promise<Authenticated> => {
    const admitted = await authenticate(service, event, logEntry);
    logEntry.actor = admitted.principal.actor;
    logEntry.account_id = ownerOf(admitted.principal.lineage).id;
    if (route.access !== "any") assertRole(admitted.principal, route.access);
    return admitted;
  };
  const admitted = await admit();

  const input = { query: readQuery(event, route), body: readBody(bytes, route) };
  const call: Call = {
    ...service,
    ...admitted,
    admitAgain: admit,
    routeName,
    id: readId(event, "id"),
    tokenId: readId(event, "token_id"),
    idempotencyKey: readIdempotencyKey(event, route),
    verifiedRoute: readVerifiedRoute(event),
    logEntry,
  };
  const handle = (): Promise<unknown> => HANDLERS[routeName](call, input as never);
  return jsonReply(
    route.status ?? 200,
    await (route.access === "any" ? handle() : countedAgainstPrincipal(call, handle)),
  );
}
