/** From an API's surprising answer to its likely cause. */
import { SHARING_DELAY } from "../../functions/rules/sharing-delay.ts";
import type { Seen } from "./probe.ts";

const DEPLOY_AGAIN =
  "A REST API serves a snapshot, so it may not have been deployed again: put the authorizer's deploymentTrigger in its Deployment's triggers.";
const CACHE_OFF = "Set the authorizer's result TTL to 0, and turn off the stage's cache.";
const AUTHORIZER_LOG = "The authorizer's log has the reason.";

export const CAUSE = {
  open: `The route is open: it doesn't name the authorizer, or its rule in routes is public. ${DEPLOY_AGAIN}`,
  cdnCache: "A CDN answered from its cache, where no key is checked. Turn its caching off for this route.",
  sharedCache: `Gateway caching is on, and callers share one result: a request with no key now gets in too. ${CACHE_OFF}`,
  cache: `Gateway caching is on, or the authorizer has a cacheTtl, which keeps a revoked key working for that long. ${CACHE_OFF}`,
  scopeIgnored: `The route's rule asks for no scope, as with requireKey() alone, or gateway caching is on. ${CACHE_OFF}`,
  addressIgnored:
    "A caller can choose its own address. Under trustedProxy, the CDN must overwrite the header, or hops counts too far to the left. " +
    "If your server calls verify itself, it must pass the true ip.",
  onePlace:
    "Another place works. Either this one is not in the authorizer's keyFrom, a CDN doesn't forward it, or the gateway demands " +
    `one header as its identity source, as it does when caching is on. ${DEPLOY_AGAIN}`,
  noPlace:
    "The API may use another service than KEYWARD_URL, take keys of the other environment (--environment), read them from " +
    `another place (--key-from), or still have its old authorizer. ${DEPLOY_AGAIN} ${AUTHORIZER_LOG} ` +
    "If that says valid, the backend refused, as one does that also wants a user's token: try a route that needs only a key.",
  subprotocol:
    "A browser drops this socket. The $connect integration must answer with the subprotocol's name alone, as requireKey does.",
};

function causeOf403({ code, body }: Seen): string {
  if (/Missing Authentication Token|Credential=|key=value pair/.test(body)) {
    return `The stage has no such route and method, or the route uses IAM. Check the stage and path in --api. ${DEPLOY_AGAIN}`;
  }
  if (code === "insufficient_scope")
    return "The route needs another scope than --scope, or the account's ceiling lacks it.";
  if (code === "forbidden")
    return "The authorizer's routes don't list this route as the gateway spells it, or the path is ambiguous.";
  return (
    `The route may be missing from the authorizer's routes, or need another scope than --scope. ${AUTHORIZER_LOG} ` +
    "If it has no line, a firewall, a resource policy or API Gateway's own apiKeyRequired refused first."
  );
}

/** For an answer that is neither a pass nor the refusal that was due. */
export function causeOfStatus(seen: Seen): string {
  const { status, code } = seen;
  if (status >= 500) {
    return (
      "The gateway may not invoke the authorizer, the authorizer can't read the table, or the backend failed. From another " +
      `AWS account, check sharedWith and the KMS key's policy. ${SHARING_DELAY} ${AUTHORIZER_LOG}`
    );
  }
  if (code === "rate_limited" || code === "quota_exceeded") return "A limit of the credential's account is used up.";
  if (status === 429) return "The gateway is throttling. A stage whose throttle was left out has a limit of 0.";
  if (status === 403) return causeOf403(seen);
  if (status === 401) return `The key was not recognised. ${AUTHORIZER_LOG}`;
  if (status >= 300 && status < 400) return "Redirects are not followed. Give --api the URL that this one leads to.";
  return `There is no such route, so check the stage, path and method; or the route is open, and your backend answered. ${DEPLOY_AGAIN}`;
}
