/** `keyward/provider`: what Pulumi's dynamic provider host loads, by this name, for every resource in a state. */

import { type Props, pick } from "../lifecycle/inputs/props.ts";
import type { Diff, Lifecycle } from "../lifecycle/kinds/kind.ts";
import { lifecycles } from "../lifecycle/resources.ts";
import { PROVIDER_SETTINGS } from "../lifecycle/session.ts";
import { readState, requireState, URN, withoutInternals, writeState } from "../lifecycle/state.ts";
import { PROVIDER_NAMESPACE } from "./loader.ts";

interface Config {
  get(key: string): string | undefined;
}

interface Failure {
  property: string;
  reason: string;
}

let config: Config = { get: () => undefined };
/** An `up` checks each resource before it asks for a diff, and a refresh checks none. */
let hasChecked = false;

function settingsUnder(namespace: string): Record<string, string | undefined> {
  const names = Object.keys(PROVIDER_SETTINGS.shape);
  return Object.fromEntries(names.map((name) => [name, config.get(`${namespace}:${name}`) ?? undefined]));
}

const lifecycleOf = lifecycles(() => {
  const provider = settingsUnder(PROVIDER_NAMESPACE);
  return provider.url === undefined ? { stack: settingsUnder("keyward") } : { provider };
});

/** The host prints an error's stack, which says nothing to a user, and takes one with an `id` for a half-made resource. */
async function perform<T>({ __kind }: Props, step: (lifecycle: Lifecycle) => Promise<T>): Promise<T> {
  try {
    return await step(lifecycleOf(__kind));
  } catch (error) {
    throw Object.assign(new Error((error as Error).message), { stack: "" });
  }
}

/**
 * A delete needs the URN to tell a replacement from a rename or a removal, which matters only with `adopt` or credits.
 * It is never added to a resource that exists, since Pulumi would show that as an edit.
 */
function urnToStore(olds: Props, inputs: Props, urn: unknown): Props {
  const isNeeded = inputs.adopt !== undefined || inputs.prepaid !== undefined;
  return isNeeded && (URN in olds || Object.keys(olds).length === 0) ? { [URN]: urn } : {};
}

export const provider = {
  /** Only stores: other calls overtake a slow `configure`, and carry on after one that throws. */
  configure(request: { config: Config }): void {
    config = request.config;
  },

  check: (olds: Props, news: Props): Promise<{ inputs: Props; failures: Failure[] }> =>
    perform(news, async (lifecycle) => {
      hasChecked = true;
      const { inputs, problems } = await lifecycle.check(
        withoutInternals(olds),
        withoutInternals(news),
        news[URN] as string,
      );
      // The engine quotes the value of a property that it is given, and a wrong value may be a misplaced token.
      const failures = problems.map(({ field, message }) => ({ property: "", reason: `${field}: ${message}` }));
      return { inputs: { ...inputs, __kind: news.__kind, ...urnToStore(olds, inputs, news[URN]) }, failures };
    }),

  diff: (id: string, olds: Props, news: Props): Promise<Diff> =>
    perform(olds, async (lifecycle) => {
      const { notice, ...diff } = await lifecycle.diff(id, requireState(olds), withoutInternals(news), !hasChecked);
      // A dynamic provider has no other way to speak: Pulumi shows what its process prints.
      if (notice) console.log(notice);
      // Where `changes` is left out, the engine compares the inputs itself, which also makes `replaceOnChanges` work.
      return diff;
    }),

  create: (news: Props): Promise<{ id: string; outs: Props }> =>
    perform(news, async (lifecycle) => {
      const { id, ...state } = await lifecycle.create(withoutInternals(news));
      return { id, outs: { ...writeState(news.__kind, state), ...pick(news, [URN]) } };
    }),

  read: (id: string, olds: Props): Promise<{ id?: string; props?: Props; inputs?: Props }> =>
    perform(olds, async (lifecycle) => {
      const state = await lifecycle.read(id, readState(olds));
      if (!state) return {};
      const carried = pick(olds, ["__kind", URN]);
      return { id, props: { ...writeState(olds.__kind, state), ...carried }, inputs: { ...state.inputs, ...carried } };
    }),

  update: (id: string, olds: Props, news: Props): Promise<{ outs: Props }> =>
    perform(news, async (lifecycle) => {
      const state = await lifecycle.update(id, requireState(olds), withoutInternals(news));
      return { outs: { ...writeState(news.__kind, state), ...pick(news, [URN]) } };
    }),

  delete: (id: string, olds: Props): Promise<void> =>
    perform(olds, (lifecycle) => lifecycle.delete(id, requireState(olds), olds[URN] as string | undefined)),
};
