/** The plugin's Pulumi schema, made at build time from the schemas that validate inputs, so that the two can't drift. */
import { ACCOUNTS } from "../../provider/lifecycle/kinds/accounts.ts";
import { KEYS } from "../../provider/lifecycle/kinds/keys.ts";
import type { Kind } from "../../provider/lifecycle/kinds/kind.ts";
import { TRUSTS } from "../../provider/lifecycle/kinds/trusts.ts";
import { dynamicType, type KindName, pluginType } from "../../provider/lifecycle/resource-types.ts";
import { PROVIDER_SETTINGS, SECRET_SETTINGS } from "../../provider/lifecycle/session.ts";
import { reference } from "../aws/schemas.ts";
import { COMPONENTS, type ComponentSchemas } from "./component-schemas.ts";
import { type ObjectSpec, type Spec, Types } from "./types.ts";

type Described = Pick<Kind<never>, "noun" | "schemas" | "defaults" | "synonyms" | "owner" | "fixed">;

const RESOURCES: [KindName, Described, description: string][] = [
  ["ApiKey", KEYS, "An API key. Editing it keeps its token, rotating it keeps its id, and destroying it revokes it."],
  ["Account", ACCOUNTS, "A customer, team or partner. Give its id to a key or trust as accountId."],
  ["Trust", TRUSTS, "Gives a role to a pipeline's or a person's JWT, so that they store no secret."],
];

const SECRETS = [...SECRET_SETTINGS, "key", "rootKey"];

/** Put through a resource's own defaults, these say what each default is. */
const ANY_PLACE = { name: "the resource's name", project: "PROJECT", stack: "STACK" };

const LANGUAGES = {
  nodejs: { packageName: "pulumi-keyward", respectSchemaVersion: true },
  python: { respectSchemaVersion: true, pyproject: { enabled: true }, inputTypes: "classes-and-dicts" },
  go: { importBasePath: "pulumi-keyward/keyward", respectSchemaVersion: true },
};

function withSecrets(spec: ObjectSpec): ObjectSpec {
  for (const [name, property] of Object.entries(spec.properties)) if (SECRETS.includes(name)) property.secret = true;
  return spec;
}

function resourceOf(types: Types, name: KindName, kind: Described): Spec {
  const inputs = types.objectOf(kind.schemas.inputs, name);
  // Pulumi gives every resource its `id` itself.
  const { id: _id, ...shown } = kind.schemas.outputs;
  const outputs = withSecrets(types.objectOf(shown, name));
  for (const [output, spec] of Object.entries(outputs.properties))
    spec.description ||= String(inputs.properties[output]?.description ?? "").replace(/ Default:.*/, "");

  const defaults = kind.defaults(ANY_PLACE, {}, {});
  const synonyms = kind.synonyms ?? {};
  for (const [input, spec] of Object.entries(inputs.properties)) {
    if (input in defaults) spec.description += ` Default: ${defaults[input]}.`;
    if (input === kind.owner || input in kind.fixed) spec.description += ` A change replaces the ${kind.noun}.`;
    if (input in synonyms)
      spec.description = `Another name for ${synonyms[input]}, except in TypeScript, which drops it.`;
  }
  return {
    ...outputs,
    inputProperties: inputs.properties,
    requiredInputs: inputs.required.filter((input) => !(input in defaults || input in synonyms)),
    aliases: [{ type: dynamicType(name) }],
  };
}

function componentOf(types: Types, name: string, component: ComponentSchemas): Spec {
  // The three authorizers share their types.
  const owner = name.endsWith("Authorizer") ? "Authorizer" : name;
  const inputs = types.objectOf({ ...component.inputs, ...component.plain }, owner);
  for (const [input, spec] of Object.entries(inputs.properties)) if (input in component.plain) spec.plain = true;
  return {
    isComponent: true,
    description: component.description,
    ...withSecrets(types.objectOf(component.outputs, owner)),
    inputProperties: inputs.properties,
    requiredInputs: inputs.required,
  };
}

export function pluginSchema(version: string): Spec {
  const types = new Types(new Map([[reference, "ServiceReference"]]));
  const settings = withSecrets(types.objectOf(PROVIDER_SETTINGS.shape, "Provider"));
  const resources = [
    ...RESOURCES.map(([name, kind, description]) => [name, { description, ...resourceOf(types, name, kind) }]),
    ...Object.entries(COMPONENTS).map(([name, component]) => [name, componentOf(types, name, component)]),
  ];
  return {
    name: "keyward",
    version,
    description: "API keys as infrastructure: keys, accounts and trusts, and the service and authorizers for AWS.",
    license: "MIT",
    // None is required in a stack's config, since the environment may name the service.
    config: { variables: settings.properties },
    provider: {
      description: "One service, and a credential for it. It wins over the environment.",
      inputProperties: settings.properties,
      requiredInputs: settings.required,
    },
    resources: Object.fromEntries(resources.map(([name, spec]) => [pluginType(name as string), spec])),
    types: types.all,
    language: LANGUAGES,
  };
}
