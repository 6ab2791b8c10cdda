/** What the components' arguments must be. It loads no Pulumi, so that the build can make the plugin's schema from it. */
import * as z from "zod";
import { keyFormat } from "../../functions/rules/settings/settings.ts";
import { SHARING_DELAY } from "../../functions/rules/sharing-delay.ts";

const RETENTION_DAYS = [
  1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];

export const logRetentionDays = z
  .literal(RETENTION_DAYS, `must be one that CloudWatch offers: ${RETENTION_DAYS.join(", ")}`)
  .default(30)
  .describe("How many days the functions' logs are kept.");

const MEMORY_RULE = "must be a whole number of megabytes from 128 to 10240";
const memorySize = z.int(MEMORY_RULE).min(128, MEMORY_RULE).max(10_240, MEMORY_RULE);

export function arnOf(what: string, service: string, resource: string): z.ZodString {
  const rule = `must be the ARN of ${what}`;
  return z.string(rule).regex(new RegExp(`^arn:[\\w-]+:${service}:[\\w-]+:\\d{12}:${resource}$`), rule);
}

/** Not an alias: an IAM policy that names one grants nothing on its key. */
const kmsKeyArn = arnOf("a KMS key, not of an alias", "kms", "key/[\\w-]+");

export const alarmTopicArn = arnOf("a standard SNS topic", "sns", "[\\w-]+");

/** For an argument that decides which resources exist, and so can't wait for an output. */
const plainFlag = z.boolean("must be true or false, and not an output").default(true);

export const domain = z
  .strictObject({
    name: z
      .string()
      .toLowerCase()
      .regex(/^(?:[a-z0-9-]{1,63}\.)+[a-z0-9-]{2,63}$/, "must be a host name such as keys.example.com")
      .describe("The host name, such as `keys.example.com`."),
    certificateArn: arnOf("an ACM certificate", "acm", "certificate/[\\w-]+").describe(
      "An issued ACM certificate for the name, in the service's own region.",
    ),
    hostedZoneId: z
      .string()
      .regex(/^Z[A-Z0-9]+$/, "must be the id of a Route 53 zone, such as Z0123456789ABC")
      .optional()
      .describe("The Route 53 zone to put the name in. Without it, the DNS record is yours to make."),
  })
  .describe("A custom domain for the service. The gateway's own address stays open too.");

/** As many as fit in the table's policy. */
const MOST_ACCOUNTS = 100;
const ACCOUNT_RULE = 'must be an AWS account id: 12 digits, in quotes, such as "123456789012"';
const ORGANIZATION_RULE = "must be the id of an AWS organization, such as o-a1b2c3d4e5";

const sharing = z.object({
  accounts: z
    .array(z.string(ACCOUNT_RULE).regex(/^\d{12}$/, ACCOUNT_RULE))
    .max(MOST_ACCOUNTS, `may list at most ${MOST_ACCOUNTS} accounts; for more, give organizationId`)
    .optional()
    .describe(`Up to ${MOST_ACCOUNTS} AWS account ids.`),
  organizationId: z
    .string(ORGANIZATION_RULE)
    .regex(/^o-[a-z0-9]{10,32}$/, ORGANIZATION_RULE)
    .optional()
    .describe("Lets in every AWS account of this organization, such as o-a1b2c3d4e5."),
});

export const sharedWith = sharing
  .strict()
  .refine(
    ({ accounts, organizationId }) => accounts?.length || organizationId,
    "must have accounts or an organizationId; leave it out to share with nobody",
  )
  .describe(`Other AWS accounts whose authorizers may use this service's reference. ${SHARING_DELAY}`);

const THROTTLE_RULE = "must be at least 1, or the gateway would refuse every request";

export const SERVICE_DEPLOYMENT = {
  throttle: z
    .strictObject({
      rate: z.number().min(1, THROTTLE_RULE).default(500).describe("Requests a second."),
      burst: z.int().min(1, THROTTLE_RULE).default(1000).describe("Requests at once."),
    })
    .prefault({})
    .describe(
      "The gateway's limit on calls to the management API. It counts verify calls, and not an authorizer's " +
        "checks.",
    ),
  kmsKeyArn: kmsKeyArn
    .optional()
    .describe(
      "Your own KMS key for the table, by its key ARN. Its key policy must let IAM policies grant " +
        "`kms:Decrypt`. Default: one that AWS owns.",
    ),
  alarmTopicArn: alarmTopicArn.optional().describe("The SNS topic that the alarms notify."),
  logRetentionDays,
  memorySize: memorySize.default(512).describe("Megabytes for the management API's function."),
  rootKeyVersion: z
    .int()
    .min(1)
    .default(1)
    .describe("Change it to replace the root key. The keys that the old one made go on working."),
};

export const SERVICE_FLAGS = z.object({
  deletionProtection: plainFlag.describe("While true, neither Pulumi nor AWS will delete or replace the table."),
  usageHistory: plainFlag.describe(
    "Whether checks are counted from their log lines, here and in every authorizer. For seldom-used keys that " +
      "costs more than the checks do.",
  ),
});

/** Not strict, so that a service of a later release can add to its reference. */
export const reference = z
  .object(
    {
      tableArn: arnOf("a DynamoDB table", "dynamodb", "table/[\\w.-]+").describe("The service's table."),
      kmsKeyArn: kmsKeyArn.optional().describe("The table's KMS key, if it isn't one that AWS owns."),
      keyFormat,
      usageHistory: z.boolean().default(false).describe("Whether the service keeps usage history."),
      alarmTopicArn: SERVICE_DEPLOYMENT.alarmTopicArn,
      sharedWith: sharing.optional().describe("The other AWS accounts that may use the service."),
    },
    "must be a KeyService, or its reference output",
  )
  .describe("A KeyService's reference: all that an authorizer needs to know of it. It holds no secret.");

const API_ID_RULE = "must be the id of an API, such as a1b2c3d4e5";

export const AUTHORIZER_DEPLOYMENT = {
  apiId: z
    .string(API_ID_RULE)
    .regex(/^[\w-]+$/, API_ID_RULE)
    .describe("The id of the API to protect."),
  memorySize: memorySize
    .default(256)
    .describe(
      "Megabytes for the authorizer's function, which also set its share of a CPU. Imported bcrypt keys may " +
        "need more.",
    ),
  logRetentionDays,
  alarmTopicArn: alarmTopicArn
    .optional()
    .describe("In another AWS account or region than the service's: an SNS topic there, for this function's alarms."),
};

export const AUTHORIZER_FLAGS = z.object({
  usageHistory: plainFlag.describe(
    "Whether this API's checks count in usage history, if the service keeps any. That declares a usage " +
      "function, a subscription to the authorizer's log, and alarms.",
  ),
});

export const corsOrigin = z
  .string()
  .regex(/^(?:\*|https?:\/\/[a-z0-9.-]+(?::\d+)?)$/, "must be * or one origin, such as https://app.example.com")
  .default("*")
  .describe("The one origin whose pages may read a refusal, such as `https://app.example.com`.");

export const REST_FLAGS = z.object({
  gatewayResponses: plainFlag.describe(
    "Whether to set the API's `UNAUTHORIZED`, `ACCESS_DENIED`, `AUTHORIZER_FAILURE` and " +
      "`AUTHORIZER_CONFIGURATION_ERROR` responses. An API has one of each, so set this to false if it has its " +
      "own, or another authorizer's.",
  ),
});
