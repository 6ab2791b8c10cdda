/** `keyward/provider`: what Pulumi's dynamic provider host loads, by this name, for every resource in a state. */
import { ACCOUNTS } from "../lifecycle/accounts.ts";
import { KEYS } from "../lifecycle/keys.ts";
import type { Diff, Lifecycle } from "../lifecycle/kind.ts";
import type { Props } from "../lifecycle/props.ts";
import { Remote } from "../lifecycle/remote.ts";
import { ROOT_KEYS } from "../lifecycle/root-keys.ts";
import { type Config, Session } from "../lifecycle/session.ts";
import { readState, type State, withoutInternals, writeState } from "../lifecycle/state.ts";
import { TRUSTS } from "../lifecycle/trusts.ts";
import type { KindName } from "./loader.ts";

interface Failure {
  property: string;
  reason: string;
}

let config: Config = { get: () => undefined };
let session: Session | undefined;
/** An `up` checks each resource before it asks for a diff, and a refresh checks none. */
let hasChecked = false;

function connect(): Session {
  session ??= new Session(config, process.env);
  return session;
}

const LIFECYCLES: Record<KindName, Lifecycle> = {
  ApiKey: new Remote(KEYS, connect),
  Account: new Remote(ACCOUNTS, connect),
  Trust: new Remote(TRUSTS, connect),
  RootKey: ROOT_KEYS,
};

/** The host prints an error's stack, which says nothing to a user, and takes one with an `id` for a half-made resource. */
async function perform<T>({ __kind }: Props, step: (lifecycle: Lifecycle) => Promise<T>): Promise<T> {
  try {
    const lifecycle: Lifecycle | undefined = LIFECYCLES[__kind as KindName];
    if (!lifecycle) throw new Error(`This keyward doesn't know the resource ${__kind}. Upgrade the package.`);
    return await step(lifecycle);
  } catch (error) {
    throw Object.assign(new Error((error as Error).message), { stack: "" });
  }
}

function stateIn(props: Props): State {
  const state = readState(props);
  if (!state) throw new Error("This resource's state wasn't written by keyward. Use adopt to take a resource over.");
  return state;
}

export const provider = {
  /** Only stores: other calls overtake a slow `configure`, and carry on after one that throws. */
  configure(request: { config: Config }): void {
    config = request.config;
  },

  check: (olds: Props, news: Props): Promise<{ inputs: Props; failures: Failure[] }> =>
    perform(news, async (lifecycle) => {
      hasChecked = true;
      const { inputs, problems } = await lifecycle.check(withoutInternals(olds), withoutInternals(news));
      // The engine quotes the value of a property that it is given, and a wrong value may be a misplaced token.
      const failures = problems.map(({ field, message }) => ({ property: "", reason: `${field}: ${message}` }));
      return { inputs: { ...inputs, __kind: news.__kind }, failures };
    }),

  diff: (id: string, olds: Props, news: Props): Promise<Diff> =>
    perform(olds, (lifecycle) => lifecycle.diff(id, stateIn(olds), withoutInternals(news), !hasChecked)),

  create: (news: Props): Promise<{ id: string; outs: Props }> =>
    perform(news, async (lifecycle) => {
      const { id, ...state } = await lifecycle.create(withoutInternals(news));
      return { id, outs: writeState(news.__kind, state) };
    }),

  read: (id: string, olds: Props): Promise<{ id?: string; props?: Props; inputs?: Props }> =>
    perform(olds, async (lifecycle) => {
      const state = await lifecycle.read(id, readState(olds));
      if (!state) return {};
      return { id, props: writeState(olds.__kind, state), inputs: { ...state.inputs, __kind: olds.__kind } };
    }),

  update: (id: string, olds: Props, news: Props): Promise<{ outs: Props }> =>
    perform(news, async (lifecycle) => ({
      outs: writeState(news.__kind, await lifecycle.update(id, stateIn(olds), withoutInternals(news))),
    })),

  delete: (id: string, olds: Props): Promise<void> => perform(olds, (lifecycle) => lifecycle.delete(id, stateIn(olds))),
};
