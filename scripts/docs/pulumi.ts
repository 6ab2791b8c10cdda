/** The reference for the Pulumi resources and components, from the plugin's schema. */
import { pluginSchema } from "../../infra/plugin/schema.ts";
import { pluginType } from "../../provider/lifecycle/resource-types.ts";
import { code, codeList, linkTo, paragraphs, pathInto, table } from "./markdown.ts";

interface Property {
  type?: string;
  description: string;
  $ref?: string;
  items?: Property;
  additionalProperties?: Property;
  oneOf?: Property[];
  secret?: boolean;
}

type Properties = Record<string, Property>;

interface Resource {
  description: string;
  inputProperties: Properties;
  requiredInputs: string[];
  properties?: Properties;
}

const SCHEMA = pluginSchema("") as unknown as {
  provider: Resource;
  resources: Record<string, Resource>;
  types: Record<string, { properties: Properties; required: string[] }>;
};

const RESOURCES: [name: string, Resource][] = [
  ...Object.entries(SCHEMA.resources).map(([type, one]): [string, Resource] => [
    type.slice(pluginType("").length),
    one,
  ]),
  ["Provider", SCHEMA.provider],
];

function typeOf({ type, items, additionalProperties: values, oneOf, $ref }: Property): string {
  if (oneOf) return [...new Set(oneOf.map(typeOf))].join(" or ");
  if (items) return `list of ${typeOf(items)}`;
  if (values) return `map of ${typeOf(values)}`;
  return type ?? ($ref?.endsWith("Any") ? "any" : "object");
}

function objectIn({
  items,
  additionalProperties: values,
  oneOf = [],
  $ref,
}: Property): (typeof SCHEMA.types)[string] | undefined {
  const inner = [items, values, ...oneOf].flatMap((one) => (one && objectIn(one)) ?? []);
  return inner[0] ?? SCHEMA.types[$ref?.replace("#/types/", "") ?? ""];
}

/** A nested field follows its parent. A service's reference is passed on whole, so its fields are left out. */
function rowsOf(properties: Properties, required: string[], under = ""): string[][] {
  return Object.entries(properties).flatMap(([name, property]) => {
    const notes = [required.includes(name) && "required", property.secret && "secret"];
    const row = [code(under + name), [typeOf(property), ...notes].filter(Boolean).join(", "), property.description];
    const object = name === "service" ? undefined : objectIn(property);
    return [
      row,
      ...(object ? rowsOf(object.properties, object.required, pathInto(under + name, typeOf(property))) : []),
    ];
  });
}

function without(properties: Properties, names: string[]): Properties {
  return Object.fromEntries(Object.entries(properties).filter(([name]) => !names.includes(name)));
}

function sectionOf([name, resource]: [string, Resource], index: number): string {
  const { inputProperties: inputs, properties: outputs = {} } = resource;
  const isWithin = ([, other]: [string, Resource]): boolean =>
    Object.entries(inputs).every(
      ([input, spec]) => JSON.stringify(other.inputProperties[input]) === JSON.stringify(spec),
    );
  const [wider, { inputProperties: widerInputs = {} } = {}] = RESOURCES.slice(0, index).find(isWithin) ?? [];
  const lacking = Object.keys(without(widerInputs, Object.keys(inputs)));
  const echoed = Object.keys(outputs).filter((output) => output in inputs);
  return paragraphs(
    `## ${name}`,
    resource.description,
    wider
      ? `It takes the inputs of ${linkTo(wider)}${lacking.length > 0 ? `, except ${codeList(lacking)}` : ""}.`
      : table(["Input", "Type", "Meaning"], rowsOf(inputs, resource.requiredInputs)),
    table(["Output", "Type", "Meaning"], rowsOf(without(outputs, echoed), [])),
    echoed.length > 0 && `These inputs are outputs too, as the service has them: ${codeList(echoed)}.`,
  );
}

export function resources(): string {
  return paragraphs(RESOURCES.map(([name]) => linkTo(name)).join(" · "), ...RESOURCES.map(sectionOf));
}

/** The description of each of a resource's inputs. */
export function inputDescriptions(name: string): Record<string, string> {
  const [, resource] = RESOURCES.find(([one]) => one === name) as [string, Resource];
  return Object.fromEntries(Object.entries(resource.inputProperties).map(([input, spec]) => [input, spec.description]));
}
