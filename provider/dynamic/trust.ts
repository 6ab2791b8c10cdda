import * as pulumi from "@pulumi/pulumi";
import type { Reply } from "../../functions/contract/route-table.ts";
import type { Role } from "../../functions/rules/keys/key.ts";
import type { Scope } from "../../functions/rules/keys/scope.ts";
import type { Claims, TrustSettings } from "../../functions/rules/trusts/trust.ts";
import { outputsOf } from "../lifecycle/kinds/kind.ts";
import { TRUSTS } from "../lifecycle/kinds/trusts.ts";
import { type Covering, type Definition, type Optional, registration, type ScopeInput } from "./resource.ts";

type ClaimValue = string | number | boolean;

export interface TrustArgs {
  /** A name for people to read. It needn't be unique. Default: the resource's name. */
  name?: Optional<string>;
  /** The JWT's `iss`, which must be one of the service's `issuers`. */
  issuer: pulumi.Input<string>;
  /** A value that must be in the JWT's `aud`. On GitHub Actions, Keyward asks for the service's URL. */
  audience: pulumi.Input<string>;
  /**
   * Up to 20 claims that the JWT must all have, each with up to 50 allowed values. Values are compared exactly, and a
   * nested claim never matches. Send a number above 9007199254740991 as a string.
   */
  claims: pulumi.Input<Record<string, pulumi.Input<ClaimValue | pulumi.Input<ClaimValue>[]>>>;
  /** What the JWT may do in Keyward. One of: `verifier`, `viewer`, `admin`. */
  role: pulumi.Input<Role>;
  /** The scopes that the JWT may give to a key, such as `catalog:read`. Give either this or `scope`. */
  scopes?: Optional<pulumi.Input<string>[]>;
  /** The widest scope that the JWT may give to a key, in the long form. Give either this or `scopes`. */
  scope?: Optional<ScopeInput>;
  /** Every key that the JWT makes, edits or rotates must expire within this time. */
  maxKeyLifetime?: Optional<string>;
  /** Lets the JWT make keys that have a role, and write trusts. */
  allowRoles?: Optional<boolean>;
  /** The account that it belongs to. Default: the credential's account. A change replaces the trust. */
  accountId?: Optional<string>;
  /** The id of an existing record to take over, in place of making one. Remove it after the first `pulumi up`. */
  adopt?: Optional<string>;
}

type _EverySetting = Covering<TrustSettings, Required<TrustArgs>>;
type _EveryOutput = Covering<Reply<"getTrust">, Trust>;

const DEFINITION: Definition = { kind: "Trust", rules: TRUSTS, outputs: outputsOf(TRUSTS) };

/** Gives a role to a pipeline's or a person's JWT, so that they store no secret. */
export class Trust extends pulumi.CustomResource {
  declare readonly accountId: pulumi.Output<string>;
  declare readonly name: pulumi.Output<string>;
  declare readonly issuer: pulumi.Output<string>;
  declare readonly audience: pulumi.Output<string>;
  declare readonly claims: pulumi.Output<Claims>;
  declare readonly role: pulumi.Output<Role>;
  declare readonly scope: pulumi.Output<Scope>;
  declare readonly maxKeyLifetime: pulumi.Output<string | undefined>;
  declare readonly allowRoles: pulumi.Output<boolean>;
  declare readonly createdBy: pulumi.Output<string>;
  declare readonly createdAt: pulumi.Output<string>;
  declare readonly updatedAt: pulumi.Output<string>;

  constructor(name: string, args: TrustArgs, opts?: pulumi.CustomResourceOptions) {
    super(...registration(DEFINITION, name, { ...args }, opts));
  }

  /** Reads a trust that the stack doesn't manage. */
  static get(name: string, id: pulumi.Input<string>, opts?: pulumi.CustomResourceOptions): Trust {
    return new Trust(name, {} as TrustArgs, { ...opts, id });
  }
}
