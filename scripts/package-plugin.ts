/**
 * Makes, from the build in dist, the plugin's archive for `pulumi plugin install --file` and its three SDKs. They go
 * into the folder that is named as the argument, or into `release`.
 */
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const output = resolve(process.argv[2] ?? "release");
const schema = resolve("dist/plugin/schema.json");
const { version } = JSON.parse(readFileSync(schema, "utf8")) as { version: string };

function run(cwd: string, command: string, ...args: string[]): void {
  // The same setting as in .ci/tools, so that Go finds most of Pulumi in its cache.
  const env = { ...process.env, CGO_ENABLED: "0" };
  const { error, status, stdout, stderr } = spawnSync(command, args, { cwd, env, encoding: "utf8" });
  if (error) throw new Error(`This needs ${command} on PATH: ${error.message}`);
  if (status !== 0) throw new Error(`${command} ${args[0]} failed:\n${stdout}${stderr}`);
}

/** Pulumi looks for the launcher at the top of the archive. The components find their Lambda bundles by package.json. */
function packArchive(folder: string): string {
  const archive = join(output, `pulumi-resource-keyward-v${version}.tar.gz`);
  cpSync("dist/plugin", folder, { recursive: true });
  cpSync("dist/functions", join(folder, "dist/functions"), { recursive: true });
  cpSync("LICENSE", join(folder, "LICENSE"));
  const manifest = { name: "keyward", version, exports: { "./package.json": "./package.json" } };
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  run(folder, "tar", "-czf", archive, ...readdirSync(folder));
  return archive;
}

/** Compiled, so that JavaScript can use it too, and packed, so that it takes the Pulumi of the project that installs it. */
function packNodeSdk(folder: string): string {
  const tsc = createRequire(import.meta.url).resolve("typescript/lib/tsc.js");
  run(
    folder,
    process.execPath,
    tsc,
    "--noCheck",
    "--typeRoots",
    resolve("node_modules/@types"),
    "--sourceMap",
    "false",
    "--declarationMap",
    "false",
  );
  cpSync(join(folder, "package.json"), join(folder, "bin/package.json"));
  run(join(folder, "bin"), "npm", "pack", "--pack-destination", output);
  return join(output, `pulumi-keyward-${version}.tgz`);
}

/** It asks for the Go and the Pulumi that generated it. */
function goModule(): string {
  const own = readFileSync("scripts/sdks/go.mod", "utf8");
  const [go, pulumi] = [/^go .*/m, /github\.com\/pulumi\/pulumi\/sdk\/v3 v\S+/].map((line) => line.exec(own)?.[0]);
  return `module pulumi-keyward\n\n${go}\n\nrequire ${pulumi}\n`;
}

function placed(folder: string, language: string): string {
  const place = join(output, `pulumi-keyward-${language}`);
  rmSync(place, { recursive: true, force: true });
  cpSync(join(folder, language), place, { recursive: true });
  return place;
}

const scratch = mkdtempSync(join(tmpdir(), "keyward-plugin-"));
try {
  mkdirSync(output, { recursive: true });
  console.log(packArchive(join(scratch, "archive")));
  run("scripts/sdks", "go", "run", "-trimpath", ".", schema, scratch);
  writeFileSync(join(scratch, "go/go.mod"), goModule());
  console.log([placed(scratch, "python"), placed(scratch, "go"), packNodeSdk(join(scratch, "nodejs"))].join("\n"));
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
