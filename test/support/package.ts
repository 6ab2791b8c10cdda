import { spawn } from "node:child_process";
import { once as event } from "node:events";
import { appendFileSync, cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, relative, sep } from "node:path";
import { CHECKOUT } from "./checkout.ts";
import { once } from "./once.ts";
import { runCommand } from "./pulumi.ts";

const MANIFEST = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));

/** The version of a development dependency that the checkout is tested with, as an install argument. */
export const tested = (name) =>
  `${name}@${JSON.parse(readFileSync(join(CHECKOUT, "node_modules", name, "package.json"), "utf8")).version}`;

/** The user's own settings reach the registry, but none of the checkout's tools or of what `npm test` added. */
const ENVIRONMENT = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(?:KEYWARD_|npm_(?:package|lifecycle|command|config_local))/.test(name),
    ),
  ),
  PATH: [
    dirname(process.execPath),
    ...process.env.PATH.split(delimiter).filter((one) => !one.startsWith(CHECKOUT + sep)),
  ].join(delimiter),
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_prefer_offline: "true",
};

/** Resolves to the command's stdout, and throws if it fails. */
export async function runIn(cwd, [command, ...args], env = {}) {
  const { code, stdout, text } = await runCommand(command, args, { cwd, env: { ...ENVIRONMENT, ...env } });
  if (code !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${text}`);
  return stdout;
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  }
  return folder;
}

/**
 * The working tree, with nothing built, as a git `url` and as a `tarball`. `nextTarball` stands for a later release.
 * They are made from a copy, so that the build that other tests are running from stays as it is.
 */
export const release = () => once("release", pack);

async function pack(scratch) {
  const source = join(scratch, "source");
  // A stack's config file comes and goes while other tests run.
  const isSource = (path) =>
    !/^(?:node_modules|dist|release|\.git|\.keyward|.*Pulumi\..+\.yaml)$/.test(relative(CHECKOUT, path));
  cpSync(CHECKOUT, source, { recursive: true, filter: isSource });
  const git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Release"]]) await runIn(source, [...git, ...args]);

  symlinkSync(join(CHECKOUT, "node_modules"), join(source, "node_modules"));
  await runIn(source, ["npm", "pack", "--pack-destination", scratch]);
  writeFiles(source, { "package.json": { ...MANIFEST, version: "99.0.0", scripts: {} } });
  for (const entry of ["provider", "pulumi"]) appendFileSync(join(source, `dist/lib/${entry}.js`), "// changed\n");
  await runIn(source, ["npm", "pack", "--pack-destination", scratch]);
  rmSync(join(source, "node_modules"));

  const tarballOf = (version) => join(scratch, `keyward-${version}.tgz`);
  return { url: `git+file://${source}`, tarball: tarballOf(MANIFEST.version), nextTarball: tarballOf("99.0.0") };
}

/** A project with the tarball, Pulumi, AWS's SDK for it and TypeScript installed. Tests make their own folders in it. */
export const fullProject = () =>
  once("full-project", async (folder) => {
    const others = [
      "@pulumi/pulumi",
      "@pulumi/aws",
      "@middy/core",
      "typescript",
      "@types/node",
      "@types/express",
      "hono",
      "@hono/node-server",
      "fastify",
      "@fastify/cors",
    ];
    await runIn(writeFiles(folder, { "package.json": {} }), [
      "npm",
      "install",
      (await release()).tarball,
      ...others.map(tested),
    ]);
    return folder;
  });

/** A project with nothing installed but the tarball. */
export const bareProject = () =>
  once("bare-project", async (folder) => {
    await runIn(writeFiles(folder, { "package.json": {} }), ["npm", "install", (await release()).tarball]);
    return folder;
  });

/** The `keyward dev` that is installed in `folder`, with the URL and root key that it printed. */
export async function startInstalledServer(folder) {
  const child = spawn(join(folder, "node_modules/.bin/keyward"), ["dev", "--port", "0"], {
    cwd: folder,
    env: ENVIRONMENT,
  });
  const closed = event(child, "close");
  let printed = "";
  const [, url, rootKey] = await new Promise((resolve, reject) => {
    closed.then(() => reject(new Error(`keyward dev ended:\n${printed}`)), reject);
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        printed += chunk;
        const found = /KEYWARD_URL=(\S+) KEYWARD_TOKEN=(\S+)\s/.exec(printed);
        if (found) resolve(found);
      });
    }
  });
  return {
    url,
    rootKey,
    use: async (token) => (await fetch(`${url}/demo/catalog`, { headers: { "x-api-key": token } })).status,
    close: () => child.kill() && closed,
  };
}
