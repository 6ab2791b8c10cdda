/** What Pulumi calls each resource. A program needs these, and none of the lifecycles. */

export type KindName = "ApiKey" | "Account" | "Trust" | "RootKey";

/** The type that the dynamic provider gives a resource in state. Each provider has the other's type as an alias. */
export function dynamicType(kind: KindName): string {
  return `pulumi-nodejs:dynamic/keyward:${kind}`;
}

/** Also names the plugin's components, and the object types in its schema. */
export function pluginType(name: string): string {
  return `keyward:index:${name}`;
}
