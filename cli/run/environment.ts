/** The variables that the command of `run` gets: none with which it could sign in as more than its own key. */
import { CREDENTIAL_VARIABLES } from "../../provider/client/connection.ts";
import { SHORTEST_SECRET } from "../commands/secrets-in-arguments.ts";
import { UsageError } from "../terminal/exit-codes.ts";

/** Where CI systems put a job's OIDC token, or what a job asks for one with. */
const OIDC_VARIABLES = [
  // CircleCI, Bitbucket, Semaphore, Vercel, Scalr and others; and HCP Terraform.
  /(?:^|_)OIDC_TOKEN(?:_V\d+)?$/,
  /^TFC_WORKLOAD_IDENTITY_TOKEN(?:_|$)/,
  // GitLab, before it had `id_tokens`.
  /^CI_JOB_JWT(?:_V\d+)?$/,
  // Codefresh, and Terraform's provider for Azure.
  /_OIDC_REQUEST_(?:TOKEN|URL)$/,
  // Azure Pipelines.
  /^SYSTEM_(?:OIDCREQUESTURI|ACCESSTOKEN)$/,
  /^BUILDKITE_AGENT_ACCESS_TOKEN$/,
];

/**
 * Whether a JWT that a trust could admit is anywhere in the text. Its issuer must be a URL and its signature asymmetric,
 * which leaves alone the JWTs that many services use as API keys.
 */
function holdsOidcToken(text: string): boolean {
  const parts = text.split(/[^\w-]+/).map((part) => Buffer.from(part, "base64url").toString());
  return parts.some((part, at) => /"iss"\s*:\s*"https?:/.test(part) && !/"alg"\s*:\s*"HS/.test(parts[at - 1] ?? ""));
}

/** These variables, and any that holds a copy of one, as when a CI secret is copied into KEYWARD_TOKEN. */
function withCopies(env: NodeJS.ProcessEnv, names: string[]): string[] {
  const secrets = names.map((name) => env[name]?.trim() ?? "").filter((value) => value.length >= SHORTEST_SECRET);
  return Object.keys(env).filter((name) => names.includes(name) || secrets.some((one) => env[name]?.includes(one)));
}

/** `withheld` names the variables that were left out and that `kept` could have let through. */
export function environmentFor(env: NodeJS.ProcessEnv, kept: string[]): { env: NodeJS.ProcessEnv; withheld: string[] } {
  const isCredential = (name: string): boolean => CREDENTIAL_VARIABLES.some((one) => one === name.toUpperCase());
  const isOidc = (name: string): boolean =>
    OIDC_VARIABLES.some((pattern) => pattern.test(name.toUpperCase())) || holdsOidcToken(env[name] ?? "");

  const credentials = withCopies(env, Object.keys(env).filter(isCredential));
  const refused = kept.find((name) => credentials.includes(name));
  if (refused) throw new UsageError(`--keep-env can't pass on ${refused}, which holds a credential of keyward's own.`);

  const isOpen = (name: string): boolean => !credentials.includes(name) && !kept.includes(name);
  const withheld = withCopies(env, Object.keys(env).filter(isOpen).filter(isOidc)).filter(isOpen);
  const passed = Object.entries(env).filter(([name]) => !credentials.includes(name) && !withheld.includes(name));
  return { env: Object.fromEntries(passed), withheld };
}
