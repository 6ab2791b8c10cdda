/** What the authorizer hands to the backend, and how `requireKey` reads it back. Gateways take flat strings only. */

import type { Environment } from "../rules/keys/environment.ts";
import type { Metadata } from "../rules/keys/metadata.ts";
import type { Scope } from "../rules/keys/scope.ts";
import type { Allowance } from "../rules/limits/counters.ts";
import type { Price } from "../rules/routes/routes.ts";
import type { Invalid, Verdict } from "./checker.ts";

export type KeyContext = Record<string, string>;

/** The key that a request was let in with. */
export interface VerifiedKey {
  id: string;
  account_id: string;
  name: string;
  environment: Environment;
  /** The key's scope, narrowed to what the scope ceilings of its accounts allow. */
  scope: Scope;
  metadata: Metadata;
}

export interface CheckedRequest {
  key: VerifiedKey;
  limitCode: "rate_limited" | "quota_exceeded" | undefined;
  limitName: string | undefined;
  retryAfter: number | undefined;
  allowance: Allowance | undefined;
  /** The cost and the named limits with which the request was counted. */
  paid?: Price;
  /** If the key came in a WebSocket's list of subprotocols, this is the subprotocol that stood before it. */
  subprotocol?: string | undefined;
}

export function isOverLimit(code: string | undefined): code is "rate_limited" | "quota_exceeded" {
  return code === "rate_limited" || code === "quota_exceeded";
}

export function toContext(
  { code, key, scope, allowance, limit, retryAfter }: Exclude<Verdict, Invalid>,
  { subprotocol, cost, limits }: Price & Pick<CheckedRequest, "subprotocol"> = {},
): KeyContext {
  const context: KeyContext = {
    key_id: key.id,
    account_id: key.account_id,
    name: key.name,
    environment: key.environment,
    scope: JSON.stringify(scope),
    metadata: JSON.stringify(key.metadata),
  };
  if (subprotocol) context.subprotocol = subprotocol;
  if (cost !== undefined) context.route_cost = String(cost);
  if (limits?.length) context.route_limits = limits.join(",");
  if (isOverLimit(code)) context.limit_code = code;
  if (limit !== undefined) context.limit_name = limit;
  if (retryAfter !== undefined) context.retry_after = String(retryAfter);
  if (allowance) {
    context.limit = String(allowance.limit);
    context.limit_remaining = String(allowance.remaining);
    if (allowance.resetsAt !== null) context.limit_resets_at = String(allowance.resetsAt);
  }
  return context;
}

/** Reads a context that `toContext` made. Returns undefined for any other, such as another authorizer's. */
export function fromContext(context: Partial<KeyContext> | null | undefined): CheckedRequest | undefined {
  const { key_id, account_id, name = "", environment, scope, metadata = "{}", subprotocol, ...limits } = context ?? {};
  if (!key_id || !account_id || !scope || (environment !== "live" && environment !== "test")) return undefined;
  return {
    key: { id: key_id, account_id, name, environment, scope: JSON.parse(scope), metadata: JSON.parse(metadata) },
    // A code that this release doesn't know must still refuse.
    limitCode: limits.limit_code ? (isOverLimit(limits.limit_code) ? limits.limit_code : "rate_limited") : undefined,
    limitName: limits.limit_name,
    retryAfter: limits.retry_after ? Number(limits.retry_after) : undefined,
    allowance: limits.limit
      ? {
          limit: Number(limits.limit),
          remaining: Number(limits.limit_remaining),
          resetsAt: limits.limit_resets_at ? Number(limits.limit_resets_at) : null,
        }
      : undefined,
    paid: { cost: Number(limits.route_cost ?? 1), limits: limits.route_limits?.split(",") },
    subprotocol,
  };
}
