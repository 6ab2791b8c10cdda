/** Schemas for the values that requests and settings share. */

import * as z from "zod";
import { type FieldProblem, quotable } from "../errors.ts";
import { isObject } from "../json-values.ts";
import { isAddressRange, MAX_ADDRESS_RANGES } from "../keys/allowed-ips.ts";
import { type Metadata, metadataProblem } from "../keys/metadata.ts";
import {
  isRequirement,
  listedScopes,
  MAX_SCOPES,
  restrictedTo,
  SCOPE_NAME,
  SCOPE_NAME_RULE,
  SCOPE_TEXT,
  type Scope,
} from "../keys/scope.ts";
import {
  LIMIT_NAME,
  LIMIT_NAME_RULE,
  MOST_LIMITS_ASKED,
  MOST_NAMED_LIMITS,
  MOST_UNITS,
  type NamedLimit,
  QUOTA_PERIODS,
} from "../limits/limits.ts";
import { DURATION_RULE, parseDuration, timestamp } from "../time.ts";

const MAX_PROBLEMS = 20;
const LAST_INSTANT = Date.UTC(9999, 11, 31, 23, 59, 59, 999);

/** For each schema that reads its input by hand, one that shows how the input is written. */
export const WRITTEN_AS = new WeakMap<z.core.$ZodType, z.ZodType>();

/** Returns `schema`. The Pulumi plugin's types are made from `form`, which validates nothing. */
export function writtenAs<S extends z.ZodType>(form: z.ZodType, schema: S): S {
  WRITTEN_AS.set(schema, form);
  return schema;
}

export function text(max: number): z.ZodString {
  return z.string().min(1, "may not be empty").max(max, `may hold at most ${max} characters`);
}

export const count = z.int().min(0).max(MOST_UNITS);

export const duration = z
  .string()
  .refine((value) => parseDuration(value) !== undefined, { message: DURATION_RULE, abort: true })
  .meta({ pattern: "^\\d+[smhd]$", examples: ["30s", "15m", "24h", "90d"] });

export const positiveDuration = duration.refine((value) => parseDuration(value) !== 0, "must be longer than 0s");

export const instant = z.iso
  .datetime({
    offset: true,
    abort: true,
    error: "must be an RFC 3339 time with an offset, such as 2030-01-31T12:00:00Z",
  })
  .refine((value) => Date.parse(value) <= LAST_INSTANT, "must be before the year 10000")
  .transform((value) => timestamp(Date.parse(value)));

/** Zod drops a `__proto__` entry in silence, and a dropped claim or resource would change what was asked for. */
export function mapOf<V extends z.ZodType>(
  key: z.ZodString,
  value: V,
): z.ZodType<Record<string, z.output<V>>, Record<string, z.input<V>>> {
  const record = z.preprocess(
    (given, context) => {
      if (isObject(given) && Object.hasOwn(given, "__proto__"))
        context.addIssue("may not have an entry named __proto__");
      return given;
    },
    z.record(key, value),
  );
  return record as z.ZodType<Record<string, z.output<V>>, Record<string, z.input<V>>>;
}

const scopeName = z.string().regex(SCOPE_NAME, `must be ${SCOPE_NAME_RULE}`);
const TOO_MANY_SCOPES = `may name at most ${MAX_SCOPES} scopes`;

export const scopeText = z.string().regex(SCOPE_TEXT, `must be resource:action, each ${SCOPE_NAME_RULE}`);
export const requirement = z.string().refine(isRequirement, "must be resource:action or a bare resource");

export const scopes = z.array(scopeText).max(MAX_SCOPES, TOO_MANY_SCOPES).transform(restrictedTo);

export const scope = z
  .discriminatedUnion(
    "kind",
    [
      z.strictObject({
        kind: z
          .literal("all")
          .describe(
            "`all` grants every scope. `read_only` grants `read` on every resource, and only with GET, HEAD and " +
              "OPTIONS. `restricted` grants what `resources` lists.",
          ),
      }),
      z.strictObject({ kind: z.literal("read_only") }),
      z.strictObject({
        kind: z.literal("restricted"),
        resources: mapOf(
          scopeName,
          z.union([scopeName, z.array(scopeName)], "must be an action or a list of actions"),
        ).describe(
          "For `restricted`: the action or actions allowed on each resource, up to 100 in all. A name has up to 64 " +
            "characters. Replies sort the actions, and leave out those that another implies.",
        ),
      }),
    ],
    'must be {"kind": "all"}, {"kind": "read_only"} or {"kind": "restricted", "resources": {…}}',
  )
  .transform((given, context): Scope => {
    if (given.kind !== "restricted") return given;
    const resources = Object.entries(given.resources).map(([name, actions]) => [name, [actions].flat()]);
    const listed = listedScopes({ kind: "restricted", resources: Object.fromEntries(resources) });
    if (listed.length <= MAX_SCOPES) return restrictedTo(listed);
    context.addIssue(TOO_MANY_SCOPES);
    return z.NEVER;
  });

export const allowedIps = z
  .array(z.string().refine(isAddressRange, "must be an IPv4 or IPv6 address or range, such as 203.0.113.0/24"))
  .min(1, "may not be empty; null allows every address")
  .max(MAX_ADDRESS_RANGES, `may hold at most ${MAX_ADDRESS_RANGES} ranges`);

const limit = count.describe(
  "How much may be spent in that time, up to 10¹². A check costs 1, unless its route says otherwise.",
);
const window = positiveDuration.describe(
  "The length of the window, such as `1s` or `1m`. It opens with its first request.",
);
const period = z
  .enum(QUOTA_PERIODS)
  .describe("A period of the calendar in UTC, with weeks from Monday, or `total` for a quota that never starts again.");

export const rateLimit = z.strictObject({ limit, window });
export const quota = z.strictObject({ limit, period });

export const limitName = z.string().regex(LIMIT_NAME, LIMIT_NAME_RULE);
export const limitNames = z.array(limitName).max(MOST_LIMITS_ASKED, `may name at most ${MOST_LIMITS_ASKED} limits`);

/** One object and not a choice of two, so that a mistake is named by its field. */
export const namedLimit = z
  .strictObject({
    limit,
    window: window.optional(),
    period: period.optional(),
    only_when_named: z
      .boolean()
      .optional()
      .describe("If true, the limit counts only the requests whose route or verify call names it in `limits`."),
  })
  .refine(({ window, period }) => !(window && period), {
    path: ["period"],
    message: "can't be given together with window",
  })
  .refine(
    ({ window, period }) => window || period,
    'needs a window, such as "1m", or a period, such as "day"',
  ) as z.ZodType<NamedLimit, NamedLimit>;

export const namedLimits = mapOf(limitName, namedLimit).refine(
  (all) => Object.keys(all).length <= MOST_NAMED_LIMITS,
  `may hold at most ${MOST_NAMED_LIMITS} limits`,
);

/** Checked but never copied, so that every entry comes back as it went in, whatever its name. */
export const metadata = writtenAs(
  z.record(z.string(), z.unknown()),
  z
    .unknown()
    .superRefine((value, context) => {
      const problem = metadataProblem(value);
      if (problem) context.addIssue(problem);
    })
    .meta({ type: "object" }),
) as z.ZodType<Metadata, Metadata>;

/** One problem for each bad field. `whole` names the input itself. Values are never repeated: they may be secret. */
export function problemsOf(error: z.ZodError, whole: string): FieldProblem[] {
  return error.issues
    .flatMap((issue): [PropertyKey[], string][] => {
      if (issue.code === "unrecognized_keys")
        return issue.keys.map((key) => [[...issue.path, key], "is not a known field"]);
      const message = issue.code === "invalid_key" ? (issue.issues[0]?.message ?? issue.message) : issue.message;
      const plain = message
        .replace(/^Invalid input: expected \w+, received undefined$/, "is required")
        .replace(/^Invalid input: (expected \w+), received null$/, "may not be null: $1");
      return [[issue.path, plain]];
    })
    .slice(0, MAX_PROBLEMS)
    .map(([path, message]) => ({ field: quotable(path.join(".")) || whole, message }))
    .filter(({ field }, index, all) => all.findIndex((other) => other.field === field) === index);
}
