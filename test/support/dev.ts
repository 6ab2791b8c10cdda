import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { CLI } from "./checkout.ts";

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "keyward-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** `keyward dev` in a process of its own. Resolves once it is listening, with `url`, or has ended, with `code`. */
export async function startDev(cwd, flags = [], env = {}, cli = CLI) {
  const args = [cli, "dev", ...(flags.includes("--port") ? [] : ["--port", "0"]), ...flags];
  const child = spawn(process.execPath, args, { cwd, env: { PATH: process.env.PATH, TMPDIR: cwd, ...env } });
  const dev = { stdout: "", stderr: "" };
  const ended = once(child, "close").then(([code]) => Object.assign(dev, { code }));
  dev.stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(() => dev.stop("SIGKILL"));
  child.stderr.on("data", (chunk) => (dev.stderr += chunk));
  const listening = new Promise((resolve) => {
    child.stdout.on("data", (chunk) => {
      dev.stdout += chunk;
      if (dev.url || !dev.stdout.includes("/demo/catalog")) return;
      dev.url = /listening on (\S+)/.exec(dev.stdout)[1];
      dev.rootKey = /Root key\s+(kw_\w+)/.exec(dev.stdout)?.[1];
      resolve();
    });
  });
  await Promise.race([listening, ended]);
  return dev;
}

/** Whether this start of `keyward dev` scanned the table. */
export const hasMigrated = ({ stdout }) => stdout.includes('"outcome":"migrated"');
