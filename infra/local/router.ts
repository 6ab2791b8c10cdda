/** One port stands for three gateways: the sample API's, the service's, and the upstream's for whatever is left. */
import { isBrowserAtRoot } from "../../functions/contract/console-redirect.ts";
import { CLIENT_AGENT } from "../../functions/contract/endpoints.ts";
import { ROUTES, routeKeyOf } from "../../functions/contract/route-table.ts";
import { ruleFor } from "../../functions/rules/routes/routes.ts";
import type { FunctionName } from "../blueprint.ts";
import { lambdaBackend, upstreamBackend } from "./backends.ts";
import { type LocalSettings, SAMPLE_ROUTES } from "./config.ts";
import type { Incoming } from "./gateway-request.ts";
import type { Answer } from "./http.ts";
import { answerAsHttpApi, serviceRouteOf } from "./http-api.ts";
import type { Lambda } from "./lambda.ts";
import { answerAsRestApi, type RestApi, restRouteOf } from "./rest-api.ts";
import type { Subscription } from "./subscription.ts";
import type { Upkeep } from "./upkeep.ts";

function headerIn({ headers }: Incoming, wanted: string): string | undefined {
  return headers.find(([name]) => name.toLowerCase() === wanted)?.[1];
}

/** `routeKey` is the service's route for the request. */
function isForUpstream(routeKey: string, request: Incoming, { upstreamRoutes }: LocalSettings): boolean {
  if (routeKey === routeKeyOf(ROUTES.health)) {
    // Both servers have a health check. One that `routes` opens is the upstream's, except to our client, which wants ours.
    const rule = ruleFor(upstreamRoutes, "GET", ROUTES.health.path);
    return Boolean(rule && "public" in rule) && headerIn(request, "user-agent") !== CLIENT_AGENT;
  }
  if (routeKey !== "$default") return false;
  // A browser is led to the console only if the upstream has no use for `/`.
  const mayRedirect = isBrowserAtRoot(request.method, request.path, headerIn(request, "accept"));
  return !mayRedirect || restRouteOf(Object.keys(upstreamRoutes), request) !== undefined;
}

export function router(
  functions: Record<FunctionName, Lambda>,
  settings: LocalSettings,
  upstream: URL | undefined,
  upkeep: Upkeep,
  subscription: Subscription,
): (request: Incoming) => Promise<Answer> {
  const { authorizer, demo } = functions;
  const sample: RestApi = { routeKeys: Object.keys(SAMPLE_ROUTES), authorizer, backend: lambdaBackend(demo) };
  const own: RestApi | undefined = upstream && {
    routeKeys: Object.keys(settings.upstreamRoutes),
    authorizer,
    backend: upstreamBackend(upstream),
  };
  return async (request) => {
    upkeep.notIdle();
    if (/^\/+demo(?:\/|$)/.test(request.path)) return answerAsRestApi(request, sample);
    const { routeKey } = serviceRouteOf(request);
    if (own && isForUpstream(routeKey, request, settings)) return answerAsRestApi(request, own);
    // So that a test which has just used a key needn't wait to see that. A verify is a check itself, and shows no history.
    if (routeKey !== routeKeyOf(ROUTES.verifyKey)) await subscription.deliver();
    const answer = await answerAsHttpApi(request, functions);
    if (routeKey === routeKeyOf(ROUTES.deleteAccount) && answer.status === 200) upkeep.soon();
    return answer;
  };
}
