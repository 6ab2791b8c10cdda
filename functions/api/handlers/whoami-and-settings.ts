import { effectiveScope, ownerOf } from "../../rules/accounts/account.ts";
import { getServiceId } from "../../store/service-id.ts";
import { type Handler, loadChain } from "../call.ts";

export const whoami: Handler<"whoami"> = async (call) => {
  const { principal } = call;
  const [chain, service_id] = await Promise.all([loadChain(call, principal.lineage), getServiceId(call.table)]);
  return {
    kind: principal.kind,
    actor: principal.actor,
    name: principal.name,
    account_id: ownerOf(principal.lineage).id,
    role: principal.role,
    scope: effectiveScope(principal.scope, chain),
    environment: principal.environment,
    expires_at: principal.expiresAt,
    max_key_lifetime: principal.maxKeyLifetime,
    allow_roles: principal.mayGrantRoles,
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
