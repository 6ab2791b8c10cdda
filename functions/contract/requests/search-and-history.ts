/** The queries of search, usage history and the audit log. */

import * as z from "zod";
import { MAX_TOKEN_LENGTH } from "../../rules/keys/token.ts";
import * as field from "../../rules/settings/shared-schemas.ts";
import { STEPS } from "../../rules/usage-history.ts";
import { accountId, atMostOne, limitUpTo, listed, NEXT_PAGE, paging } from "./common.ts";

const MAX_TOTALS = 1000;

export const search = z.strictObject({
  query: z
    .string()
    .trim()
    .min(1, "may not be empty")
    .max(MAX_TOKEN_LENGTH, `may hold at most ${MAX_TOKEN_LENGTH} characters`)
    .describe(
      "A token or its start, which may end in `****`, or a key's id, or the start of an account's id or of a word of a name.",
    ),
  limit: paging.limit,
  cursor: field.text(500).optional().describe(NEXT_PAGE),
});

export const getUsage = z
  .strictObject({
    key_id: field.text(64).optional().describe("Counts this key alone."),
    account_id: accountId
      .optional()
      .describe("Counts this account and those below it. Default: the credential's account."),
    from: field.instant.optional().describe("The start of the span. Default: 24 hours before `to`."),
    to: field.instant.optional().describe("The end of the span, which is not itself counted. Default: now."),
    step: z
      .enum(STEPS)
      .optional()
      .describe(
        "The length of each row, in UTC. The span is widened to whole steps. Hours are kept for 35 days, and days " +
          "for 400. Default: `hour` for a recent span of up to 2 days, and otherwise `day`.",
      ),
    by: z
      .enum(["key", "account"])
      .optional()
      .describe(
        "Gives a total for each key, or for each account directly below, in place of the steps. The busiest come " +
          "first, and idle ones are left out.",
      ),
    limit: limitUpTo(MAX_TOTALS, MAX_TOTALS).describe(
      "With `by`: the most rows to give, up to 1,000, which is the default.",
    ),
  })
  .check(atMostOne("key_id", "account_id"), atMostOne("key_id", "by"));
export const listEvents = z.strictObject({
  ...paging,
  account_id: listed,
  key_id: field.text(64).optional().describe("Lists this key's events, in place of an account's."),
  actor: field
    .text(100)
    .optional()
    .describe("Only the events of this actor: `root`, a key's id, or `trust:` and a trust's id."),
  action: field.text(100).optional().describe("Only events with this action, such as `key.rotated`."),
});
