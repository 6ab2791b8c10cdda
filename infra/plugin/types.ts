/** Turns zod schemas into the types of a Pulumi package's schema. One that it doesn't know stops the build. */
import * as z from "zod";
import { WRITTEN_AS } from "../../functions/rules/settings/shared-schemas.ts";
import { camelCase, inProgramWords } from "../../provider/lifecycle/inputs/camel-case.ts";
import { pluginType } from "../../provider/lifecycle/resource-types.ts";

export type Spec = Record<string, unknown>;

export interface ObjectSpec {
  properties: Record<string, Spec>;
  required: string[];
}

interface Unwrapped {
  core: z.core.$ZodType;
  isOptional: boolean;
  description?: string | undefined;
  fallback?: unknown;
}

const ANY = { $ref: "pulumi.json#/Any" };

function innerOf(schema: z.core.$ZodType): z.core.$ZodType | undefined {
  if (schema instanceof z.ZodPipe) return schema.in instanceof z.ZodTransform ? schema.out : schema.in;
  return (schema._zod.def as { innerType?: z.core.$ZodType }).innerType;
}

/** What a person writes, with the defaults, transforms and the like taken off it. The outermost description wins. */
function unwrapped(schema: z.core.$ZodType): Unwrapped {
  const inner = WRITTEN_AS.get(schema) ?? innerOf(schema);
  const found = inner ? unwrapped(inner) : { core: schema, isOptional: false };
  const { type } = schema._zod.def;
  return {
    ...found,
    isOptional: found.isOptional || ["optional", "nullable", "default", "prefault"].includes(type),
    description: z.globalRegistry.get(schema)?.description ?? found.description,
    ...(schema instanceof z.ZodDefault && { fallback: schema.def.defaultValue }),
  };
}

function choicesOf(core: z.core.$ZodType): unknown[] | undefined {
  return core instanceof z.ZodEnum ? core.options : core instanceof z.ZodLiteral ? [...core.values] : undefined;
}

function leavesOf(schema: z.core.$ZodType): z.core.$ZodType[] {
  const { core } = unwrapped(schema);
  return core instanceof z.ZodUnion ? core.options.flatMap(leavesOf) : [core];
}

/** Most languages can't type a choice of objects. So it becomes one object, in which only the shared fields are required. */
function merged(objects: z.ZodObject[]): z.ZodRawShape {
  const names = [...new Set(objects.flatMap(({ shape }) => Object.keys(shape)))];
  const fields = names.map((name) => {
    const forms = objects.flatMap(({ shape }): z.ZodType[] => shape[name] ?? []);
    const [first] = forms as [z.ZodType];
    const isTag = forms.length > 1 && first instanceof z.ZodLiteral;
    const field = isTag ? z.enum(forms.flatMap(choicesOf) as string[]).describe(first.description ?? "") : first;
    return [name, forms.length < objects.length ? field.optional() : field];
  });
  return Object.fromEntries(fields);
}

/** Empty for a schema that has none of its own. */
function descriptionOf(schema: z.core.$ZodType): string {
  const { core, description, fallback } = unwrapped(schema);
  if (!description) return "";
  const [said, ownDefault] = description.split(/ (?=Default:)/);
  return [
    inProgramWords(said as string),
    core instanceof z.ZodEnum && `One of: ${core.options.map((one) => `\`${one}\``).join(", ")}.`,
    ownDefault ?? (fallback !== undefined && typeof fallback !== "object" && `Default: \`${fallback}\`.`),
  ]
    .filter(Boolean)
    .join(" ");
}

/** Collects the named types, each called after the path that leads to it, such as `ApiKeyRateLimit`. */
export class Types {
  readonly all: Record<string, Spec> = {};
  readonly #ownNames: Map<z.core.$ZodType, string>;

  /** `ownNames` has the schemas that pass from one resource to another, and so must be one type wherever they occur. */
  constructor(ownNames: Map<z.core.$ZodType, string>) {
    this.#ownNames = ownNames;
  }

  objectOf(shape: z.ZodRawShape, owner: string): ObjectSpec {
    const spec: ObjectSpec = { properties: {}, required: [] };
    for (const [field, schema] of Object.entries(shape)) {
      const name = camelCase(field);
      const path = owner + name.replace(/^./, (letter) => letter.toUpperCase());
      spec.properties[name] = { ...this.#typeOf(schema, path), description: descriptionOf(schema) };
      if (!unwrapped(schema).isOptional) spec.required.push(name);
    }
    return spec;
  }

  #typeOf(schema: z.core.$ZodType, path: string): Spec {
    const leaves = leavesOf(schema);
    // Pulumi's Python runtime fails on a list that is typed as one of several choices.
    if (leaves.length > 1 && leaves.some((leaf) => leaf instanceof z.ZodArray)) return ANY;
    const objects = leaves.filter((leaf) => leaf instanceof z.ZodObject);
    const specs = leaves.filter((leaf) => !(leaf instanceof z.ZodObject)).map((leaf) => this.#simpleType(leaf, path));
    if (objects[0]) {
      const name = this.#ownNames.get(objects[0]) ?? path;
      // An output that has an input's name shares the input's type.
      this.all[pluginType(name)] ??= { type: "object", ...this.objectOf(merged(objects), name) };
      specs.push({ $ref: `#/types/${pluginType(name)}` });
    }
    return specs.length === 1 ? (specs[0] as Spec) : { oneOf: specs };
  }

  #simpleType(core: z.core.$ZodType, path: string): Spec {
    // Not an enum: YAML can't pass one from an output to an input, and Python fails on a value that a later service adds.
    const [choice] = choicesOf(core) ?? [];
    if (choice !== undefined) return { type: typeof choice === "number" ? "integer" : typeof choice };
    if (core instanceof z.ZodArray) return { type: "array", items: this.#typeOf(core.element, path) };
    if (core instanceof z.ZodRecord)
      return { type: "object", additionalProperties: this.#typeOf(core.valueType, path) };
    if (core instanceof z.ZodNumber) return { type: core.format === "safeint" ? "integer" : "number" };
    const { type } = core._zod.def;
    if (type === "string" || type === "boolean") return { type };
    if (type === "unknown") return ANY;
    throw new Error(
      `${path} has a ${type} schema, for which Pulumi has no type. Say how it is written with writtenAs.`,
    );
  }
}
