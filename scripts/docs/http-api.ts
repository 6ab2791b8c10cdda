/** The reference for the management API, from its OpenAPI document. */
import { jsonSchema, openApiDocument } from "../../functions/api/openapi.ts";
import { ACTION_DESCRIPTIONS, ERROR_DESCRIPTIONS } from "../../functions/contract/descriptions.ts";
import * as reply from "../../functions/contract/replies.ts";
import * as request from "../../functions/contract/requests.ts";
import { ROUTES, type Route, routeKeyOf } from "../../functions/contract/route-table.ts";
import { ERROR_STATUS, type ErrorCode } from "../../functions/rules/errors.ts";
import * as field from "../../functions/rules/settings/shared-schemas.ts";
import { fieldsOf, type NamedObjects, nameOf, rowsOf, type Schema } from "./json-schema.ts";
import { code, codeList, linkTo, paragraphs, type Row, table } from "./markdown.ts";

type Content = { content: { "application/json": { schema: Schema } } };

interface Operation {
  description?: string;
  parameters: { name: string; in: string; description?: string; schema: Schema }[];
  requestBody?: Content;
  responses: Record<number, Content>;
}

const PATHS = openApiDocument().paths as Record<string, Record<string, Operation>>;

const OBJECTS: NamedObjects = {
  Key: jsonSchema(reply.key, "output"),
  Account: jsonSchema(reply.account, "output"),
  Trust: jsonSchema(reply.trust, "output"),
  "Audit event": jsonSchema(reply.auditEvent, "output"),
  Scope: jsonSchema(field.scope, "input"),
  "Rate limit": jsonSchema(field.rateLimit, "output"),
  Quota: jsonSchema(field.quota, "output"),
  "Named limit": jsonSchema(field.namedLimit, "output"),
  Allowance: jsonSchema(reply.allowance, "output"),
  "Imported key": jsonSchema(request.importedKey, "input"),
  Error: jsonSchema(reply.error, "output"),
};

/** The route whose request describes a record's settings, so that no other table has to. */
const CREATES: Record<string, Route> = {
  Key: ROUTES.createKey,
  "Imported key": ROUTES.createKey,
  Account: ROUTES.createAccount,
  Trust: ROUTES.createTrust,
};

const SECTIONS: [heading: string, paths: RegExp, create?: Route][] = [
  ["Keys", /^\/v1\/key/, ROUTES.createKey],
  ["Accounts", /^\/v1\/accounts/, ROUTES.createAccount],
  ["Trusts", /^\/v1\/trusts/, ROUTES.createTrust],
  ["Search and history", /^\/v1\/(?:search|usage|audit)/],
  ["The service", /./],
];

/** A table of fields, in which those that `create` has described already are only named. */
function fieldTable(heading: string, schema: Schema, create?: Route, skipped: string[] = []): string {
  const described = new Map(
    rowsOf(create?.body ? jsonSchema(create.body, "input") : {}, OBJECTS).map(([name, , text]) => [name, text]),
  );
  const rows = rowsOf(schema, OBJECTS).filter(([name]) => !skipped.includes(name.split(".")[0] as string));
  const isRepeat = ([name, , text]: Row): boolean => described.has(name) && [described.get(name), ""].includes(text);
  const repeats = rows.filter(isRepeat).map(([name]) => name);
  const own = rows.filter((row) => !isRepeat(row));
  const blank = own.find(([, , text]) => !text);
  if (blank) throw new Error(`The field ${blank[0]} needs a .describe() in its schema.`);
  const isRequired = (name: string): boolean =>
    heading !== "Reply" && heading !== "Field" && Boolean(schema.required?.includes(name));
  const topRepeats = repeats.filter((name) => !name.includes("."));
  return paragraphs(
    create && topRepeats.length > 0 && `As in ${linkTo(routeKeyOf(create))}: ${codeList(topRepeats)}.`,
    table(
      [heading, "Type", "Meaning"],
      own.map(([name, type, text]) => [code(name), isRequired(name) ? `${type}, required` : type, text]),
    ),
  );
}

function replyOf(schema: Schema, status: number): string {
  const fields = Object.keys(fieldsOf(schema));
  const link = (name: string): string => linkTo(name, name.toLowerCase());
  const listed = fields.includes("next_cursor") && schema.properties?.data && nameOf(schema.properties.data, OBJECTS);
  if (listed) return `It answers ${status} with a [page](#lists) in which each item is one ${link(listed)}.`;
  if (fields.join() === "success") return `It answers ${status} with \`{"success": true}\`.`;
  const baseFields = (name: string): string[] => Object.keys(fieldsOf(OBJECTS[name] as Schema));
  const base = Object.keys(CREATES).find((name) => baseFields(name).every((one) => fields.includes(one)));
  const rest = fieldTable("Reply", schema, undefined, base ? baseFields(base) : []);
  const what = [base && `the ${link(base)}`, rest && "these fields"].filter(Boolean).join(" and ");
  return paragraphs(`It answers ${status}${what && ` with ${what}`}${rest ? ":" : "."}`, rest);
}

function accessOf({ access }: Route): string {
  if (access === "public") return "no credential";
  return access === "any" ? "any valid credential" : `the role ${code(access)}`;
}

function sectionOf(route: Route, create: Route | undefined): string {
  const operation = PATHS[route.path]?.[route.method.toLowerCase()] as Operation;
  const parameters = (place: string): Schema => {
    // The page's introduction describes the two headers that many routes take.
    const given = operation.parameters.filter(
      (one) => one.in === place && !/^(?:Idempotency-Key|Keyward-Account)$/.test(one.name),
    );
    return {
      properties: Object.fromEntries(given.map(({ name, description, schema }) => [name, { description, ...schema }])),
    };
  };
  const status = route.status ?? 200;
  const body = operation.requestBody?.content["application/json"].schema ?? {};
  const repeatable = route.honoursIdempotencyKey ? " It takes an [`Idempotency-Key`](#repeating-a-request)." : "";
  return paragraphs(
    `### ${routeKeyOf(route)}`,
    `**${route.summary}.** It needs ${accessOf(route)}.${repeatable}`,
    operation.description,
    fieldTable("Query", parameters("query")),
    fieldTable("Header", parameters("header")),
    fieldTable("Body", body, route === create ? undefined : create),
    replyOf((operation.responses[status] as Content).content["application/json"].schema, status),
  );
}

export function routes(): string {
  const sections = SECTIONS.map(([heading, , create]) => ({
    heading,
    create,
    own: Object.values<Route>(ROUTES).filter(
      ({ path }) => SECTIONS.find(([, paths]) => paths.test(path))?.[0] === heading,
    ),
  }));
  const index = sections.flatMap(({ own }) => own.map((one) => [linkTo(routeKeyOf(one)), one.access, one.summary]));
  return paragraphs(
    "## Routes",
    table(["Route", "Least role", "Use it to"], index),
    ...sections.flatMap(({ heading, own, create }) => [`## ${heading}`, ...own.map((one) => sectionOf(one, create))]),
    "## Objects",
    ...Object.entries(OBJECTS).flatMap(([name, schema]) => [`### ${name}`, fieldTable("Field", schema, CREATES[name])]),
  );
}

export function errorCodes(): string {
  const rows = Object.entries(ERROR_STATUS).map(([name, status]) => [
    String(status),
    code(name),
    ERROR_DESCRIPTIONS[name as ErrorCode],
  ]);
  return table(["Status", "Code", "Meaning"], rows);
}

export function auditActions(): string {
  return table(
    ["Action", "Meaning"],
    Object.entries(ACTION_DESCRIPTIONS).map(([action, text]) => [code(action), text]),
  );
}
