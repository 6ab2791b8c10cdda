/** Settings are validated once, at deploy or start, and reach the functions resolved. */
import * as z from "zod";
import type { Plans } from "../accounts/account.ts";
import { describeProblems } from "../errors.ts";
import { isObject } from "../json-values.ts";
import { ENVIRONMENTS } from "../keys/environment.ts";
import {
  ALPHABETS,
  completeKeyFormat,
  DEFAULT_KEY_FORMAT,
  type KeyFormat,
  keyFormatProblem,
  MAX_DISPLAY_LENGTH,
} from "../keys/token.ts";
import { isRouteKey, type RouteRule } from "../routes/routes.ts";
import { durationMs } from "../time.ts";
import { isSecureUrl } from "../urls.ts";
import type { KeyPlace, RequestOptions, TrustedProxy } from "./request-options.ts";
import {
  count,
  duration,
  limitNames,
  mapOf,
  positiveDuration,
  problemsOf,
  requirement,
  scopeText,
  text,
  writtenAs,
} from "./shared-schemas.ts";
import {
  clashesIn,
  keyFromProblems,
  resolveRequestOptions,
  type SettingProblem,
  trustedProxyProblems,
} from "./validate-request-options.ts";

const DEFAULT_PLANS: Plans = { free: 2, team: 20, enterprise: null };
const MAX_CACHE_TTL = "5m";

/** Asymmetric only: with HMAC, anyone who can read the issuer's published key could sign. */
const JWT_ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "PS256",
  "PS384",
  "PS512",
  "ES256",
  "ES384",
  "ES512",
  "EdDSA",
] as const;

export const keyFormat = z
  .strictObject({
    prefix: z
      .string()
      .default(DEFAULT_KEY_FORMAT.prefix)
      .describe("What every token starts with. `{env}` stands for `live` or `test`."),
    alphabet: z
      .enum(Object.keys(ALPHABETS) as KeyFormat["alphabet"][])
      .default(DEFAULT_KEY_FORMAT.alphabet)
      .describe("The characters of the random part."),
    length: z
      .int()
      .min(1)
      .max(256)
      .default(DEFAULT_KEY_FORMAT.length)
      .describe("How many characters the random part has. They must hold at least 128 bits."),
    checksum: z
      .boolean()
      .default(DEFAULT_KEY_FORMAT.checksum)
      .describe("Whether a checksum ends the token, so that a typo needs no table read."),
    displayLength: z
      .int()
      .min(1)
      .max(MAX_DISPLAY_LENGTH)
      .optional()
      .describe(
        "How many of its first characters are shown. If you set it no longer than `prefix`, all tokens look " +
          "the same. Default: 12, or `prefix` and 4 more if that is longer.",
      ),
  })
  .transform((given, context) => {
    const format = completeKeyFormat(given);
    const problem = context.issues.length === 0 && keyFormatProblem(format);
    if (problem) context.addIssue({ code: "custom", path: [problem[0]], message: problem[1] });
    return format;
  })
  .default(DEFAULT_KEY_FORMAT)
  .describe("The shape of new tokens. Changing it never invalidates an issued key.");

const secureUrl = z.string().refine(isSecureUrl, "must be an https URL, or an http one on loopback");

const issuerDetails = z.strictObject({
  issuer: secureUrl.describe("The issuer's URL, exactly as its JWTs have it."),
  jwksUri: secureUrl.optional().describe("Where its public keys are. Default: found by OpenID Connect discovery."),
  algorithms: z
    .array(z.enum(JWT_ALGORITHMS))
    .min(1)
    .default(["RS256", "ES256"])
    .describe("The signatures that are accepted. Default: RS256 and ES256."),
});

type IssuerInput = string | z.input<typeof issuerDetails>;
const issuer = writtenAs(
  z.union([secureUrl, issuerDetails]),
  z.preprocess((given: IssuerInput) => (typeof given === "string" ? { issuer: given } : given), issuerDetails),
);

const UNLIMITED = "unlimited";

/** The word means the same as null, which Pulumi drops from a map on its way from another language to the plugin. */
const planLimit = writtenAs(
  z.union([count, z.literal(UNLIMITED)]),
  z.preprocess((given: number | null | typeof UNLIMITED) => (given === UNLIMITED ? null : given), count.nullable()),
);

export const serviceSettings = z
  .strictObject({
    keyFormat,
    scopeCatalog: mapOf(scopeText, z.string().max(1000))
      .refine((catalog) => Object.keys(catalog).length > 0, "may not be empty; leave it out to allow every scope")
      .optional()
      .describe(
        "The scopes that exist, each with a description. Any other is then refused, with the nearest match. " +
          "Default: any scope is accepted.",
      ),
    plans: mapOf(text(64), planLimit)
      .default(DEFAULT_PLANS)
      .describe(
        "The most active keys on each plan, as a number or the word `unlimited`. Only `keyward/aws` also " +
          "takes null for that. Default: `free` 2, `team` 20, `enterprise` unlimited.",
      ),
    issuers: z
      .array(issuer)
      .default([])
      .describe("The OpenID Connect issuers that trusts may name, each as its URL or in full."),
    auditRetention: positiveDuration.default("365d").describe("How long new audit events are kept."),
    consoleLogin: z
      .strictObject({
        issuer: secureUrl.describe("The provider's URL, which must be in `issuers`."),
        clientId: text(200).describe("The console's client id at that issuer."),
        scopes: z
          .array(text(200))
          .default(["openid", "profile", "email"])
          .describe("What the console asks the issuer for. Default: `openid`, `profile` and `email`."),
      })
      .optional()
      .describe("Lets people sign in to the console through one of the `issuers`."),
  })
  .refine(({ consoleLogin, issuers }) => !consoleLogin || issuers.some((one) => one.issuer === consoleLogin.issuer), {
    path: ["consoleLogin", "issuer"],
    message: "must be listed in issuers",
  });

const routeKey = z.string().refine(isRouteKey, 'must be a route such as "GET /catalog/{id}", "$default" or "$connect"');

const RULE_FORMS = 'must be resource:action, a bare resource, {"scope": …} or {"public": true}';
const scopeRule = z.strictObject(
  {
    scope: requirement.describe("The scope, or bare resource, that the route needs."),
    cost: count.optional().describe("What a request spends. Default: 1."),
    limits: limitNames
      .optional()
      .describe("The key's limits with `onlyWhenNamed` that the request counts against too."),
  },
  { error: ({ code }) => (code === "invalid_type" ? RULE_FORMS : undefined) },
);
const publicRule = z.strictObject({
  public: z
    .literal(true, "must be true; for a route that needs a key, give its scope")
    .describe("True lets a request in with no token."),
});

/** The form is chosen first, so that a mistake is named by its field and not as a miss of all three forms. */
const routeRule = writtenAs(
  z.union([requirement, scopeRule, publicRule]),
  z.custom<RouteRule>().superRefine((given, context) => {
    const form =
      typeof given === "string" ? requirement : isObject(given) && "public" in given ? publicRule : scopeRule;
    for (const issue of form.safeParse(given).error?.issues ?? []) context.addIssue({ ...issue });
  }),
);

function reporting<T>(problemsIn: (given: T) => SettingProblem[]): (given: T, context: z.RefinementCtx) => void {
  return (given, context) => {
    for (const [path, message] of problemsIn(given))
      context.addIssue({ code: "custom", path, message, continue: false });
  };
}

type FieldsOf<Union> = Union extends unknown ? keyof Union : never;

// These two schemas only describe the options. `validate-request-options.ts`, which can't use zod, checks them. A field
// that is missing here is a type error.
const KEY_PLACE = z
  .object({
    header: z.string().describe("A header's name, such as `apikey`."),
    scheme: z.string().describe("With `header`: the word before the token, such as `Bearer`."),
    basic: z.enum(["username", "password"]).describe("The part of Basic authentication that holds the token."),
    query: z.string().describe("A query parameter's name. Other people's logs may keep a URL."),
    subprotocol: z.string().describe("The WebSocket subprotocol that a browser offers just before the token."),
  } satisfies Record<FieldsOf<KeyPlace>, z.ZodType>)
  .partial();

const TRUSTED_PROXY = z.object({
  header: z
    .string()
    .describe("The header with the caller's address, such as `cloudfront-viewer-address`. It may have a port."),
  hops: z
    .int()
    .optional()
    .describe(
      "Which of the header's entries is the caller, counted from the right, up to 10. Entries further left " +
        "are the caller's own text. Default: 1.",
    ),
  secretHeader: z
    .string()
    .describe("The header in which the proxy sends one of the `secrets`. It can't be a header of `keyFrom`."),
  secrets: z
    .array(z.string())
    .describe(
      "Up to 5 secrets, each of 16 to 512 random ASCII characters with no space or comma. Only their hashes " +
        "are deployed.",
    ),
} satisfies Record<keyof TrustedProxy, z.ZodType>);

/** The settings that a user gives an authorizer. A component narrows `routes` to those that its gateway has. */
export const givenAuthorizerSettings = z
  .strictObject({
    routes: mapOf(routeKey, routeRule)
      .refine((all) => Object.keys(all).length > 0, "may not be empty: an unlisted route is denied")
      .describe(
        "What each route, such as `GET /catalog`, needs: a scope, a scope with a cost, or nothing. A route " +
          "that isn't listed is denied.",
      ),
    environment: z.enum(ENVIRONMENTS).default("live").describe("The one environment whose keys are accepted."),
    onLimit: z
      .enum(["deny", "forward"])
      .default("deny")
      .describe(
        "What happens to a key that is over a limit. `deny` refuses it with 403. `forward` passes the request " +
          "on, so that `requireKey` in the backend can answer 429. A backend that ignores this enforces no " +
          "limit.",
      ),
    cacheTtl: duration
      .refine((value) => durationMs(value) <= durationMs(MAX_CACHE_TTL), `may be at most ${MAX_CACHE_TTL}`)
      .default("0s")
      .describe(
        "How long each instance may cache a key, up to `5m`. That saves a table read, but a revoked, disabled " +
          "or narrowed key keeps its old rights for as long. Expiry, routes, addresses and limits are still " +
          "checked on every request.",
      ),
    keyFrom: writtenAs(
      z.array(KEY_PLACE),
      z.custom<RequestOptions["keyFrom"]>().superRefine(reporting(keyFromProblems)),
    )
      .optional()
      .describe(
        "Up to 10 places where a caller may put its token. Default: `Authorization: Bearer TOKEN` and " +
          "`x-api-key: TOKEN`.",
      ),
    trustedProxy: writtenAs(
      TRUSTED_PROXY,
      z.custom<RequestOptions["trustedProxy"]>().superRefine(reporting(trustedProxyProblems)),
    )
      .optional()
      .describe("Takes the caller's address from a CDN's header, on requests that also carry its secret."),
  })
  .superRefine(reporting(clashesIn));

export const authorizerSettings = givenAuthorizerSettings
  .safeExtend({
    /** An HTTP API's event doesn't say which reply it expects. Only payload 2.0 can take `simple`. */
    reply: z.enum(["policy", "simple"]).default("policy"),
    keyFormat,
  })
  .transform(({ keyFrom, trustedProxy, ...rest }) => ({
    ...rest,
    ...resolveRequestOptions({ keyFrom, trustedProxy }),
  }));

export type ServiceSettings = z.output<typeof serviceSettings>;
export type ServiceSettingsInput = z.input<typeof serviceSettings>;
export type AuthorizerSettings = z.output<typeof authorizerSettings>;
export type AuthorizerSettingsInput = z.input<typeof authorizerSettings>;
export type Issuer = ServiceSettings["issuers"][number];

/** The settings with their defaults filled in. Throws a TypeError that names each bad one. */
export function resolveSettings<S extends z.ZodType>(schema: S, given: unknown): z.output<S> {
  const result = schema.safeParse(given);
  if (!result.success) throw new TypeError(describeProblems(problemsOf(result.error, "settings")));
  return result.data;
}
