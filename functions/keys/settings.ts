/** Settings are validated once, at deploy or start, and reach the functions resolved. */
import { z } from "zod";
import type { Plans } from "./account.ts";
import { ENVIRONMENTS } from "./environment.ts";
import { describeProblems } from "./errors.ts";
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
} from "./fields.ts";
import { isObject } from "./objects.ts";
import type { ReadingOptions } from "./reading.ts";
import {
  clashesIn,
  keyFromProblems,
  resolveReading,
  type SettingProblem,
  trustedProxyProblems,
} from "./reading-options.ts";
import { isRouteKey, type RouteRule } from "./routes.ts";
import { durationMs } from "./time.ts";
import { ALPHABETS, DEFAULT_KEY_FORMAT, type KeyFormat, keyFormatProblem } from "./token.ts";
import { isSecureUrl } from "./urls.ts";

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
    prefix: z.string().default(DEFAULT_KEY_FORMAT.prefix),
    alphabet: z.enum(Object.keys(ALPHABETS) as KeyFormat["alphabet"][]).default(DEFAULT_KEY_FORMAT.alphabet),
    length: z.int().min(1).max(256).default(DEFAULT_KEY_FORMAT.length),
    checksum: z.boolean().default(DEFAULT_KEY_FORMAT.checksum),
    displayLength: z.int().min(1).max(64).default(DEFAULT_KEY_FORMAT.displayLength),
  })
  .superRefine((format, context) => {
    const problem = context.issues.length === 0 && keyFormatProblem(format);
    if (problem) context.addIssue({ code: "custom", path: [problem[0]], message: problem[1] });
  })
  .default(DEFAULT_KEY_FORMAT);

const secureUrl = z.string().refine(isSecureUrl, "must be an https URL, or an http one on loopback");

const issuerDetails = z.strictObject({
  issuer: secureUrl,
  /** Found by OpenID Connect discovery when left out. */
  jwksUri: secureUrl.optional(),
  algorithms: z.array(z.enum(JWT_ALGORITHMS)).min(1).default(["RS256", "ES256"]),
});

type IssuerInput = string | z.input<typeof issuerDetails>;
const issuer = z.preprocess(
  (given: IssuerInput) => (typeof given === "string" ? { issuer: given } : given),
  issuerDetails,
);

export const serviceSettings = z
  .strictObject({
    keyFormat,
    scopeCatalog: mapOf(scopeText, z.string().max(1000))
      .refine((catalog) => Object.keys(catalog).length > 0, "may not be empty; leave it out to allow every scope")
      .optional(),
    plans: mapOf(text(64), count.nullable()).default(DEFAULT_PLANS),
    issuers: z.array(issuer).default([]),
    auditRetention: positiveDuration.default("365d"),
    /** Lets people sign in to the console through one of `issuers`. */
    consoleLogin: z
      .strictObject({
        issuer: secureUrl,
        clientId: text(200),
        scopes: z.array(text(200)).default(["openid", "profile", "email"]),
      })
      .optional(),
  })
  .refine(({ consoleLogin, issuers }) => !consoleLogin || issuers.some((one) => one.issuer === consoleLogin.issuer), {
    path: ["consoleLogin", "issuer"],
    message: "must be listed in issuers",
  });

const routeKey = z.string().refine(isRouteKey, 'must be a route such as "GET /catalog/{id}", "$default" or "$connect"');

const RULE_FORMS = 'must be resource:action, a bare resource, {"scope": …} or {"public": true}';
const scopeRule = z.strictObject(
  { scope: requirement, cost: count.optional(), limits: limitNames.optional() },
  { error: ({ code }) => (code === "invalid_type" ? RULE_FORMS : undefined) },
);
const publicRule = z.strictObject({
  public: z.literal(true, "must be true; for a route that needs a key, give its scope"),
});

/** The form is chosen first, so that a mistake is named by its field and not as a miss of all three forms. */
const routeRule = z.custom<RouteRule>().superRefine((given, context) => {
  const form = typeof given === "string" ? requirement : isObject(given) && "public" in given ? publicRule : scopeRule;
  for (const issue of form.safeParse(given).error?.issues ?? []) context.addIssue({ ...issue });
});

function reporting<T>(problemsIn: (given: T) => SettingProblem[]): (given: T, context: z.RefinementCtx) => void {
  return (given, context) => {
    for (const [path, message] of problemsIn(given))
      context.addIssue({ code: "custom", path, message, continue: false });
  };
}

/** The settings that a user gives an authorizer. A component narrows `routes` to those that its gateway has. */
export const givenAuthorizerSettings = z
  .strictObject({
    routes: mapOf(routeKey, routeRule).refine(
      (all) => Object.keys(all).length > 0,
      "may not be empty: an unlisted route is denied",
    ),
    environment: z.enum(ENVIRONMENTS).default("live"),
    onLimit: z.enum(["deny", "forward"]).default("deny"),
    cacheTtl: duration
      .refine((value) => durationMs(value) <= durationMs(MAX_CACHE_TTL), `may be at most ${MAX_CACHE_TTL}`)
      .default("0s"),
    keyFrom: z.custom<ReadingOptions["keyFrom"]>().superRefine(reporting(keyFromProblems)).optional(),
    trustedProxy: z.custom<ReadingOptions["trustedProxy"]>().superRefine(reporting(trustedProxyProblems)).optional(),
  })
  .superRefine(reporting(clashesIn));

export const authorizerSettings = givenAuthorizerSettings
  .safeExtend({
    /** An HTTP API's event doesn't say which reply it expects. Only payload 2.0 can take `simple`. */
    reply: z.enum(["policy", "simple"]).default("policy"),
    keyFormat,
  })
  .transform(({ keyFrom, trustedProxy, ...rest }) => ({ ...rest, ...resolveReading({ keyFrom, trustedProxy }) }));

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
