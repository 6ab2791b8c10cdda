import { effectiveScope, ownerOf } from "../../rules/accounts/account.ts";
import { getServiceId } from "../../store/service-id.ts";
import { type Handler, loadChain } from "../call.ts";

export const whoami: Handler<"whoami"> = async (call) => {
  const { caller } = call;
  const [chain, service_id] = await Promise.all([loadChain(call, caller.lineage), getServiceId(call.table)]);
  return {
    kind: caller.kind,
    actor: caller.actor,
    name: caller.name,
    account_id: ownerOf(caller.lineage).id,
    role: caller.role,
    scope: effectiveScope(caller.scope, chain),
    environment: caller.environment,
    expires_at: caller.expiresAt,
    max_key_lifetime: caller.maxKeyLifetime,
    allow_roles: caller.mayGrantRoles,
    service_id,
  };
};

export const getSettings: Handler<"getSettings"> = async ({ settings, checker }) => ({
  key_format: settings.keyFormat,
  scope_catalog: settings.scopeCatalog ?? null,
  plans: settings.plans,
  issuers: settings.issuers.map(({ issuer }) => issuer),
  usage_history: checker.keepsHistory,
});
