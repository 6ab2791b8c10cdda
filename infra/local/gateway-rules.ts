/** What API Gateway demands of a function's reply. The local gateway is as strict, so that a mistake shows here first. */
import { validateHeaderName, validateHeaderValue } from "node:http";
import * as z from "zod";
import type { Answer } from "./http.ts";
import type { Invocation } from "./lambda.ts";

const MAX_RESOURCE_LENGTH = 512;

const scalar = z.union([z.string(), z.number(), z.boolean()]);
const oneOrMore = (one: z.ZodString): z.ZodType<string[]> =>
  z.union([one, z.array(one)]).transform((given) => [given].flat());

const authorizerReply = z.strictObject({
  principalId: z.string(),
  policyDocument: z.object({
    Version: z.literal("2012-10-17"),
    Statement: z.array(
      z.object({
        Effect: z.enum(["Allow", "Deny"]),
        Action: oneOrMore(z.string()),
        Resource: oneOrMore(z.string().max(MAX_RESOURCE_LENGTH)),
      }),
    ),
  }),
  context: z.record(z.string(), scalar.transform(String)).default({}),
  usageIdentifierKey: z.string().optional(),
});

export type Authorization =
  | { outcome: "UNAUTHORIZED" | "AUTHORIZER_CONFIGURATION_ERROR"; context?: undefined }
  | { outcome: "ALLOWED" | "ACCESS_DENIED"; context: Record<string, string> };

/** In a policy `*` crosses slashes. */
function matches(pattern: string, text: string): boolean {
  const source = pattern
    .replace(/[.+^${}()|[\]\\]/g, "\\$&")
    .replaceAll("?", ".")
    .replaceAll("*", ".*");
  return new RegExp(`^${source}$`, "s").test(text);
}

/** How a REST API reads its authorizer's reply. */
export function judgeAuthorizer(invocation: Invocation, methodArn: string): Authorization {
  if ("errorMessage" in invocation)
    return { outcome: invocation.errorMessage === "Unauthorized" ? "UNAUTHORIZED" : "AUTHORIZER_CONFIGURATION_ERROR" };
  const reply = authorizerReply.safeParse(invocation.result);
  if (!reply.success) return { outcome: "AUTHORIZER_CONFIGURATION_ERROR" };
  const { principalId, policyDocument, context } = reply.data;
  const effects = policyDocument.Statement.filter(
    ({ Action, Resource }) =>
      Action.some((one) => matches(one, "execute-api:Invoke")) && Resource.some((one) => matches(one, methodArn)),
  ).map(({ Effect }) => Effect);
  const isAllowed = effects.includes("Allow") && !effects.includes("Deny");
  return { outcome: isAllowed ? "ALLOWED" : "ACCESS_DENIED", context: { ...context, principalId } };
}

const proxyReply = z.strictObject({
  statusCode: z.int().min(200).max(599),
  headers: z.record(z.string(), scalar.transform(String)).default({}),
  body: z.string().default(""),
  isBase64Encoded: z.boolean().default(false),
});

/** The answer that a proxy integration's reply stands for, or undefined when the function failed or it is malformed. */
export function judgeIntegration(invocation: Invocation): Answer | undefined {
  const reply = "result" in invocation ? proxyReply.safeParse(invocation.result).data : undefined;
  if (!reply) return undefined;
  try {
    for (const [name, value] of Object.entries(reply.headers)) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
  } catch {
    return undefined;
  }
  return {
    status: reply.statusCode,
    headers: reply.headers,
    body: Buffer.from(reply.body, reply.isBase64Encoded ? "base64" : "utf8"),
  };
}
