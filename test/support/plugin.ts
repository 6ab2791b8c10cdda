import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { dump } from "js-yaml";
import { CHECKOUT } from "./checkout.ts";
import { once } from "./once.ts";

export const PLUGIN = join(CHECKOUT, "dist/plugin");
export const { version: VERSION } = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));

/** The folder into which `npm run plugin` has written the archive and the SDKs. */
export const pluginRelease = () =>
  once("plugin", (folder) => {
    execFileSync(process.execPath, ["scripts/package-plugin.ts", folder], { cwd: CHECKOUT });
    return folder;
  });

/** The lines of a Pulumi.yaml that name the plugin in `path`. */
export const pluginAt = (path) => `plugins:\n  providers:\n    - { name: keyward, path: ${JSON.stringify(path)} }\n`;

/** Makes a folder's program a YAML one. `program` is text or an object. With no `plugin`, Pulumi must find one itself. */
export function writeYaml(folder, program, plugin) {
  const body = typeof program === "string" ? program : dump(program);
  writeFileSync(join(folder, "Pulumi.yaml"), `name: project\nruntime: yaml\n${plugin ? pluginAt(plugin) : ""}${body}`);
}
