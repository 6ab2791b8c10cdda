/** The fields and rules that requests of several kinds share. */

import * as z from "zod";
import { MOST_UNITS } from "../../rules/limits/limits.ts";
import * as field from "../../rules/settings/shared-schemas.ts";

export const name = field
  .text(200)
  .regex(/\S/, "may not be blank")
  .describe("A name for people to read. It needn't be unique.");
export const accountId = z
  .string()
  .regex(
    /^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$/,
    "must be up to 64 letters, digits, '.', '_' and '-', starting with a letter or digit",
  );

/** A request takes each of a record's settings, and nothing else but the `Spellings` that stand for one. */
export type Taking<Settings, Spellings extends string = never> = Record<keyof Settings | Spellings, z.ZodType>;

type Given = Record<string, unknown>;

export function atMostOne(a: string, b: string): z.core.$ZodCheck<Given> {
  return z.refine<Given>((body) => body[a] === undefined || body[b] === undefined, {
    path: [b],
    message: `can't be given together with ${a}`,
  });
}

export const oneScopeAtMost = atMostOne("scope", "scopes");
export const scopeRequired = z.refine<Given>((body) => body.scope !== undefined || body.scopes !== undefined, {
  path: ["scope"],
  message: 'is required: give scopes, such as ["catalog:read"], or scope, such as {"kind": "all"}',
});

export const metadata = field.metadata
  .nullish()
  .describe(
    "Any JSON object of your own, of up to 4 KB and 8 levels deep. It is not secret, and an edit replaces " +
      "all of it.",
  );
export const owner = accountId
  .optional()
  .describe("The account that it belongs to. Default: the credential's account.");

export const scopeFields = {
  scope: field.scope
    .optional()
    .describe(
      "What it may do on your API, in the long form, which can also say `all` or `read_only`. Give either " +
        "this or `scopes`.",
    ),
  scopes: field.scopes
    .optional()
    .describe(
      "What it may do on your API, as a list of scopes such as `catalog:read`. An empty list grants " +
        "nothing. Give either this or `scope`.",
    ),
};

/** What isn't in use is stored as null, which every release reads as no restriction. */
export const prepaid = z
  .boolean()
  .transform((given) => given || null)
  .nullish()
  .describe(
    "If true, each check spends its cost from a balance of credits. The balance starts at 0, and is kept " +
      "while this is off. Test keys spend none of an account's credits.",
  );

export const changeCredits = z.strictObject({
  add: z
    .int()
    .min(-MOST_UNITS)
    .max(MOST_UNITS)
    .describe(
      "How many credits to add, up to 10¹² at a time. A negative number takes credits away, and stops at a " +
        "balance of 0.",
    ),
});

export const NEXT_PAGE = "The `next_cursor` of the reply before.";
export const cursor = field.text(200).optional().describe(NEXT_PAGE);

export function limitUpTo(most: number, byDefault: number): z.ZodDefault<z.ZodType<number, number | string>> {
  const rule = `must be a whole number from 1 to ${most}`;
  const fromText = (given: number | string): unknown =>
    typeof given === "string" && /^\d+$/.test(given) ? Number(given) : given;
  return z.preprocess(fromText, z.int(rule).min(1, rule).max(most, rule)).default(byDefault);
}

export const paging = {
  limit: limitUpTo(100, 20).describe("The most items in the page, up to 100. Default: 20."),
  cursor,
};

export const listed = accountId.optional().describe("The one account to look in. Default: the credential's account.");
export const nothing = z.strictObject({});
