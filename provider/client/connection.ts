/** Which service to call, and with which credential. */
import { SERVICE_URL_RULE, tidyServiceUrl } from "../../functions/rules/urls.ts";
import { KeywardError } from "./errors.ts";
import { githubToken } from "./github-token.ts";
import type { Variables } from "./network/variables.ts";
import { tokenFile } from "./token-file.ts";

/** A key or JWT, or a function that gives a current one before each request. */
export type Credential = string | (() => Promise<string>);

export type { Variables };

/** The variables that hold a credential, or the means to get one. */
export const CREDENTIAL_VARIABLES = [
  "KEYWARD_TOKEN",
  "KEYWARD_ID_TOKEN",
  "KEYWARD_ID_TOKEN_FILE",
  "KEYWARD_ROOT_KEY",
  "ACTIONS_ID_TOKEN_REQUEST_TOKEN",
  "ACTIONS_ID_TOKEN_REQUEST_URL",
] as const;

export function serviceUrl(url: string): string {
  const tidy = tidyServiceUrl(url);
  if (!tidy) throw new KeywardError("not_configured", `The service's URL must be ${SERVICE_URL_RULE}.`);
  return tidy;
}

/**
 * What the environment offers for the service at `url`: `KEYWARD_TOKEN`, else the job's OIDC token, which GitLab CI puts
 * in `KEYWARD_ID_TOKEN`, Kubernetes in the file that `KEYWARD_ID_TOKEN_FILE` names, and GitHub Actions hands out on
 * request. All of them belong to `KEYWARD_URL`, and to no other.
 */
export function credentialFromEnvironment(url: string, env: Variables = process.env): Credential | undefined {
  if (!env.KEYWARD_URL || serviceUrl(env.KEYWARD_URL) !== serviceUrl(url)) return undefined;
  const token = env.KEYWARD_TOKEN?.trim() || env.KEYWARD_ID_TOKEN?.trim();
  if (token) return token;
  const path = env.KEYWARD_ID_TOKEN_FILE?.trim();
  if (path) return tokenFile(path);
  const { ACTIONS_ID_TOKEN_REQUEST_URL: endpoint, ACTIONS_ID_TOKEN_REQUEST_TOKEN: runnerToken } = env;
  return endpoint && runnerToken
    ? githubToken(endpoint, runnerToken, env.KEYWARD_AUDIENCE || serviceUrl(url), env)
    : undefined;
}

export function missingCredential(url: string, env: Variables): KeywardError {
  const advice =
    env.KEYWARD_TOKEN || env.KEYWARD_ID_TOKEN || env.KEYWARD_ID_TOKEN_FILE
      ? "The token in the environment is sent only to KEYWARD_URL, which doesn't name this service."
      : env.GITHUB_ACTIONS
        ? "Give the job the permission `id-token: write`, and set KEYWARD_URL."
        : env.GITLAB_CI
          ? "Declare KEYWARD_ID_TOKEN under the job's `id_tokens`, and set KEYWARD_URL."
          : "Set KEYWARD_URL and KEYWARD_TOKEN.";
  return new KeywardError("not_configured", `There is no credential for ${url}. ${advice}`);
}
