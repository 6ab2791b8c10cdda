/** The replies of search, usage history and the audit log. */

import * as z from "zod";
import { account } from "./accounts.ts";
import { pageOf, time } from "./common.ts";
import { key, problem } from "./keys.ts";

export const refusals = z.object({
  data: z
    .array(
      z.object({
        at: time.describe("When the check was made."),
        reason: z
          .string()
          .describe("The code of the key's `problem`, or `wrong_environment`, or the error code that the caller got."),
        route: z.string().nullable().describe("The route that was called."),
        source_ip: z.string().nullable().describe("The caller's address. For a verify call, this is its `ip`."),
        token_prefix: z.string().nullable().describe("The first characters of the token that was sent."),
      }),
    )
    .describe("The latest 20 refusals, newest first."),
});

const counts = z.object({
  valid: z.number().describe("How many checks passed."),
  cost: z.number().describe("What the checks that passed spent."),
  refused: z.record(z.string(), z.number()).describe("How many checks were refused, by reason."),
});

export const usageStep = counts.extend({ start: time.describe("Without `by`: when the step starts.") });
export const keyTotal = counts.extend({
  key_id: z.string().describe("With `by=key`: the key, which may have been deleted since."),
});
export const accountTotal = counts.extend({
  account_id: z
    .string()
    .describe(
      "With `by=account`: an account directly below with all its descendants, or the account itself for its " +
        "own keys.",
    ),
  deleted: z.literal(true).optional().describe("Says that this account is gone, and that its id may be another's now."),
});

export const usage = z.object({
  data: z
    .union([z.array(usageStep), z.array(keyTotal), z.array(accountTotal)])
    .describe("A row for every step, oldest first, or with `by` the totals."),
  truncated: z.literal(true).optional().describe("With `by`: says that `limit` left some quieter rows out."),
});

export const searchResult = z.union([
  z.object({
    key: key.describe("A key that was found."),
    problem,
    matched_by: z.enum(["token", "id", "prefix", "name"]).optional().describe("What of the key the query matched."),
  }),
  z.object({ account: account.describe("An account that was found, in place of a key.") }),
]);

export const searchResults = pageOf(searchResult).extend({
  incomplete: z
    .literal(true)
    .optional()
    .describe(
      "Says that the service is still indexing its table after a deploy, so older keys and accounts may be " +
        "missing.",
    ),
});

export const auditEvent = z.object({
  id: z.string().describe("The event's id."),
  action: z.string().describe("What was done, such as `key.rotated`."),
  account_id: z.string().describe("The account that was changed, or that holds the key or trust."),
  key_id: z.string().nullable().describe("The key that was changed, if it was a key."),
  trust_id: z.string().nullable().describe("The trust that was changed, if it was a trust."),
  name: z.string().describe("The name of the key, account or trust at the time."),
  changes: z
    .record(
      z.string(),
      z.object({ from: z.unknown().describe("The value before."), to: z.unknown().describe("The value after.") }),
    )
    .describe("Each field that changed."),
  actor: z
    .string()
    .describe("Who did it: `root`, a key's id, `trust:` and a trust's id, or `keyward` for the service itself."),
  actor_name: z.string().describe("The acting key's name, or the JWT's subject."),
  source_ip: z.string().nullable().describe("The address that the request came from."),
  request_id: z.string().describe("The request's id, under which the service logged it."),
  created_at: time.describe("When it happened."),
});
