/** The local server's settings: those of `KeyService`, and those of the authorizer in front of the protected APIs. */
import { readFileSync } from "node:fs";
import type { SampleApi } from "../../functions/contract/sample-api.ts";
import type { Routes } from "../../functions/rules/routes/routes.ts";
import { DEFAULT_KEY_FROM } from "../../functions/rules/settings/request-options.ts";
import {
  type AuthorizerSettings,
  type AuthorizerSettingsInput,
  authorizerSettings,
  resolveSettings,
  type ServiceSettings,
  type ServiceSettingsInput,
  serviceSettings,
} from "../../functions/rules/settings/settings.ts";
import { readJson } from "../../functions/runtime/text.ts";

export const SAMPLE_ROUTES: Routes = {
  "GET /demo/catalog": "catalog:read",
  "POST /demo/catalog": "catalog:write",
  "DELETE /demo/catalog/{id}": "catalog:admin",
  "ANY /demo/agents": "agents",
  "ANY /demo/agents/{proxy+}": "agents",
};

/** With no `routes`, an upstream server is one resource. */
const WHOLE_UPSTREAM: Routes = { "ANY /": "upstream", "ANY /{proxy+}": "upstream" };

export type LocalConfig = ServiceSettingsInput &
  Partial<Omit<AuthorizerSettingsInput, "reply" | "keyFormat">> & {
    usageHistory?: boolean;
  };

export interface LocalSettings {
  service: ServiceSettings;
  authorizer: AuthorizerSettings;
  upstreamRoutes: Routes;
  usageHistory: boolean;
}

/** A problem that the user can put right, to be shown as one line. */
export class StartError extends Error {
  override readonly name: string = "StartError";
}

export function resolveConfig(config: LocalConfig, hasUpstream = false): LocalSettings {
  const {
    routes = WHOLE_UPSTREAM,
    environment,
    onLimit,
    cacheTtl,
    keyFrom,
    trustedProxy,
    usageHistory = true,
    ...rest
  } = config;
  try {
    if (typeof usageHistory !== "boolean") throw new TypeError("usageHistory: must be true or false");
    const service = resolveSettings(serviceSettings, rest);
    const own = resolveSettings(authorizerSettings, {
      routes,
      environment,
      onLimit,
      cacheTtl,
      keyFrom,
      trustedProxy,
      keyFormat: service.keyFormat,
    });
    // One authorizer serves both APIs, so routes that lead nowhere would only be look-alikes of the sample's.
    const isUsed = hasUpstream || config.routes !== undefined;
    return {
      service,
      authorizer: { ...own, routes: { ...(isUsed && own.routes), ...SAMPLE_ROUTES } },
      upstreamRoutes: own.routes,
      usageHistory,
    };
  } catch (error) {
    throw new StartError(`Bad settings. ${(error as Error).message}`);
  }
}

/** For the console's `curl` lines. Undefined if `keyFrom` names no header, since those lines put a token nowhere else. */
export function describeSampleApi({
  environment,
  keyFrom = DEFAULT_KEY_FROM,
}: AuthorizerSettings): SampleApi | undefined {
  const place = keyFrom.find((one) => "header" in one);
  if (!place) return undefined;
  const header = place.header.replace(/^authorization$/, "Authorization");
  const paths = Object.entries(SAMPLE_ROUTES).flatMap(([routeKey, needs]) => {
    const path = /^(?:GET|ANY) ([^{]+)$/.exec(routeKey)?.[1];
    return path ? [[path, needs]] : [];
  });
  return {
    environment,
    headerStart: `${header}: ${place.scheme ? `${place.scheme} ` : ""}`,
    paths: Object.fromEntries(paths),
  };
}

export function readConfigFile(file: string): LocalConfig {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new StartError(`Can't read ${file} (${(error as NodeJS.ErrnoException).code}).`);
  }
  const json = readJson(bytes);
  if ("problem" in json) throw new StartError(`${file} ${json.problem}.`);
  if (typeof json.value !== "object" || !json.value || Array.isArray(json.value))
    throw new StartError(`${file} must hold a JSON object.`);
  return json.value;
}
