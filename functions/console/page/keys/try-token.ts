/** A `curl` line with which to try a token. It names only an address that this service has. */
import { SAMPLE_API_ELEMENT, type SampleApi } from "../../../contract/sample-api.ts";
import type { Environment } from "../../../rules/keys/environment.ts";
import { neededScope, permits, type Scope } from "../../../rules/keys/scope.ts";

export const sampleApi: SampleApi | null = JSON.parse(
  document.getElementById(SAMPLE_API_ELEMENT)?.textContent ?? "null",
);

export interface SampleCall {
  curl: string;
  /** The scope that the sample API needs for this call. Absent when the call is to Keyward itself. */
  needs?: string;
}

/** One word of a shell's command line. */
function quoted(text: string): string {
  return /^[\w.:/-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function curl(path: string, header: string): string {
  return `curl ${quoted(location.origin + path)} -H ${quoted(header)}`;
}

/**
 * Calls the sample API if there is one, and if the environment and all of `scopes` let the key in. Otherwise it asks
 * Keyward about the key, which takes no scope and no role.
 */
export function sampleCallFor(token: string, environment: Environment, scopes: Scope[]): SampleCall {
  const fits = ([, needs]: [string, string]): boolean => scopes.every((scope) => permits(scope, needs, "GET"));
  const found = sampleApi?.environment === environment && Object.entries(sampleApi.paths).find(fits);
  if (!sampleApi || !found) return { curl: curl("/v1/key/info", `Authorization: Bearer ${token}`) };
  return { curl: curl(found[0], sampleApi.headerStart + token), needs: neededScope(found[1], "GET") };
}
