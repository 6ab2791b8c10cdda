/** The options that `keyward/middy` and `keyward/server` share. */

import { quotable } from "../rules/errors.ts";
import { isObject } from "../rules/json-values.ts";
import { ENVIRONMENTS, type Environment } from "../rules/keys/environment.ts";
import { isRequirement } from "../rules/keys/scope.ts";
import type { KeyFormat } from "../rules/keys/token.ts";
import { LIMIT_NAME, LIMIT_NAME_RULE, MOST_LIMITS_ASKED, MOST_UNITS } from "../rules/limits/limits.ts";
import type { Price } from "../rules/routes/routes.ts";
import type { RequestOptions } from "../rules/settings/request-options.ts";
import { requestOptionProblems } from "../rules/settings/validate-request-options.ts";
import { partsOfTable } from "../store/table/schema.ts";

export interface GateOptions extends RequestOptions, Price {
  /** `resource:action`, or a bare resource for `read` on GET, HEAD and OPTIONS and `write` otherwise. */
  scope?: string;
  /** The one environment to accept. Default: `live`, or in Lambda behind an authorizer whichever that accepted. */
  environment?: Environment;
  /** The name or ARN of the service's table, for requests that come through no authorizer. Default: `KEYWARD_TABLE`. */
  table?: string | undefined;
  /**
   * The service's `keyFormat`, if it has its own. It is optional: it lets a mistyped token be refused without a read.
   */
  keyFormat?: Partial<KeyFormat>;
}

const NAMES = ["scope", "cost", "limits", "environment", "table", "keyFormat", "keyFrom", "trustedProxy"];

export function isTable(nameOrArn: unknown): boolean {
  return typeof nameOrArn === "string" && /^[\w.-]+$/.test(partsOfTable(nameOrArn).name);
}

function priceProblem({ cost = 1, limits = [] }: Price): string | undefined {
  if (!Number.isInteger(cost) || cost < 0 || cost > MOST_UNITS)
    return `cost must be a whole number from 0 to ${MOST_UNITS}`;
  const isList = Array.isArray(limits) && limits.length <= MOST_LIMITS_ASKED;
  if (isList && limits.every((name) => typeof name === "string" && LIMIT_NAME.test(name))) return undefined;
  return `limits must be a list of up to ${MOST_LIMITS_ASKED} names, and each ${LIMIT_NAME_RULE}`;
}

function problemIn(options: GateOptions, names: string[]): string | undefined {
  if (!isObject(options as unknown)) return 'takes an object of options, as in { scope: "catalog:read" }';
  // A misspelt `scope` would otherwise let every key in.
  const unknown = Object.keys(options).find((name) => !names.includes(name));
  if (unknown) return `${quotable(unknown)} is not an option. They are: ${names.join(", ")}`;
  if ("scope" in options && !(typeof options.scope === "string" && isRequirement(options.scope))) {
    return "scope must be resource:action or a bare resource";
  }
  if (options.environment !== undefined && !ENVIRONMENTS.includes(options.environment)) {
    return "environment must be live or test";
  }
  if (options.table && !isTable(options.table)) return "table must be the name or the ARN of a DynamoDB table";
  const [path, message] = requestOptionProblems(options)[0] ?? [];
  return path ? `${quotable(path.join("."))} ${message}` : priceProblem(options);
}

/** Throws a TypeError that names the function and the option. `more` are options that the function checks itself. */
export function assertOptions(functionName: string, options: GateOptions, more: string[] = []): void {
  const problem = problemIn(options, [...NAMES, ...more]);
  if (problem) throw new TypeError(`${functionName}: ${problem}.`);
}
