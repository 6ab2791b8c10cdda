/**
 * The AWS components need `@pulumi/aws`, which is large and which most stacks of keys don't have. So they run in a
 * process of their own, started when the first is declared, and the engine's call is passed on as it came.
 */
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { credentials } from "@grpc/grpc-js";
import { ResourceProviderClient } from "@pulumi/pulumi/proto/provider_grpc_pb.js";
import type { ConstructRequest, ConstructResponse } from "@pulumi/pulumi/proto/provider_pb.js";

const SCRIPT = join(import.meta.dirname, "components.cjs");
const NEEDED = ["@pulumi/aws", "@pulumi/pulumi"];

/** The engine starts a plugin in the program's folder. One installed from its archive has no packages of its own. */
const FROM_PROGRAM = createRequire(join(process.cwd(), "Pulumi.yaml"));

function isInstalled(name: string): boolean {
  return [createRequire(SCRIPT), FROM_PROGRAM].some((from) => {
    try {
      return Boolean(from.resolve(name));
    } catch {
      return false;
    }
  });
}

async function start(engine: string, version: string): Promise<ResourceProviderClient> {
  const missing = NEEDED.find((name) => !isInstalled(name));
  if (missing) {
    throw new Error(
      `Keyward's AWS components need the npm package ${missing}. Run \`npm install ${NEEDED.join(" ")}\` in ${process.cwd()}.`,
    );
  }
  const env = { ...process.env, NODE_PATH: FROM_PROGRAM.resolve.paths("@pulumi/aws")?.join(delimiter) };
  const child = spawn(process.execPath, [SCRIPT, engine, version], { env, stdio: ["ignore", "pipe", "inherit"] });
  const port = await new Promise<string>((resolve, reject) => {
    createInterface({ input: child.stdout }).once("line", resolve);
    child.on("error", reject).on("exit", () => reject(new Error("Keyward's AWS components could not be loaded.")));
  });
  const options = { "grpc.enable_http_proxy": 0 };
  return new ResourceProviderClient(`127.0.0.1:${port}`, credentials.createInsecure(), options);
}

export function components(engine: string, version: string): (request: ConstructRequest) => Promise<ConstructResponse> {
  let started: Promise<ResourceProviderClient> | undefined;
  return async (request) => {
    started ??= start(engine, version);
    const client = await started;
    return new Promise((resolve, reject) =>
      client.construct(request, (error, response) => (error ? reject(new Error(error.details)) : resolve(response))),
    );
  };
}
