/** Every kind of resource, with its lifecycle. This is all that the dynamic provider and the plugin call. */
import { ACCOUNTS } from "./kinds/accounts.ts";
import { KEYS } from "./kinds/keys.ts";
import type { Lifecycle } from "./kinds/kind.ts";
import { ROOT_KEYS } from "./kinds/root-keys.ts";
import { TRUSTS } from "./kinds/trusts.ts";
import { RecordLifecycle } from "./record-lifecycle.ts";
import { Replacements } from "./replacement/replacements.ts";
import type { KindName } from "./resource-types.ts";
import { type Config, Session } from "./session.ts";

/** `config` is called at the first use of the service, so that a stack with only a root key needs none. */
export function lifecycles(config: () => Config): (kind: unknown) => Lifecycle {
  let session: Session | undefined;
  const connect = (): Session => {
    session ??= new Session(config(), process.env);
    return session;
  };
  const replacements = new Replacements(connect);
  const all: Record<KindName, Lifecycle> = {
    ApiKey: new RecordLifecycle(KEYS, connect, replacements),
    Account: new RecordLifecycle(ACCOUNTS, connect, replacements),
    Trust: new RecordLifecycle(TRUSTS, connect, replacements),
    RootKey: ROOT_KEYS,
  };
  return (kind) => {
    if (Object.hasOwn(all, kind as string)) return all[kind as KindName];
    throw new Error(`This keyward doesn't know the resource ${kind}. Upgrade the package.`);
  };
}
