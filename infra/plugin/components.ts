/** The process in which the plugin declares its AWS components. They are the same classes that `keyward/aws` exports. */
import * as pulumi from "@pulumi/pulumi";
import type { RootKeyArgs } from "../../provider/dynamic/root-key.ts";
import { dynamicType, pluginType } from "../../provider/lifecycle/resource-types.ts";
import { exitWithParent } from "../../provider/plugin/orphan.ts";
import type { AuthorizerArgs } from "../aws/authorizer.ts";
import { HttpAuthorizer, WebSocketAuthorizer } from "../aws/http-authorizers.ts";
import { RestAuthorizer } from "../aws/rest-authorizer.ts";
import { useRootKeyResource } from "../aws/root-key.ts";
import { Service } from "../aws/service.ts";
import type { COMPONENTS } from "./component-schemas.ts";

const [engine, version] = process.argv.slice(2) as [string, string];

/** The alias keeps the root key of a service that moves here. */
class RootKey extends pulumi.CustomResource {
  declare readonly key: pulumi.Output<string>;
  declare readonly hash: pulumi.Output<string>;

  constructor(name: string, args: RootKeyArgs, opts: pulumi.CustomResourceOptions) {
    const own = { version, aliases: [{ type: dynamicType("RootKey") }] };
    super(pluginType("RootKey"), name, { ...args, key: undefined, hash: undefined }, { ...opts, ...own });
  }
}

/** A component checks its own arguments. */
type Declare<Outputs> = (
  name: string,
  args: AuthorizerArgs,
  opts: pulumi.ComponentResourceOptions,
) => [pulumi.Resource, Record<keyof Outputs, unknown>];

const DECLARE: { [Name in keyof typeof COMPONENTS]: Declare<(typeof COMPONENTS)[Name]["outputs"]> } = {
  KeyService(name, args, opts) {
    const service = new Service(name, args, opts);
    const { url, endpoint, rootKey, reference, nodes } = service;
    const domainTarget = nodes.domain?.name.domainNameConfiguration.targetDomainName;
    return [service, { url, endpoint, rootKey, reference, domainTarget }];
  },
  RestAuthorizer(name, args, opts) {
    const authorizer = new RestAuthorizer(name, args, opts);
    return [authorizer, { authorizerId: authorizer.id, deploymentTrigger: authorizer.deploymentTrigger }];
  },
  HttpAuthorizer(name, args, opts) {
    const authorizer = new HttpAuthorizer(name, args, opts);
    return [authorizer, { authorizerId: authorizer.id }];
  },
  WebSocketAuthorizer(name, args, opts) {
    const authorizer = new WebSocketAuthorizer(name, args, opts);
    return [authorizer, { authorizerId: authorizer.id }];
  },
};

async function construct(
  name: string,
  type: string,
  inputs: pulumi.Inputs,
  opts: pulumi.ComponentResourceOptions,
): Promise<pulumi.provider.ConstructResult> {
  const kind = type.replace(pluginType(""), "") as keyof typeof DECLARE;
  if (!Object.hasOwn(DECLARE, kind)) throw new Error(`This keyward doesn't know the component ${type}.`);
  const [{ urn }, state] = DECLARE[kind](name, inputs as AuthorizerArgs, opts);
  return { urn, state };
}

useRootKeyResource(RootKey);
exitWithParent();
void pulumi.provider.main({ version, construct }, [engine]);
