/** Turns a JSON Schema into the rows of a table of fields. */
import { code, codeList, linkTo, pathInto, type Row } from "./markdown.ts";

export interface Schema {
  type?: string | string[];
  description?: string;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema | boolean;
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
  format?: string;
  pattern?: string;
  maxLength?: number;
  maxItems?: number;
  $ref?: string;
}

/** Objects that have a section of their own, by its heading. Other tables link to it. */
export type NamedObjects = Record<string, Schema>;

/** An enum with more choices than this has a table of its own. */
const MOST_CHOICES = 8;

function formsOf(schema: Schema): Schema[] {
  const types = Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : undefined;
  return (schema.anyOf ?? schema.oneOf ?? types)?.flatMap(formsOf) ?? [schema];
}

/** The fields of an object, or of the objects in a list or map. Of a choice of objects, it gives those of all. */
export function fieldsOf(schema: Schema): Record<string, Schema> {
  const all = formsOf(schema).map(({ properties, items, additionalProperties: values }) => {
    const inner = items ?? (typeof values === "object" ? values : undefined);
    return properties ?? (inner ? fieldsOf(inner) : {});
  });
  const fields: Record<string, Schema> = {};
  for (const [name, field] of all.flatMap(Object.entries<Schema>)) {
    const earlier = fields[name];
    fields[name] = earlier ? { ...earlier, anyOf: [...formsOf(earlier), field] } : field;
  }
  return fields;
}

export function nameOf(schema: Schema, named: NamedObjects): string | undefined {
  const signature = (one: Schema): string => Object.keys(fieldsOf(one)).sort().join();
  const reference = formsOf(schema.items ?? schema).find(({ $ref }) => $ref)?.$ref;
  return Object.keys(named).find(
    (name) =>
      reference?.toLowerCase().endsWith(name.replace(" ", "").toLowerCase()) ??
      signature(named[name] as Schema) === signature(schema),
  );
}

function typeOfForm(form: Schema, objectName: string): string {
  const choices = form.enum ?? (form.const === undefined ? [] : [form.const]);
  if (choices.length > 0 && choices.length <= MOST_CHOICES) return codeList(choices.map(String), "or");
  if (form.items) return `list of ${typeOf(form.items, objectName)}${form.maxItems ? ` (up to ${form.maxItems})` : ""}`;
  const values = form.additionalProperties;
  if (typeof values === "object" && Object.keys(values).length > 0) return `map of ${typeOf(values, objectName)}`;
  if (form.type === "object" || form.$ref) return objectName;
  if (form.format === "date-time") return "time";
  if (form.pattern?.includes("smhd")) return "duration";
  return form.maxLength ? `string (up to ${form.maxLength} characters)` : String(form.type ?? "any");
}

function typeOf(schema: Schema, objectName: string): string {
  return [...new Set(formsOf(schema).map((form) => typeOfForm(form, objectName)))].join(" or ");
}

function descriptionOf(schema: Schema): string {
  const own = schema.description ?? formsOf(schema).find(({ description }) => description)?.description ?? "";
  const isUnsaid = own && ![undefined, ""].includes(schema.default as string) && !own.includes("Default:");
  return isUnsaid ? `${own} Default: ${code(String(schema.default))}.` : own;
}

/** A nested field follows its parent. One with no description gets an empty cell. */
export function rowsOf(schema: Schema, named: NamedObjects, under = ""): Row[] {
  return Object.entries(fieldsOf(schema)).flatMap(([name, field]): Row[] => {
    const objectName = nameOf(field, named);
    const type = typeOf(field, objectName ? linkTo(objectName, objectName.toLowerCase()) : "object");
    const row: Row = [under + name, type, descriptionOf(field)];
    return [row, ...(objectName ? [] : rowsOf(field, named, pathInto(under + name, type)))];
  });
}
