/** Checks `keyFrom` and `trustedProxy`. It uses no schema library, since `requireKey` runs it in the user's own function. */
import { isObject } from "../json-values.ts";
import { hashToken } from "../keys/token.ts";
import {
  DEFAULT_KEY_FROM,
  headerOf,
  type RequestOptions,
  type ResolvedRequestOptions,
  type TrustedProxy,
} from "./request-options.ts";

/** The path is from the setting down. A message never repeats a value, which may be a secret. */
export type SettingProblem = [path: (string | number)[], message: string];

type Rule = (value: unknown) => SettingProblem[];

const MOST_PLACES = 10;
export const MOST_HOPS = 10;
const MOST_SECRETS = 5;

function rule(holds: (value: unknown) => boolean, message: string): Rule {
  return (value) => (holds(value) ? [] : [[[], message]]);
}

function matching(pattern: RegExp, message: string): Rule {
  return rule((value) => typeof value === "string" && pattern.test(value), message);
}

function optional(inner: Rule): Rule {
  return (value) => (value === undefined ? [] : inner(value));
}

function under(name: string | number, problems: SettingProblem[]): SettingProblem[] {
  return problems.map(([path, message]) => [[name, ...path], message]);
}

function listOf(inner: Rule, most: number, what: string): Rule {
  return (value) =>
    Array.isArray(value) && value.length >= 1 && value.length <= most
      ? [...value].flatMap((one, index) => under(index, inner(one)))
      : [[[], `must be a list of 1 to ${most} ${what}`]];
}

function fieldProblems(given: Record<string, unknown>, rules: Record<string, Rule>): SettingProblem[] {
  const unknown = Object.keys(given).filter((name) => !Object.hasOwn(rules, name));
  return [
    ...Object.entries(rules).flatMap(([name, inner]) => under(name, inner(given[name]))),
    ...unknown.map((name): SettingProblem => [[name], "is not a known field"]),
  ];
}

/** What HTTP allows in the name of a header, a scheme or a subprotocol. */
const HTTP_NAME = /^[\w!#$%&'*+.^`|~-]{1,100}$/;
const headerName = matching(HTTP_NAME, "must be a header's name, such as x-api-key, with no space or colon");

/** Each kind of place is told by its first field. */
const PLACES: Record<string, Rule>[] = [
  { header: headerName, scheme: optional(matching(HTTP_NAME, "must be one word, such as Bearer or Token")) },
  { basic: matching(/^(?:username|password)$/, "must be username or password") },
  { query: matching(/^[\w.~[\]$-]{1,100}$/, "must be a parameter's name, such as api_key") },
  { subprotocol: matching(HTTP_NAME, "must be one word, such as api-key") },
];

const place: Rule = (given) => {
  const kinds = isObject(given) ? PLACES.filter((rules) => (Object.keys(rules)[0] as string) in given) : [];
  if (isObject(given) && kinds[0] && kinds.length === 1) return fieldProblems(given, kinds[0]);
  return [[[], 'must have exactly one of header, basic, query and subprotocol, as in {"header": "apikey"}']];
};

const PROXY: Record<keyof TrustedProxy, Rule> = {
  header: headerName,
  hops: optional(
    rule(
      (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= MOST_HOPS,
      `must be a whole number from 1 to ${MOST_HOPS}, where 1 is the header's last entry`,
    ),
  ),
  secretHeader: headerName,
  secrets: listOf(
    matching(/^[\x21-\x2b\x2d-\x7e]{16,512}$/, "must be 16 to 512 ASCII characters, with no space or comma"),
    MOST_SECRETS,
    "secrets",
  ),
};

export const keyFromProblems: Rule = optional(listOf(place, MOST_PLACES, "places"));

export const trustedProxyProblems: Rule = optional((given) =>
  isObject(given) ? fieldProblems(given, PROXY) : [[[], "must be an object with header, secretHeader and secrets"]],
);

/**
 * Finds headers that two options both use. Call it once each option is valid by itself. A proxy's header that `keyFrom`
 * also names would look like a second key on every request.
 */
export function clashesIn({ keyFrom = DEFAULT_KEY_FROM, trustedProxy }: RequestOptions): SettingProblem[] {
  if (!trustedProxy) return [];
  const taken = keyFrom.map(headerOf);
  return (["header", "secretHeader"] as const).flatMap((field): SettingProblem[] => {
    const name = trustedProxy[field].toLowerCase();
    const isTaken = taken.includes(name);
    taken.push(name);
    const message = "must be a header of its own, which neither keyFrom nor the rest of trustedProxy uses";
    return isTaken ? [[["trustedProxy", field], message]] : [];
  });
}

export function requestOptionProblems(given: RequestOptions): SettingProblem[] {
  const problems = [
    ...under("keyFrom", keyFromProblems(given.keyFrom)),
    ...under("trustedProxy", trustedProxyProblems(given.trustedProxy)),
  ];
  return problems.length > 0 ? problems : clashesIn(given);
}

/** Normalizes options that have been validated. The proxy's secrets are replaced by their hashes. */
export function resolveRequestOptions({ keyFrom, trustedProxy: proxy }: RequestOptions): ResolvedRequestOptions {
  return {
    keyFrom: keyFrom?.map((one) => ("header" in one ? { ...one, header: one.header.toLowerCase() } : { ...one })),
    trustedProxy: proxy && {
      header: proxy.header.toLowerCase(),
      hops: proxy.hops ?? 1,
      secretHeader: proxy.secretHeader.toLowerCase(),
      secretHashes: proxy.secrets.map(hashToken),
    },
  };
}
