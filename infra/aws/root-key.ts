/** How the components keep a secret of their own in state: the root key, and the seed that signs usage lines. */
import type * as pulumi from "@pulumi/pulumi";
import { RootKey, type RootKeyArgs } from "../../provider/dynamic/root-key.ts";

type RootKeyClass = new (name: string, args: RootKeyArgs, opts: pulumi.CustomResourceOptions) => RootKey;

let Resource: RootKeyClass = RootKey;

/** For the plugin, which can't count on a dynamic provider being at hand. It calls this once, as its process starts. */
export function useRootKeyResource(replacement: RootKeyClass): void {
  Resource = replacement;
}

export function declareRootKey(name: string, args: RootKeyArgs, parent: pulumi.Resource): RootKey {
  return new Resource(name, args, { parent });
}
