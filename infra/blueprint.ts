/** What the AWS components declare and the local server runs. Both read it from here, so they can't drift apart. */
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { ROUTES, routeKeyOf } from "../functions/contract/route-table.ts";
import { INVALID_CREDENTIALS_MESSAGE } from "../functions/rules/errors.ts";

export type FunctionName = "api" | "authorizer" | "console" | "upkeep" | "usage" | "demo";

export { UPKEEP_MINUTES } from "../functions/rules/upkeep-health.ts";

export const BUNDLE_FILE = "index.mjs";
export const HANDLER = "index.handler";

/** The package finds itself by name, which works from its source, from its build and once installed. */
export function bundlePath(name: FunctionName): string {
  const root = dirname(createRequire(import.meta.url).resolve("keyward/package.json"));
  return join(root, "dist", "functions", name, BUNDLE_FILE);
}

/** The service's HTTP API (payload 2.0), by route key. `$default` is there so that a wrong path gets our own 404. */
export const SERVICE_ROUTES: Record<string, "api" | "console"> = {
  ...Object.fromEntries(Object.values(ROUTES).map((route) => [routeKeyOf(route), "api"])),
  "GET /console": "console",
  "GET /console/{proxy+}": "console",
  $default: "api",
};

export interface GatewayResponse {
  status: number;
  headers: Record<string, string>;
  /** API Gateway fills in each `$context` variable as plain text. */
  template: string;
}

function errorTemplate(error: string, message: string): string {
  return JSON.stringify({ error, message, request_id: "$context.requestId" });
}

const AUTHORIZER_FAULT: GatewayResponse = {
  status: 503,
  headers: {},
  template: errorTemplate("unavailable", "The API key could not be checked. Try again."),
};

/** What a REST API answers for its authorizer. A 401 carries no context, so its text is fixed. */
export const GATEWAY_RESPONSES = {
  UNAUTHORIZED: {
    status: 401,
    headers: { "WWW-Authenticate": "Bearer" },
    template: errorTemplate("invalid_credentials", INVALID_CREDENTIALS_MESSAGE),
  },
  ACCESS_DENIED: {
    status: 403,
    headers: {},
    template: errorTemplate("$context.authorizer.error_code", "$context.authorizer.error_message"),
  },
  // Despite the names, users report that an authorizer which throws gets the second of these. Both mean a fault.
  AUTHORIZER_FAILURE: AUTHORIZER_FAULT,
  AUTHORIZER_CONFIGURATION_ERROR: AUTHORIZER_FAULT,
} satisfies Record<string, GatewayResponse>;
