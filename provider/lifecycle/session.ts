/** The service that one host process talks to, and the credential that it uses there. */
import * as z from "zod";
import { accountId } from "../../functions/contract/requests.ts";
import { describeProblems } from "../../functions/rules/errors.ts";
import { duration } from "../../functions/rules/settings/shared-schemas.ts";
import { DURATION_RULE, parseDuration } from "../../functions/rules/time.ts";
import { isSecureUrl } from "../../functions/rules/urls.ts";
import { backOff } from "../../functions/runtime/backoff.ts";
import { credentialFromEnvironment, serviceUrl, type Variables } from "../client/connection.ts";
import { KeywardError } from "../client/errors.ts";
import { Keyward } from "../client/keyward.ts";
import type { Identity, Settings } from "../client/types.ts";
import { inProgramWords, toPropertyProblem } from "./inputs/camel-case.ts";

export const PROVIDER_SETTINGS = z.strictObject({
  url: z
    .string()
    .trim()
    .refine(isSecureUrl, "must be an https URL, or an http one on loopback")
    .describe("The service's URL."),
  token: z
    .string()
    .optional()
    .describe(
      "An admin credential. Default: KEYWARD_TOKEN, or an OIDC token from the CI job or KEYWARD_ID_TOKEN_FILE, if url is KEYWARD_URL.",
    ),
  account: accountId
    .optional()
    .describe("The account whose trusts a JWT is matched against. Default: KEYWARD_ACCOUNT, or root."),
  startupTimeout: duration
    .optional()
    .describe("A duration, such as 2m: how long to keep trying while a service that was just deployed isn't ready."),
});

export const SECRET_SETTINGS = ["token"];

type Given = Partial<z.input<typeof PROVIDER_SETTINGS>>;

/** A provider that the program declares wins over the environment, which in turn wins over the stack's config. */
export type Config = { provider: Given } | { stack: Given };

interface Connection {
  client: Keyward;
  /** Added to a 401. */
  advice: string;
}

const STORED =
  "Without --run-program, `pulumi refresh` and `pulumi destroy` use the copy that the last `pulumi up` stored. If it has changed since, run them with --run-program.";
const FROM_ENVIRONMENT =
  "It came from the environment: check KEYWARD_TOKEN or, for a job's OIDC token, the trust and KEYWARD_ACCOUNT.";

function fromProvider({ url = "", token, account }: Given, env: Variables): Connection {
  const advice = token === undefined ? FROM_ENVIRONMENT : `It is the Provider's token. ${STORED}`;
  return { client: new Keyward({ url, token, account, env }), advice };
}

function fromEnvironmentOrStack(stack: Given, env: Variables): Connection {
  const stackUrl = stack.url;
  const url = env.KEYWARD_URL || stackUrl;
  if (!url) {
    const ways = "Set KEYWARD_URL and KEYWARD_TOKEN, or the stack config keyward:url and keyward:token";
    throw new KeywardError("not_configured", `The service's URL is not known. ${ways}, or pass a Provider.`);
  }
  // Like the environment's token, the stack's goes to no URL but its own.
  const isStacksService = !stackUrl || serviceUrl(stackUrl) === serviceUrl(url);
  const stackToken = isStacksService ? stack.token : undefined;
  const token = credentialFromEnvironment(url, env) ? undefined : stackToken;
  const account = env.KEYWARD_ACCOUNT || (isStacksService ? stack.account : undefined);
  const advice =
    token === undefined
      ? FROM_ENVIRONMENT
      : `It is the stack config keyward:token. ${STORED} Or set KEYWARD_URL and KEYWARD_TOKEN, which also helps an \`up\` that removes the last resource.`;
  return { client: new Keyward({ url, token, account, env }), advice };
}

/** How a service looks while its gateway, its role's permissions or a new root key hash are still taking effect. */
function looksUnready(error: unknown): boolean {
  const signs = ["unreachable", "unexpected_reply", "unavailable", "invalid_credentials"];
  return error instanceof KeywardError && signs.includes(error.code);
}

export class Session {
  readonly client: Keyward;
  readonly #advice: string;
  readonly #startupMs: number;
  #identity: Promise<Identity> | undefined;
  #settings: Promise<Settings | undefined> | undefined;

  constructor(config: Config, env: Variables) {
    const given = "provider" in config ? config.provider : config.stack;
    const startupMs = parseDuration(given.startupTimeout ?? "0s");
    if (startupMs === undefined) throw new KeywardError("not_configured", `startupTimeout: ${DURATION_RULE}`);
    const connection = ("provider" in config ? fromProvider : fromEnvironmentOrStack)(given, env);
    this.client = connection.client;
    this.#advice = connection.advice;
    this.#startupMs = startupMs;
  }

  /** Whether this very run may be deploying the service, so that what it says before then can't be relied on. */
  get mayBeDeploying(): boolean {
    return this.#startupMs > 0;
  }

  identity(): Promise<Identity> {
    this.#identity ??= this.client.whoami().catch((error) => {
      this.#identity = undefined;
      throw error;
    });
    return this.#identity;
  }

  /** For finding mistakes early. The service judges every change anyway, so a failure here is left for it to report. */
  async settings(): Promise<Settings | undefined> {
    if (this.mayBeDeploying) return undefined;
    this.#settings ??= this.client.settings().catch((error: KeywardError) => {
      if (error.code === "not_configured") throw error;
      return undefined;
    });
    return this.#settings;
  }

  /** Repeats `work` for as long as `startupTimeout` allows, and words a failure for someone who is running Pulumi. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    const deadline = Date.now() + this.#startupMs;
    for (let attempt = 0; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (!looksUnready(error) || Date.now() >= deadline) throw this.#explained(error);
        await backOff(attempt, 500, 5000);
      }
    }
  }

  #explained(error: unknown): unknown {
    if (!(error instanceof KeywardError)) return error;
    const { code, details, requestId } = error;
    const cause =
      code === "invalid_credentials"
        ? `${this.client.url} refused the credential. ${this.#advice}`
        : describeProblems(details.map(toPropertyProblem)) || inProgramWords(error.message);
    const waited = this.mayBeDeploying && looksUnready(error) ? " The Provider's startupTimeout has run out." : "";
    return new Error(`${cause}${waited} (${code}${requestId ? `, request ${requestId}` : ""})`);
  }
}
