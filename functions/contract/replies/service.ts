/** The replies about the service itself, and about the credential. */

import * as z from "zod";
import { ENVIRONMENTS } from "../../rules/keys/environment.ts";
import { ROLES } from "../../rules/keys/key.ts";
import { MIGRATION_STATES, OVERDUE_MINUTES, UPKEEP_STATES } from "../../rules/upkeep-health.ts";
import { scope, time } from "./common.ts";

export const identity = z.object({
  kind: z.enum(["root", "key", "jwt"]).describe("What kind of credential it is."),
  actor: z.string().describe("What the audit log calls it."),
  name: z.string().describe("The key's name, or the JWT's subject."),
  account_id: z.string().describe("Its account."),
  role: z.enum(ROLES).nullable().describe("What it may do in Keyward."),
  scope: scope.describe("The most that it can hand out."),
  environment: z.enum(ENVIRONMENTS).describe("A test key can manage only test keys."),
  expires_at: time.nullable().describe("When it stops working."),
  max_key_lifetime: z.string().nullable().describe("For a JWT: the longest that its keys may last."),
  allow_roles: z.boolean().describe("Whether it may give keys a role."),
  service_id: z.string().describe("Names the service's table, so it outlasts a change of URL or root key."),
});

export const settings = z.object({
  key_format: z
    .object({
      prefix: z.string().describe("What every new token starts with."),
      alphabet: z.string().describe("The characters of its random part."),
      length: z.int().describe("The length of its random part."),
      checksum: z.boolean().describe("Whether a checksum ends it."),
      displayLength: z.int().describe("How many of its first characters are shown."),
    })
    .describe("The shape of new tokens."),
  scope_catalog: z
    .record(z.string(), z.string())
    .nullable()
    .describe("The scopes that exist, with their descriptions. Null allows any scope."),
  plans: z.record(z.string(), z.int().nullable()).describe("The most keys on each plan. Null means unlimited."),
  issuers: z.array(z.string()).describe("The issuers that trusts may name."),
  usage_history: z.boolean().describe("While this is false, no checks or refusals are recorded."),
});
export const upkeep = z.object({
  state: z
    .enum(UPKEEP_STATES)
    .describe(
      "It is `ok` after a recent run, and `failing` if a job failed in that run. It is `waiting` between a deploy and " +
        `the first run, and \`overdue\` after ${OVERDUE_MINUTES} minutes with no run. On the local server it is \`on_demand\`.`,
    ),
  migration: z
    .enum(MIGRATION_STATES)
    .describe("It is `waiting` until upkeep's first run, and then `under_way` or `failing` until it is `done`."),
  deployed_at: time.nullable().describe("When the upkeep function was last deployed. It is null on the local server."),
  last_run_at: time.nullable().describe("When its last scheduled run ended, if one is on record."),
  failed_jobs: z
    .array(z.string())
    .describe("The jobs that failed in that run. Each is the `route` of a line in its log."),
});

export const health = z.object({ status: z.literal("ok").describe("Always `ok`.") });
export const openApiDocument = z.record(z.string(), z.unknown());
