import type * as pulumi from "@pulumi/pulumi";
import { Provider } from "../../provider/dynamic/provider.ts";
import { type KeyServiceArgs, Service } from "./service.ts";

/** A new role's policy takes a while to reach DynamoDB, and until then the API answers 503. */
const STARTUP_TIMEOUT = "5m";

/** The whole key service: its table, management API, console, upkeep, logs and alarms. */
export class KeyService extends Service {
  /** For `{ provider }` on an `ApiKey`, `Account` or `Trust`, which is then made after the API and destroyed before it. */
  readonly provider: Provider;

  constructor(name: string, args: KeyServiceArgs = {}, opts?: pulumi.ComponentResourceOptions) {
    super(name, args, opts);
    const connection = { url: this.endpoint, token: this.rootKey, startupTimeout: STARTUP_TIMEOUT };
    this.provider = new Provider(name, connection, { parent: this });
  }
}
