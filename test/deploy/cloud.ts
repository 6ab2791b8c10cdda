/** An empty AWS account on the emulator for one test file, and the Pulumi stacks that deploy to it. */
import { afterAll, beforeAll } from "vitest";
import { createStack } from "../support/pulumi.ts";
import { findTool } from "../support/tools.ts";
import { REGION, startEmulator } from "./emulator/index.ts";
import { startPlugin } from "./plugin/index.ts";

/** Whether the emulator, Pulumi and any other tools are on PATH. Each one that is missing is announced. */
export function canDeploy(whatNeedsIt, ...otherTools) {
  return ["ministack", "pulumi", ...otherTools].map((tool) => findTool(tool, whatNeedsIt)).every(Boolean);
}

/** Once the tests begin, it has the emulator's `url`, the `accountId`, and an `aws` client as the root user. */
export function useCloud() {
  const cloud = {};
  const started = [];
  let plugin;

  beforeAll(async () => {
    const emulator = await startEmulator(findTool("ministack"));
    started.push(emulator);
    const { Account: accountId } = await emulator.aws.sts.GetCallerIdentity();
    Object.assign(cloud, emulator, { accountId });
    plugin = await startPlugin(cloud);
    started.push(plugin);
  });
  afterAll(async () => {
    for (const part of started.reverse()) await part.close();
  });

  /** Takes the options of `createStack`, and the stack's `config`. */
  cloud.createStack = async ({ env, config = { "aws:region": REGION }, ...options } = {}) => {
    const stack = await createStack({ ...options, env: { ...env, ...plugin.env } });
    started.push(stack);
    const settings = Object.entries(config).map(([name, value]) => `--plaintext=${name}=${value}`);
    if (settings.length > 0) await stack.run("config", "set-all", ...settings);
    return stack;
  };
  return cloud;
}
