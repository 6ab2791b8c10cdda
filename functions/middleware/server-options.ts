/** The options of `keyward/server`, and the key checker that they select. */
import {
  ALPHABETS,
  completeKeyFormat,
  DEFAULT_KEY_FORMAT,
  type KeyFormat,
  keyFormatProblem,
} from "../rules/keys/token.ts";
import { SERVICE_URL_RULE, tidyServiceUrl } from "../rules/urls.ts";
import { VARIABLE } from "../runtime/configuration.ts";
import { openServerTable } from "../store/table/open-on-server.ts";
import { checkerByTable } from "./check-by-table.ts";
import { checkerByUrl, type VerifierToken } from "./check-by-url.ts";
import type { KeyChecker } from "./gate.ts";
import { assertOptions, type GateOptions, isTable } from "./options.ts";

/** Give `url` and `token`, or `table`. With neither, `KEYWARD_TABLE` is used, or else `KEYWARD_URL` and `KEYWARD_TOKEN`. */
export interface ServerOptions extends GateOptions {
  /** The service's URL. */
  url?: string | undefined;
  /** A key with the role `verifier`, or a function that gives a current one before each check. */
  token?: VerifierToken | undefined;
}

function isKeyFormat(given: Partial<KeyFormat>): boolean {
  const isField = ([name, value]: [string, unknown]): boolean =>
    typeof value === typeof DEFAULT_KEY_FORMAT[name as keyof KeyFormat];
  const format = { ...DEFAULT_KEY_FORMAT, ...given };
  const isWellTyped = Object.entries(format).every(isField) && Object.hasOwn(ALPHABETS, format.alphabet);
  return isWellTyped && !keyFormatProblem(completeKeyFormat(given));
}

/** Throws a TypeError that names the function and the option. */
export function checkerFor(functionName: string, options: ServerOptions): KeyChecker {
  assertOptions(functionName, options, ["url", "token"]);
  const bad = (problem: string): TypeError => new TypeError(`${functionName}: ${problem}.`);
  const asksService = options.url !== undefined || options.token !== undefined;
  if (asksService && options.table) throw bad("give url and token, or table, but not both");

  if (!isKeyFormat(options.keyFormat ?? {})) throw bad("keyFormat must be the same as the service's keyFormat");

  const table = options.table || (asksService ? undefined : process.env[VARIABLE.table]);
  if (table) {
    if (!isTable(table)) throw bad(`${VARIABLE.table} must be the name or the ARN of a DynamoDB table`);
    const opened = openServerTable(table);
    if (!opened) throw bad("table has no region. Give its ARN, or set AWS_REGION");
    return checkerByTable(table, () => opened, options.keyFormat);
  }

  const given = options.url ?? process.env.KEYWARD_URL;
  if (!given) throw bad("give url and token, or table; or set KEYWARD_URL and KEYWARD_TOKEN, or KEYWARD_TABLE");
  const url = tidyServiceUrl(String(given));
  if (!url) throw bad(`url must be ${SERVICE_URL_RULE}`);
  // `KEYWARD_TOKEN` belongs to the service at `KEYWARD_URL`, so it is never sent to another URL.
  const isOwn = url === tidyServiceUrl(process.env.KEYWARD_URL ?? "");
  const token = options.token ?? (isOwn ? process.env.KEYWARD_TOKEN : undefined);
  if (typeof token !== "function" && !(typeof token === "string" && token.trim())) {
    throw bad("token must be a key with the role verifier. KEYWARD_TOKEN stands in for it only beside KEYWARD_URL");
  }
  return checkerByUrl(url, token);
}
