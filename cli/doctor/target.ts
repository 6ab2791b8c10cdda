/** The route that `doctor --api` tries, from its flags. */

import { quotable } from "../../functions/rules/errors.ts";
import { ENVIRONMENTS, type Environment } from "../../functions/rules/keys/environment.ts";
import { isRequirement, neededScope } from "../../functions/rules/keys/scope.ts";
import { DEFAULT_KEY_FROM, type KeyPlace } from "../../functions/rules/settings/request-options.ts";
import { keyFromProblems } from "../../functions/rules/settings/validate-request-options.ts";
import { isSecureUrl } from "../../functions/rules/urls.ts";
import { parseJson } from "../../functions/runtime/text.ts";
import { UsageError } from "../terminal/exit-codes.ts";

export interface ApiFlags {
  api?: string;
  scope?: string;
  method?: string;
  keyFrom?: string[];
  environment?: Environment;
}

export interface Target {
  /** Always http or https. A socket's handshake is an HTTP request too. */
  url: URL;
  isSocket: boolean;
  method: string;
  /** `resource:action`. */
  scope: string;
  places: readonly KeyPlace[];
  environment: Environment | undefined;
}

const METHODS = ["GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"];

function placesOf(texts: string[]): KeyPlace[] {
  const places = texts.flatMap((text) => {
    const json = parseJson(text);
    if ("problem" in json)
      throw new UsageError(`--key-from ${json.problem}. Give a place such as '{"header":"apikey"}'.`);
    return json.value;
  });
  const [path, message] = keyFromProblems(places)[0] ?? [];
  if (path) throw new UsageError(`--key-from is wrong. ${quotable(["keyFrom", ...path].join("."))}: ${message}.`);
  return places as KeyPlace[];
}

/** Undefined without `--api`. */
export function targetOf({ api, scope, method: givenMethod, keyFrom, environment }: ApiFlags): Target | undefined {
  if (api === undefined) {
    if ((scope ?? givenMethod ?? keyFrom ?? environment) === undefined) return undefined;
    throw new UsageError(
      "--scope, --method, --key-from and --environment describe the route of --api, which is missing.",
    );
  }
  const [isSocket, url] = [/^wss?:/i.test(api), api.replace(/^ws/i, "http")];
  if (!isSecureUrl(url)) {
    throw new UsageError(
      "--api gets working keys, so it must be an https or wss URL, or on loopback, with no user or password.",
    );
  }
  if (scope === undefined || !isRequirement(scope)) {
    throw new UsageError(
      "--scope must be what that route needs: resource:action, such as catalog:read, or a bare resource.",
    );
  }
  const method = givenMethod?.toUpperCase() ?? "GET";
  if (!METHODS.includes(method)) throw new UsageError(`--method must be one of ${METHODS.join(", ")}.`);
  if (isSocket && method !== "GET")
    throw new UsageError("--method can't be used with a WebSocket, which opens with GET.");
  if (environment !== undefined && !ENVIRONMENTS.includes(environment)) {
    throw new UsageError("--environment must be live or test.");
  }
  return {
    url: new URL(url),
    isSocket,
    method,
    scope: neededScope(scope, isSocket ? undefined : method),
    places: keyFrom ? placesOf(keyFrom) : DEFAULT_KEY_FROM,
    environment,
  };
}
