import * as pulumi from "@pulumi/pulumi";
import { ROOT_KEYS } from "../lifecycle/kinds/root-keys.ts";
import { type Definition, type Optional, registration } from "./resource.ts";

export interface RootKeyArgs {
  /** Any change to these makes a new key. */
  keepers?: Optional<Record<string, unknown>>;
}

const DEFINITION: Definition = { kind: "RootKey", rules: ROOT_KEYS.rules, outputs: ["key", "hash"] };

/** A root key for a service that is about to be deployed. It is made once, and kept in state. */
export class RootKey extends pulumi.CustomResource {
  /** A secret. */
  declare readonly key: pulumi.Output<string>;
  /** SHA-256, in hex. */
  declare readonly hash: pulumi.Output<string>;

  constructor(name: string, args: RootKeyArgs = {}, opts?: pulumi.CustomResourceOptions) {
    super(...registration(DEFINITION, name, { ...args }, opts));
  }
}
