import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import services from "@pulumi/pulumi/proto/provider_grpc_pb.js";
import { build } from "esbuild";
import empty from "google-protobuf/google/protobuf/empty_pb.js";
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/rules/keys/token.ts";
import { startLocalServer } from "../../infra/local/server.ts";
import { secret } from "../../provider/lifecycle/inputs/props.ts";
import { PLUGIN, writeYaml } from "../support/plugin.ts";
import { createStack, environmentFor } from "../support/pulumi.ts";
import { findTool } from "../support/tools.ts";
import { interleave, median, printTable, printTargets, spread, timed } from "./report.ts";

const COUNT = 200;
const ROUNDS = 3;
const STARTS = 9;
const LAUNCHER = "pulumi-resource-keyward";
const INPUTS = { scopes: ["catalog:read"] };

const KEYS = `for (let i = 0; i < ${COUNT}; i++) new ApiKey("key-" + i, ${JSON.stringify(INPUTS)});`;

/** Dynamic resources that call nothing. Their outputs come by a variable, since their code is stored with each of them. */
const IDLE = `import * as pulumi from "@pulumi/pulumi";
  const provider = { create: async () => ({ id: "id", outs: JSON.parse(process.env.OUTPUTS) }) };
  class Idle extends pulumi.dynamic.Resource {}
  for (let i = 0; i < ${COUNT}; i++) new Idle(provider, "idle-" + i, ${JSON.stringify(INPUTS)});`;

const YAML = {
  resources: Object.fromEntries(
    Array.from({ length: COUNT }, (_, i) => [
      `key-${i}`,
      { type: "keyward:ApiKey", properties: structuredClone(INPUTS) },
    ]),
  ),
};

/** Bundled as the real one is, so that it starts as fast. */
async function buildIdlePlugin(folder) {
  const outfile = join(folder, LAUNCHER);
  const entryPoints = [join(import.meta.dirname, "contenders/idle-plugin.cjs")];
  await build({
    entryPoints,
    outfile,
    bundle: true,
    minify: true,
    platform: "node",
    banner: { js: "#!/usr/bin/env node" },
  });
  chmodSync(outfile, 0o755);
  return folder;
}

/** From the launcher's start to the answer to the engine's first call. */
async function secondsToStart() {
  const started = performance.now();
  const plugin = spawn(join(PLUGIN, LAUNCHER), ["127.0.0.1:1"]);
  const [port] = await once(plugin.stdout, "data");
  const client = new services.ResourceProviderClient(`127.0.0.1:${Number(port)}`, grpc.credentials.createInsecure());
  await promisify(client.getPluginInfo.bind(client))(new empty.Empty());
  const seconds = (performance.now() - started) / 1000;
  client.close();
  plugin.kill();
  return seconds;
}

export async function benchPulumi(scratch) {
  if (!["pulumi", "pulumi-language-yaml"].every((tool) => findTool(tool, "the Pulumi benchmark")))
    throw new Error("The Pulumi benchmark needs pulumi and its YAML host on PATH.");
  const { starts } = await interleave(STARTS, { starts: secondsToStart });
  const rootKey = generateToken(DEFAULT_KEY_FORMAT, "live");
  const server = await startLocalServer({ rootKey });
  const env = { ...environmentFor({ url: server.url, rootKey }), SCHEMA: join(PLUGIN, "schema.json") };

  async function inNewStack(write, work) {
    const stack = await createStack({ env });
    write(stack);
    return work(stack).finally(stack.close);
  }
  const up = (write) => () => inNewStack(write, async (stack) => (await timed(() => stack.run("up"))) / 1000);
  const writeKeys = (stack) => stack.write(KEYS);

  const { __provider, ...outputs } = await inNewStack(writeKeys, async (stack) => {
    await stack.run("up");
    const { deployment } = JSON.parse((await stack.run("stack", "export", "--show-secrets")).stdout);
    return deployment.resources.find(({ type }) => type.endsWith(":ApiKey")).outputs;
  });
  for (const name of ["key", "__private"]) outputs[name] = secret(JSON.parse(outputs[name].plaintext));
  env.OUTPUTS = JSON.stringify(outputs);

  const idlePlugin = await buildIdlePlugin(join(scratch, "idle-plugin"));
  const seconds = await interleave(ROUNDS, {
    "Keys, dynamic provider": up(writeKeys),
    // Without our package, whose loading counts against the keys alone.
    "Idle resources, dynamic provider": up((stack) => stack.write(IDLE, "")),
    "Keys, plugin": up((stack) => writeYaml(stack.folder, YAML, PLUGIN)),
    "Idle resources, plugin": up((stack) => writeYaml(stack.folder, YAML, idlePlugin)),
  });
  await server.close();

  const rows = Object.entries({ ...seconds, "The plugin's start": starts });
  printTable(
    `pulumi up of ${COUNT} resources`,
    ["", "Seconds"],
    rows.map(([name, times]) => [name, spread(times)]),
  );
  const [dynamic, idleDynamic, plugin, idle] = Object.values(seconds).map(median);
  printTargets([
    ["Keys against idle resources, dynamic provider", dynamic / idleDynamic, 1.25],
    ["Keys against idle resources, plugin", plugin / idle, 1.25],
    ["Seconds for the plugin to start", median(starts), 0.5],
  ]);
}
