import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";

const fromPulumi = createRequire(createRequire(import.meta.url).resolve("@pulumi/pulumi"));
const grpc = fromPulumi("@grpc/grpc-js");
const { LanguageRuntimeService } = fromPulumi("./proto/language_grpc_pb");
const { GetRequiredPluginsResponse, RunResponse } = fromPulumi("./proto/language_pb");
const { PluginInfo } = fromPulumi("./proto/plugin_pb");

/** The loader's exit code once it has reported the program's error itself. */
const ALREADY_REPORTED = 32;

async function runProgram(request, { env, typescript, onOutput }, signal) {
  const info = request.getInfo();
  const loader = createRequire(join(info.getProgramDirectory(), "index.js")).resolve("@pulumi/pulumi/cmd/run");
  const flags = {
    monitor: request.getMonitorAddress(),
    engine: request.getArgsList()[0],
    organization: request.getOrganization(),
    project: request.getProject(),
    "root-directory": info.getRootDirectory(),
    stack: request.getStack(),
    pwd: request.getPwd(),
    parallel: request.getParallel(),
    "dry-run": request.getDryrun(),
  };
  const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const child = spawn("node", [loader, ...args, info.getEntryPoint()], {
    cwd: request.getPwd(),
    env: {
      ...env,
      PULUMI_CONFIG: JSON.stringify(Object.fromEntries(request.getConfigMap().toArray())),
      PULUMI_CONFIG_SECRET_KEYS: JSON.stringify(request.getConfigsecretkeysList()),
      PULUMI_NODEJS_TYPESCRIPT: String(typescript),
    },
  });
  signal.addEventListener("abort", () => child.kill());
  for (const stream of [child.stdout, child.stderr]) stream.on("data", onOutput);
  return new Promise((resolve) => child.on("close", resolve));
}

/**
 * Stands in for `pulumi-language-nodejs`, which a CLI built from source lacks. All that it does is start Pulumi's own
 * loader on the program, from the program's own install. The CLI is pointed at it with `--client`.
 */
export async function startLanguageHost(options) {
  const server = new grpc.Server();
  const closing = new AbortController();
  server.addService(LanguageRuntimeService, {
    getRequiredPlugins: (_call, reply) => reply(null, new GetRequiredPluginsResponse()),
    getPluginInfo: (_call, reply) => reply(null, new PluginInfo()),
    async run({ request }, reply) {
      const code = await runProgram(request, options, closing.signal).catch((error) => error.message);
      const response = new RunResponse();
      if (code === ALREADY_REPORTED) response.setBail(true);
      else if (code !== 0) response.setError(`The program ended with ${code}`);
      reply(null, response);
    },
  });
  const port = await new Promise((resolve, reject) =>
    server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (error, bound) =>
      error ? reject(error) : resolve(bound),
    ),
  );
  function close() {
    // A program may outlive an engine that was interrupted.
    closing.abort();
    server.forceShutdown();
  }
  return { address: `127.0.0.1:${port}`, close };
}
