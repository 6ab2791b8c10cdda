import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { CHECKOUT, CLI } from "../support/checkout.ts";
import { startProxy } from "../support/proxy.ts";

export const EXPORTS = join(CHECKOUT, "test/cli/import/exports");

/**
 * Starts a process with only the given environment. `ended` gives what it wrote, and `said` waits for some of it. An
 * `input` of null leaves its input open.
 */
export function start(file, args, { env = {}, input = "", cwd, detached } = {}) {
  const child = spawn(file, args, { cwd, detached, env: { PATH: process.env.PATH, ...env } });
  const seen = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (seen[name] += text));
  child.stdin.on("error", () => {});
  if (input !== null) child.stdin.end(input);
  const ended = new Promise((resolve) => child.on("close", (code) => resolve({ code, ...seen })));
  child.stdout.setMaxListeners(0);
  const said = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => pattern.test(seen.stdout) && resolve(pattern.exec(seen.stdout));
      look();
      child.stdout.on("data", look);
      ended.then(() => reject(new Error(`It ended without saying ${pattern}: ${seen.stderr}`)));
    });
  return { child, ended, said };
}

export const envFor = (service, more) => ({ KEYWARD_URL: service.url, KEYWARD_TOKEN: service.rootKey, ...more });

/** The built command, as the service's root key unless `env` says otherwise. Arguments are a list, or split at spaces. */
export function commandFor(service) {
  const begin = (args, options = {}) =>
    start(process.execPath, [CLI, ...(Array.isArray(args) ? args : args.split(" "))], {
      ...options,
      env: envFor(service, options.env),
    });
  const keyward = (args, options) => begin(args, options).ended;
  keyward.begin = begin;
  /** With --json, and it must exit with `options.code`, 0 by default. */
  keyward.json = async (args, options = {}) => {
    const { code, stdout, stderr } = await keyward(
      Array.isArray(args) ? [...args, "--json"] : `${args} --json`,
      options,
    );
    if (code !== (options.code ?? 0)) throw new Error(`Exit ${code}: ${stderr}${stdout}`);
    return JSON.parse(stdout);
  };
  return keyward;
}

/** A folder for one test, with these files in it. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "keyward-cli-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content, { mode: 0o755 });
  return folder;
}

/** Runs a script as a CI step does, with `keyward` on the PATH. */
export function shell(script, options) {
  const bin = folderWith({ keyward: `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n` });
  const PATH = [bin, dirname(process.execPath), process.env.PATH].join(delimiter);
  // Bash reads ~/.bashrc when its input is a socket, as Node's pipes are.
  return start("bash", ["--norc", "-eo", "pipefail", "-c", script], { ...options, env: { ...options.env, PATH } })
    .ended;
}

/** A proxy in front of the service for one test. `proxy.env` points the command at it. */
export async function proxyFor(service, intercept) {
  const proxy = await startProxy(service.url);
  onTestFinished(() => proxy.close());
  return Object.assign(proxy, { env: { KEYWARD_URL: proxy.url } }, intercept && { intercept });
}
