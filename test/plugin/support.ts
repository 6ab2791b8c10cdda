import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { writeYaml } from "../support/plugin.ts";
import { createStack } from "../support/pulumi.ts";
import { findTool } from "../support/tools.ts";

// The first test to ask packs and installs the package.
vi.setConfig({ testTimeout: 900_000, hookTimeout: 900_000 });

export const hasTools = (whatNeedsThem, ...more) =>
  ["pulumi", "pulumi-language-yaml", ...more].every((tool) => findTool(tool, whatNeedsThem));

/** A YAML stack for the current test, in a new folder of `project`, whose plugin it uses. `declare` sets its program. */
export async function yamlStack(project, env, plugin = join(project, "node_modules/.bin")) {
  const folder = mkdtempSync(join(project, "stack-"));
  writeYaml(folder, "", plugin);
  const stack = await createStack({ folder, env });
  onTestFinished(stack.close);
  return Object.assign(stack, { declare: (program) => writeYaml(folder, program, plugin) });
}

export const resource = (type, properties, options) => ({
  type: `keyward:${type}`,
  properties,
  ...(options && { options }),
});
