import * as pulumi from "@pulumi/pulumi";
import { type Props, present } from "../lifecycle/inputs/props.ts";
import { schemaProblems } from "../lifecycle/inputs/validate.ts";
import { PROVIDER_SETTINGS } from "../lifecycle/session.ts";
import { PROVIDER_NAMESPACE } from "./loader.ts";
import { assertNoProblems, knownPart, type Optional } from "./resource.ts";

export interface ProviderArgs {
  /** The service's URL. */
  url: pulumi.Input<string>;
  /**
   * An admin credential. Default: KEYWARD_TOKEN, or an OIDC token from the CI job or KEYWARD_ID_TOKEN_FILE, if url is
   * KEYWARD_URL.
   */
  token?: Optional<string>;
  /** The account whose trusts a JWT is matched against. Default: KEYWARD_ACCOUNT, or root. */
  account?: Optional<string>;
  /** A duration, such as 2m: how long to keep trying while a service that was just deployed isn't ready. */
  startupTimeout?: Optional<string>;
}

/** One service and a credential for it. Pass it to a resource as `{ provider }`; it wins over the environment. */
export class Provider extends pulumi.ProviderResource {
  constructor(name: string, args: ProviderArgs, opts?: pulumi.ResourceOptions) {
    const given = present({ ...args });
    assertNoProblems("Provider", name, schemaProblems(PROVIDER_SETTINGS, knownPart(given) as Props));
    const settings = {
      ...given,
      // An output that turns out empty must be an error, and never a fall back to the environment's service.
      url: pulumi.output(args.url).apply((url) => url ?? ""),
      ...("token" in given && { token: pulumi.secret(given.token) }),
    };
    const props = Object.entries(settings).map(([setting, value]) => [`${PROVIDER_NAMESPACE}:${setting}`, value]);
    super("pulumi-nodejs", name, Object.fromEntries(props), opts);
  }
}
