/**
 * Drives `provider/lifecycle` in the test's own process, with the calls that Pulumi's engine makes for one resource.
 * Whatever depends on the engine itself, or on one of the two providers, is tested in `test/pulumi`.
 */
import { onTestFinished, vi } from "vitest";
import { describeProblems } from "../../functions/rules/errors.ts";
import { completed } from "../../provider/lifecycle/inputs/normalize.ts";
import { changedBetween } from "../../provider/lifecycle/inputs/props.ts";
import { lifecycles } from "../../provider/lifecycle/resources.ts";
import { readState, writeState } from "../../provider/lifecycle/state.ts";
import { startProxy } from "../support/proxy.ts";

const PLACE = { name: "ci", project: "project", stack: "test" };

export const reader = (more) => ({ scopes: ["catalog:read"], ...more });

/** The settings of a `Provider` for a service of `startService`, as its root key. */
export const providerFor = ({ url, rootKey }, more) => ({ provider: { url, token: rootKey, ...more } });

/** A state as the next command gets it: in the stored format, with its secrets unwrapped by the engine. */
function stored(kind, state) {
  const { key, __private, ...plain } = JSON.parse(JSON.stringify(writeState(kind, state)));
  return readState({ ...plain, ...(key && { key: key.value }), __private: __private.value });
}

/**
 * One resource in a stack of its own. Each method is one Pulumi command, and `preview`, `up` and `refresh` resolve to
 * its `op`. `config` can be changed between commands.
 */
export function newResource(config, kind = "ApiKey") {
  const urn = `urn:pulumi:test::project::keyward:index:${kind}::ci`;
  const resource = { config, id: undefined, state: undefined };
  const start = () => lifecycles(() => resource.config)(kind);
  const opOf = ({ changes }, inputs) =>
    changes || changedBetween(resource.state.inputs, inputs).length > 0 ? "update" : "same";

  async function plan(lifecycle, given) {
    const before = resource.state?.inputs ?? {};
    const { inputs, problems } = await lifecycle.check(before, completed(lifecycle.rules, PLACE, given, before), urn);
    if (problems.length > 0) throw new Error(describeProblems(problems));
    if (!resource.state) return { op: "create", inputs };
    const diff = await lifecycle.diff(resource.id, resource.state, inputs, false);
    if (diff.replaces) throw new Error("The order of a replacement is the engine's, so test it in test/pulumi.");
    return { op: opOf(diff, inputs), inputs, notice: diff.notice };
  }

  resource.preview = (given) => plan(start(), given);

  /** Also resolves to the resource's `id` and outputs. */
  resource.up = async (given) => {
    const lifecycle = start();
    const { op, inputs } = await plan(lifecycle, given);
    if (op !== "same") {
      const step = op === "create" ? lifecycle.create(inputs) : lifecycle.update(resource.id, resource.state, inputs);
      const { id = resource.id, ...state } = await step;
      Object.assign(resource, { id, state: stored(kind, state) });
    }
    return { op, id: resource.id, ...resource.state.outputs };
  };

  resource.refresh = async () => {
    const [lifecycle, { inputs }] = [start(), resource.state];
    const found = await lifecycle.read(resource.id, resource.state);
    resource.state = found && stored(kind, found);
    return { op: found ? opOf(await lifecycle.diff(resource.id, resource.state, inputs, true), inputs) : "delete" };
  };

  resource.destroy = () => start().delete(resource.id, resource.state, urn);
  return resource;
}

/** Runs `work` with the provider's clock ahead. Unlike `advanceClock`, it leaves the service's clock alone. */
export async function later(ms, work) {
  const { now } = Date;
  const clock = vi.spyOn(Date, "now").mockImplementation(() => now() + ms);
  return work().finally(() => clock.mockRestore());
}

export async function proxyTo(service) {
  const proxy = await startProxy(service.url);
  onTestFinished(proxy.close);
  return proxy;
}

/** Makes a key, rotates it with an hour's overlap and then with none. Resolves to its three tokens, oldest first. */
export async function rotateAfterLeak(service) {
  const [key, tokens] = [newResource(providerFor(service)), []];
  for (const [incident, overlap] of ["1h", "1h", "0s"].entries()) {
    tokens.push((await key.up(reader({ keepers: { incident }, rotation: { overlap } }))).key);
  }
  return tokens;
}
