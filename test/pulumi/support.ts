import { describe, onTestFinished, vi } from "vitest";
import { createStack, environmentFor } from "../support/pulumi.ts";
import { findTool } from "../support/tools.ts";

export { proxyTo } from "../lifecycle/support.ts";

// A test here runs up to a dozen Pulumi commands, each of several processes.
vi.setConfig({ testTimeout: 600_000 });

/** A stack for the current test, whose environment has the service's root key. */
export async function stackOn(service, options = {}) {
  const stack = await createStack({ env: service && environmentFor(service), ...options });
  onTestFinished(stack.close);
  return stack;
}

/**
 * One set of tests, run against the dynamic provider and against the plugin on its generated SDK. They get the
 * `adapter`'s name, a `stackOn` that uses it, and as `ID` what its `Account` calls its id.
 *
 * A rule of `provider/lifecycle` that depends on neither the engine nor a provider belongs in `test/lifecycle`.
 */
export function describeBoth(title, tests) {
  for (const [adapter, tools] of Object.entries({ dynamic: ["pulumi"], plugin: ["pulumi", "go"] })) {
    const canRun = tools.every((tool) => findTool(tool, `the tests of ${title}, ${adapter}`));
    describe.skipIf(!canRun)(`${title}, ${adapter}`, () =>
      tests({
        adapter,
        ID: adapter === "plugin" ? "accountId" : "id",
        stackOn: (service) => stackOn(service, { adapter }),
      }),
    );
  }
}

/** A program with one key for each entry of `declared`, which maps a name to the source of its arguments. */
export function keysProgram(declared, more = "") {
  const entries = Object.entries(declared).map(([name, args]) => `${name}: new ApiKey("${name}", ${args})`);
  return `const made = { ${entries.join(",\n")} };
    export const keys = Object.fromEntries(
      Object.entries(made).map(([name, { id, key, nextRotationAt, expiresAt }]) => [name, { id, key, nextRotationAt, expiresAt }]),
    );
    ${more}`;
}

export const READER = '{ scopes: ["catalog:read"] }';
export const reader = (more) => `{ scopes: ["catalog:read"], ${more} }`;

export const keysOf = async (stack) => (await stack.outputs()).keys;
export const allAre = (op, names) => Object.fromEntries(names.map((name) => [name, op]));

/** The status that each key's token gets from the sample API, by name. */
export async function statuses(service, keys) {
  const entries = Object.entries(keys).map(async ([name, { key }]) => [name, await service.use(key)]);
  return Object.fromEntries(await Promise.all(entries));
}
