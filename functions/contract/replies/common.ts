/** The fields that replies of several kinds share, and the shape of an error and of a page. */

import * as z from "zod";
import { ERROR_STATUS, type ErrorCode } from "../../rules/errors.ts";

/** Makes it a type error to leave a record's field out of its reply, unless it is named as `Hidden`. */
export type Showing<Stored, Hidden extends keyof Stored = never> = Record<Exclude<keyof Stored, Hidden>, z.ZodType> &
  z.ZodRawShape;

export const time = z.string().meta({ format: "date-time" });
export const createdAt = time.describe("When it was made.");
export const updatedAt = time.describe("When it was last changed.");
export const createdBy = z.string().describe("Who made it: `root`, a key's id, or `trust:` and a trust's id.");
export const errorCode = z.enum(Object.keys(ERROR_STATUS) as ErrorCode[]);
export const details = z
  .array(
    z.object({
      field: z.string().describe("The field's name, with dots for a nested one."),
      message: z.string().describe("What is wrong with it."),
    }),
  )
  .describe("With `invalid_request`: each bad field.");
export const metadata = z.record(z.string(), z.unknown());

export const success = z.object({ success: z.literal(true).describe("Always true.") });

export const scope = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("all") }),
  z.object({ kind: z.literal("read_only") }),
  z.object({ kind: z.literal("restricted"), resources: z.record(z.string(), z.array(z.string())) }),
]);

export const allowance = z.object({
  limit: z.int().describe("The limit's size."),
  remaining: z.int().describe("How much of it is left."),
  resets_at: time.nullable().describe("When it starts again, if it does."),
});
export const remaining = z.object({
  rate_limit: allowance.nullable().describe("What is left of its rate limit."),
  quota: allowance.nullable().describe("What is left of its quota."),
  credits: z.int().nullable().describe("The balance, or null unless it is prepaid."),
});

export const credits = z.object({ credits: z.int().describe("The balance just after the change.") });

export const balance = z.int().describe("Its credits, which it keeps also while it isn't prepaid.");

export const limitMet = z
  .string()
  .optional()
  .describe(
    "The limit that refused: `rate_limit`, `quota`, `credits` or a named limit's name. An account's has " +
      "`account_` in front. Of several, it is the one that takes longest to lift.",
  );
export const retryAfter = z
  .int()
  .optional()
  .describe("The seconds until that limit lifts. It is absent if waiting won't help.");

export const error = z.object({
  error: errorCode.describe("A code that stays the same from release to release."),
  message: z.string().describe("What went wrong, for a person to read."),
  request_id: z.string().describe("The request's id, under which the service logged it."),
  details: details.optional(),
  key_id: z.string().optional().describe("With `already_done`: the key that the first request made or changed."),
  trust_id: z.string().optional().describe("With `already_done`: the trust that the first request made."),
  account_id: z
    .string()
    .optional()
    .describe("With `already_done`: the account that the first request made or changed."),
  limit: limitMet,
  retry_after: retryAfter,
});

export function pageOf<T extends z.ZodType>(
  item: T,
): z.ZodObject<{ data: z.ZodArray<T>; next_cursor: z.ZodNullable<z.ZodString> }> {
  return z.object({
    data: z.array(item).describe("The page's items."),
    next_cursor: z
      .string()
      .nullable()
      .describe(
        "Send this as `cursor` for the next page. It is null on the last. A page before that can be short or empty.",
      ),
  });
}
