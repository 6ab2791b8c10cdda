import * as z from "zod";
import { ACTION_DESCRIPTIONS, ERROR_DESCRIPTIONS, ROUTE_DESCRIPTIONS } from "../contract/descriptions.ts";
import { error } from "../contract/replies.ts";
import { importedKey } from "../contract/requests.ts";
import { ROUTES, type Route, type RouteName } from "../contract/route-table.ts";

type Json = Record<string, unknown>;

export function jsonSchema(schema: z.ZodType, io: "input" | "output"): Json {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io, unrepresentable: "any" });
  return rest;
}

function content(schema: Json): Json {
  return { "application/json": { schema } };
}

/** OpenAPI sends each entry of an object as a parameter of its own, so the entries' names are given in full. */
function dotted(name: string, { description }: Json): Json {
  return {
    type: "object",
    description,
    propertyNames: { pattern: `^${name}\\.` },
    additionalProperties: { type: "string" },
  };
}

function parametersOf(route: Route): Json[] {
  const query = (route.query ? jsonSchema(route.query, "input").properties : {}) as Record<string, Json>;
  const parameters: Json[] = Object.entries(query).map(([name, schema]) => ({
    name,
    in: "query",
    schema: schema.type === "object" ? dotted(name, schema) : schema,
  }));
  for (const [, name] of route.path.matchAll(/\{(\w+)\}/g))
    parameters.push({ name, in: "path", required: true, schema: { type: "string" } });
  if (route.honoursIdempotencyKey) {
    const description = "Any text of your own. A repeat with the same text changes nothing, and gets `already_done`.";
    parameters.push({ name: "Idempotency-Key", in: "header", description, schema: { type: "string", maxLength: 255 } });
  }
  if (route === ROUTES.verifyKey) {
    const description =
      "The route that the key was sent to, percent-encoded, or `-` for none. The key's refusals show it.";
    parameters.push({ name: "Keyward-Route", in: "header", description, schema: { type: "string" } });
  }
  if (route.access !== "public") {
    const description = "With a JWT: the account whose trusts it is matched against. Default: `root`.";
    parameters.push({ name: "Keyward-Account", in: "header", description, schema: { type: "string" } });
  }
  return parameters;
}

function operationOf(operationId: RouteName, route: Route): Json {
  const body = route.body && jsonSchema(route.body, "input");
  return {
    operationId,
    summary: route.summary,
    description: ROUTE_DESCRIPTIONS[operationId],
    ...(route.access === "public" ? { security: [] } : { "x-role": route.access }),
    parameters: parametersOf(route),
    ...(body && { requestBody: { required: "required" in body, content: content(body) } }),
    responses: {
      [route.status ?? 200]: { description: "Done.", content: content(jsonSchema(route.reply, "output")) },
      default: { description: "Refused, or failed.", content: content({ $ref: "#/components/schemas/Error" }) },
    },
  };
}

function listOf(heading: string, descriptions: Record<string, string>): string {
  return [`## ${heading}`, ...Object.entries(descriptions).map(([name, text]) => `- \`${name}\`: ${text}`)].join("\n");
}

export function openApiDocument(): Json {
  const paths: Record<string, Json> = {};
  for (const [name, route] of Object.entries<Route>(ROUTES)) {
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operationOf(name as RouteName, route) };
  }
  return {
    openapi: "3.1.0",
    info: {
      title: "Keyward management API",
      version: "1",
      description: `${listOf("Error codes", ERROR_DESCRIPTIONS)}\n\n${listOf("Audit actions", ACTION_DESCRIPTIONS)}`,
    },
    security: [{ bearer: [] }, { apiKey: [] }],
    paths,
    components: {
      schemas: { Error: jsonSchema(error, "output"), ImportedKey: jsonSchema(importedKey, "input") },
      securitySchemes: {
        bearer: { type: "http", scheme: "bearer", description: "A key, or a JWT that matches a trust." },
        apiKey: { type: "apiKey", in: "header", name: "x-api-key" },
      },
    },
  };
}
