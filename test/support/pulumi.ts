import { execFileSync, spawn } from "node:child_process";
import { createDecipheriv } from "node:crypto";
import { globSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { jsonAnswer, readAll, serve } from "../../infra/local/http.ts";
import { CHECKOUT } from "./checkout.ts";
import { runFolder } from "./once.ts";
import { PLUGIN, pluginAt, pluginRelease, VERSION } from "./plugin.ts";
import { startLanguageHost } from "./pulumi-language.ts";

const RUNS_PROGRAM = ["up", "preview", "refresh", "destroy"];

/** Everything that the CLI needs to run offline on a file backend in `scratch`. Nothing else is inherited. */
export function pulumiEnvironment(scratch, backend = join(scratch, "backend")) {
  mkdirSync(backend, { recursive: true });
  // Pulumi's npm package holds the launcher of the dynamic provider, which its installer would put on PATH.
  const folders = [dirname(process.execPath), join(CHECKOUT, "node_modules/@pulumi/pulumi"), process.env.PATH];
  return {
    PATH: folders.join(delimiter),
    HOME: scratch,
    TMPDIR: scratch,
    NO_COLOR: "1",
    AWS_EC2_METADATA_DISABLED: "true",
    PULUMI_HOME: join(scratch, "home"),
    PULUMI_BACKEND_URL: `file://${backend}`,
    PULUMI_CONFIG_PASSPHRASE: "test",
    PULUMI_SKIP_UPDATE_CHECK: "true",
    PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION: "true",
    PULUMI_DISABLE_REGISTRY_RESOLVE: "true",
  };
}

/**
 * Stands in for Vault, as the keeper of one stack's data key. Pulumi encrypts the state with that key just as it does
 * with a passphrase's, but no command has to spend a million rounds of PBKDF2 to derive it.
 */
async function startVault() {
  let dataKey;
  const server = await serve(0, async (request) => {
    dataKey = JSON.parse(await readAll(request, 10_000)).plaintext ?? dataKey;
    return jsonAnswer(200, { data: { plaintext: dataKey, ciphertext: "kept by the test" } });
  });

  function decrypt(ciphertext) {
    const [, nonce, sealed] = ciphertext.split(":").map((part) => Buffer.from(part, "base64"));
    const cipher = createDecipheriv("aes-256-gcm", Buffer.from(dataKey, "base64"), nonce);
    cipher.setAuthTag(sealed.subarray(-16));
    return String(Buffer.concat([cipher.update(sealed.subarray(0, -16)), cipher.final()]));
  }
  /** Parses a state file, and puts each secret's value in the place of its ciphertext. */
  const reveal = (json) =>
    JSON.parse(json, (_name, value) => (value?.ciphertext ? reveal(decrypt(value.ciphertext)) : value));

  return { env: { VAULT_SERVER_URL: server.url, VAULT_SERVER_TOKEN: "dummy" }, reveal, close: server.close };
}

/** `onStart` is given the process. */
export function runCommand(command, args, { onStart, ...options } = {}) {
  const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  onStart?.(child);
  const result = { stdout: "", text: "" };
  child.stdout.on("data", (chunk) => {
    result.stdout += chunk;
    result.text += chunk;
  });
  child.stderr.on("data", (chunk) => {
    result.text += chunk;
  });
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code) => resolve({ ...result, code }));
  });
}

/** Presses Ctrl-C until Pulumi ends. A harsher signal would leave its plugins running. */
async function interrupt(child) {
  while (child.kill("SIGINT")) await sleep(200);
}

/** Where each of the two providers has its classes. */
export const MODULES = { dynamic: "keyward/pulumi", plugin: "pulumi-keyward" };

export const preludeFor = (adapter) => `import * as pulumi from "@pulumi/pulumi";
import { Account, ApiKey, Provider, Trust } from "${MODULES[adapter]}";
import { githubActions, gitlabCi } from "keyward/pulumi";
`;

/** A project in which `keyward`, and the plugin, are this checkout's. */
function makeProject(folder) {
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  symlinkSync(CHECKOUT, join(folder, "node_modules/keyward"));
  symlinkSync(join(CHECKOUT, "node_modules/@pulumi"), join(folder, "node_modules/@pulumi"));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  writeFileSync(join(folder, "Pulumi.yaml"), `name: project\nruntime: nodejs\nmain: index.js\n${pluginAt(PLUGIN)}`);
  return folder;
}

export async function addNodeSdk(project) {
  const folder = join(project, "node_modules", MODULES.plugin);
  const tarball = join(await pluginRelease(), `pulumi-keyward-${VERSION}.tgz`);
  mkdirSync(folder, { recursive: true });
  execFileSync("tar", ["-xzf", tarball, "--strip-components=1"], { cwd: folder });
}

/** What the engine did to each resource of these types, by name: `create`, `same`, `update`, `replace` or `delete`. */
function stepsIn(events, types) {
  const steps = {};
  for (const { resourcePreEvent, resOutputsEvent } of events) {
    const { op, urn, type, detailedDiff } = (resOutputsEvent ?? resourcePreEvent)?.metadata ?? {};
    if (!types.test(type)) continue;
    steps[urn.split("::").at(-1)] = {
      op: op.includes("replace") ? "replace" : op,
      changed: Object.keys(detailedDiff ?? {}),
    };
  }
  return steps;
}

/**
 * A new stack under the real CLI, on a file backend of its own.
 *
 * `folder` is a program folder as users have it. Without one, `stack.write(source)` sets the program, an ES module with
 * `pulumi` and the resources of the `adapter`, dynamic or plugin, in scope. `env` is added to every command, and can be changed as `stack.env`.
 * To refer to another stack, give that stack's `backend`, and a `name` that differs from its own.
 */
export async function createStack({
  folder,
  adapter = "dynamic",
  env = {},
  name = "test",
  typescript = folder !== undefined,
  backend: sharedBackend,
} = {}) {
  const scratch = runFolder("pulumi");
  const backend = sharedBackend ?? join(scratch, "backend");
  const vault = await startVault();
  // Each command starts several Node processes on the same modules.
  const base = {
    ...pulumiEnvironment(scratch, backend),
    ...vault.env,
    NODE_COMPILE_CACHE: join(process.env.KEYWARD_BUILT_ONCE, "compile-cache"),
  };
  const cwd = folder ?? makeProject(join(scratch, "project"));
  if (adapter === "plugin") await addNodeSdk(cwd);
  const stack = { folder: cwd, backend, env: { ...env } };
  const commands = [];

  /**
   * Any command. Resolves to its `code`, `stdout`, all of its `text`, and the `ops` and `changed` inputs of each of
   * Keyward's resources. `opsOf(pattern)` gives the ops of other types.
   */
  stack.attempt = async (...args) => {
    const options = { cwd, env: { ...base, ...stack.env }, onStart: (child) => commands.push(child) };
    if (!RUNS_PROGRAM.includes(args[0])) return runCommand("pulumi", ["--non-interactive", ...args], options);
    let printed = "";
    // A YAML program runs on Pulumi's own host.
    const isYaml = /^runtime: yaml$/m.test(readFileSync(join(cwd, "Pulumi.yaml"), "utf8"));
    const host = isYaml
      ? undefined
      : await startLanguageHost({ env: options.env, typescript, onOutput: (chunk) => (printed += chunk) });
    const log = join(scratch, "events.jsonl");
    writeFileSync(log, "");
    const flags = [`--event-log=${log}`, "--non-interactive"];
    if (host) flags.push(`--client=${host.address}`);
    if (args[0] !== "preview") flags.push("--yes", "--skip-preview");
    options.env = { ...options.env, PULUMI_DEBUG_COMMANDS: "true" };
    const result = await runCommand("pulumi", [args[0], ...flags, ...args.slice(1)], options).finally(host?.close);
    const lines = readFileSync(log, "utf8").split("\n").filter(Boolean);
    const events = lines.map((line) => JSON.parse(line));
    const each = (field, types = /^(?:pulumi-nodejs:|keyward:index:)/) =>
      Object.fromEntries(Object.entries(stepsIn(events, types)).map(([resource, step]) => [resource, step[field]]));
    const opsOf = (types) => each("op", types);
    return { ...result, text: result.text + printed, ops: each("op"), changed: each("changed"), opsOf };
  };

  /** Like `attempt`, but throws if the command fails. */
  stack.run = async (...args) => {
    const result = await stack.attempt(...args);
    if (result.code !== 0) throw new Error(`pulumi ${args[0]} failed:\n${result.text}`);
    return result;
  };

  /** Throws if the command succeeds, and otherwise resolves to what it printed. */
  stack.fail = async (...args) => {
    const result = await stack.attempt(...args);
    if (result.code === 0) throw new Error(`pulumi ${args[0]} should have failed:\n${result.text}`);
    return result.text;
  };

  stack.write = (source, imports = preludeFor(adapter)) => writeFileSync(join(cwd, "index.js"), imports + source);

  /** What `pulumi stack output --json --show-secrets` would print, read from the state without starting a process. */
  stack.outputs = async () => {
    const [file] = globSync(join(backend, ".pulumi/stacks/*", `${name}.json`));
    const { resources } = vault.reveal(readFileSync(file, "utf8")).checkpoint.latest;
    return resources.find(({ type }) => type === "pulumi:pulumi:Stack").outputs ?? {};
  };

  /** Every file of the backend as one text, history and backups included: the place to look for a leak. */
  stack.storedText = () =>
    readdirSync(backend, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), "utf8"))
      .join("\n");

  stack.close = async () => {
    // A test that timed out may have left a command running.
    await Promise.all(commands.map(interrupt));
    rmSync(join(cwd, `Pulumi.${name}.yaml`), { force: true });
    rmSync(scratch, { recursive: true, force: true });
    return vault.close();
  };

  await stack.run("stack", "init", name, "--secrets-provider=hashivault://test");
  return stack;
}

/** The variables that point the provider at a service of `startService`, as its root key. */
export const environmentFor = (service) => ({ KEYWARD_URL: service.url, KEYWARD_TOKEN: service.rootKey });
