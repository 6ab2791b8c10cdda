/** Earlier releases, built from git, to run beside today's code. */
import { execFileSync, spawnSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./checkout.ts";
import { once } from "./once.ts";
import { runIn } from "./package.ts";
import { announceMissing } from "./tools.ts";

const COMMITS = { 0.1: "34c8c08", 0.2: "f915484" };

/** False in a shallow clone or an archive. */
export function hasRelease(version, whatNeedsIt) {
  const commit = COMMITS[version];
  const isThere = spawnSync("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: CHECKOUT }).status === 0;
  if (!isThere) announceMissing(whatNeedsIt, `The commit ${commit} is not in this checkout's git history`);
  return isThere;
}

/** It is built by its own script, with the packages that are installed here. */
export const buildRelease = (version) =>
  once(`release-${version}`, (folder) => {
    const input = execFileSync("git", ["archive", COMMITS[version]], { cwd: CHECKOUT, maxBuffer: 64 * 1024 * 1024 });
    execFileSync("tar", ["-x"], { cwd: folder, input });
    symlinkSync(join(CHECKOUT, "node_modules"), join(folder, "node_modules"));
    execFileSync(process.execPath, ["scripts/build.ts"], { cwd: folder });
    return { folder, lib: join(folder, "dist/lib") };
  });

/** The path of a release's tarball. It has no type declarations, which take long to build. */
export const packRelease = (version) =>
  once(`tarball-${version}`, async (scratch) => {
    const { folder } = await buildRelease(version);
    const name = await runIn(folder, ["npm", "pack", "--ignore-scripts", "--silent", "--pack-destination", scratch]);
    return join(scratch, name.trim().split("\n").at(-1));
  });
