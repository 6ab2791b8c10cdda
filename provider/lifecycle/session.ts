/** The service that one host process talks to, and the credential that it uses there. */
import { describeProblems } from "../../functions/keys/errors.ts";
import { DURATION_RULE, parseDuration } from "../../functions/keys/time.ts";
import { backOff } from "../../functions/runtime/backoff.ts";
import { credentialFromEnvironment, serviceUrl, type Variables } from "../client/connection.ts";
import { KeywardError } from "../client/errors.ts";
import { Keyward } from "../client/keyward.ts";
import type { Identity, Settings } from "../client/types.ts";
import { inProgramWords, toPropertyProblem } from "./names.ts";
import { PROVIDER_NAMESPACE } from "./props.ts";

export interface Config {
  get(key: string): string | undefined;
}

interface Connection {
  client: Keyward;
  /** Added to a 401. */
  advice: string;
  startupMs: number;
}

const STORED =
  "Without --run-program, `pulumi refresh` and `pulumi destroy` use the copy that the last `pulumi up` stored. If it has changed since, run them with --run-program.";
const FROM_ENVIRONMENT =
  "It came from the environment: check KEYWARD_TOKEN or, for a job's OIDC token, the trust and KEYWARD_ACCOUNT.";

function fromProvider(url: string, config: Config, env: Variables): Connection {
  const [token, account, timeout = "0s"] = ["token", "account", "startupTimeout"].map(
    (name) => config.get(`${PROVIDER_NAMESPACE}:${name}`) ?? undefined,
  );
  const startupMs = parseDuration(timeout);
  if (startupMs === undefined) throw new KeywardError("not_configured", `startupTimeout: ${DURATION_RULE}`);
  const advice = token === undefined ? FROM_ENVIRONMENT : `It is the Provider's token. ${STORED}`;
  return { client: new Keyward({ url, token, account, env }), advice, startupMs };
}

function fromEnvironmentOrStack(config: Config, env: Variables): Connection {
  const stackUrl = config.get("keyward:url");
  const url = env.KEYWARD_URL || stackUrl;
  if (!url) {
    const ways = "Set KEYWARD_URL and KEYWARD_TOKEN, or the stack config keyward:url and keyward:token";
    throw new KeywardError("not_configured", `The service's URL is not known. ${ways}, or pass a Provider.`);
  }
  // Like the environment's token, the stack's goes to no URL but its own.
  const isStacksService = !stackUrl || serviceUrl(stackUrl) === serviceUrl(url);
  const stackToken = isStacksService ? config.get("keyward:token") : undefined;
  const token = credentialFromEnvironment(url, env) ? undefined : stackToken;
  const account = env.KEYWARD_ACCOUNT || (isStacksService ? config.get("keyward:account") : undefined);
  const advice =
    token === undefined
      ? FROM_ENVIRONMENT
      : `It is the stack config keyward:token. ${STORED} Or set KEYWARD_URL and KEYWARD_TOKEN, which also helps an \`up\` that removes the last resource.`;
  return { client: new Keyward({ url, token, account, env }), advice, startupMs: 0 };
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
    const url = config.get(`${PROVIDER_NAMESPACE}:url`);
    const connection = url === undefined ? fromEnvironmentOrStack(config, env) : fromProvider(url, config, env);
    this.client = connection.client;
    this.#advice = connection.advice;
    this.#startupMs = connection.startupMs;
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
