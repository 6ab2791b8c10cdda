/** Reads and validates what a request sends. */
import { unescape as percentDecode } from "node:querystring";
import type { APIGatewayProxyEventV2 } from "aws-lambda";
import type * as z from "zod";
import { headerValues } from "../check/headers-and-query.ts";
import { nothing } from "../contract/requests.ts";
import { MAX_BODY_BYTES, type Route } from "../contract/route-table.ts";
import { invalidField, invalidFields, quotable, Refusal } from "../rules/errors.ts";
import { problemsOf } from "../rules/settings/shared-schemas.ts";
import { groupsOf } from "../runtime/batches.ts";
import { readJson } from "../runtime/text.ts";

const MAX_ID_LENGTH = 64;

export function validate<S extends z.ZodType>(schema: S, value: unknown, whole: string): z.output<S> {
  const result = schema.safeParse(value);
  if (!result.success) throw invalidFields(problemsOf(result.error, whole));
  return result.data;
}

export function bodyBytes(event: APIGatewayProxyEventV2, route: Route): Buffer {
  const bytes = Buffer.from(event.body ?? "", event.isBase64Encoded ? "base64" : "utf8");
  const most = route.maxBodyBytes ?? MAX_BODY_BYTES;
  if (bytes.length > most) throw new Refusal("too_large", `The body has ${bytes.length} bytes, and may have ${most}.`);
  return bytes;
}

/** A body is JSON whatever its Content-Type, which `curl -d` gets wrong. No body reads as `{}`. */
export function readBody(bytes: Buffer, route: Route): unknown {
  const json = bytes.length === 0 ? { value: {} } : readJson(bytes);
  if ("problem" in json) throw invalidField("body", json.problem);
  return validate(route.body ?? nothing, json.value, "body");
}

/** `metadata.tier=gold` reads as `{metadata: {tier: "gold"}}`. */
function nested(parameters: URLSearchParams): Record<string, unknown> {
  const groups = groupsOf([...parameters], ([name]) => name.split(".")[0] ?? "");
  return Object.fromEntries(
    groups.map((group) => {
      const outer = group[0]?.[0].split(".")[0] ?? "";
      if (group.every(([name]) => name === outer)) return [outer, parameters.get(outer)];
      return [outer, Object.fromEntries(group.map(([name, value]) => [name.slice(outer.length + 1), value]))];
    }),
  );
}

export function readQuery(event: APIGatewayProxyEventV2, route: Route): unknown {
  const parameters = new URLSearchParams(event.rawQueryString ?? "");
  const query = validate(route.query ?? nothing, nested(parameters), "query");
  const repeated = [...parameters.keys()].find((name) => parameters.getAll(name).length > 1);
  if (repeated) throw invalidField(quotable(repeated), "may be given only once");
  return query;
}

/**
 * Reads an id from the path. One that is too long becomes "", which finds nothing, since DynamoDB would reject it as a
 * key.
 */
export function readId(event: APIGatewayProxyEventV2, name: "id" | "token_id"): string {
  const id = event.pathParameters?.[name] ?? "";
  return id.length > MAX_ID_LENGTH ? "" : id;
}

export function readIdempotencyKey(event: APIGatewayProxyEventV2, route: Route): string | undefined {
  const value = headerValues(event, "idempotency-key").join(",");
  if (!route.honoursIdempotencyKey || !value) return undefined;
  if (value.length > 255) throw invalidField("Idempotency-Key", "may hold at most 255 characters");
  return value;
}

/**
 * Reads the `Keyward-Route` header. The route is only shown among a key's refusals, so a bad value is cleaned up and
 * never refused.
 */
export function readVerifiedRoute(event: APIGatewayProxyEventV2): string | null | undefined {
  const value = headerValues(event, "keyward-route").join(",");
  if (!value) return undefined;
  return value === "-" ? null : quotable(percentDecode(value));
}
