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
  /** Default: the resource's name. */
  name?: Optional<string>;
  /** One of the service's `issuers`. `githubActions` and `gitlabCi` give this and `claims`. */
  issuer: pulumi.Input<string>;
  /** The JWT's `aud`. On GitHub Actions, the provider and the CLI ask for the service's URL. */
  audience: pulumi.Input<string>;
  /** Each claim that the JWT must have, with the value or values allowed. */
  claims: pulumi.Input<Record<string, pulumi.Input<ClaimValue | pulumi.Input<ClaimValue>[]>>>;
  role: pulumi.Input<Role>;
  /** The most that the JWT can hand out. Give this or `scope`. */
  scopes?: Optional<pulumi.Input<string>[]>;
  scope?: Optional<ScopeInput>;
  /** A duration within which every key that the JWT makes must expire. */
  maxKeyLifetime?: Optional<string>;
  /** Lets the JWT make keys that have a role, and write trusts. */
  allowRoles?: Optional<boolean>;
  /** Default: the credential's account. A change replaces the trust. */
  accountId?: Optional<string>;
  /** The id of an existing trust to take over. */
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
