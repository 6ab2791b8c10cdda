/** The first release, built from git, to run beside today's code. */
import { execFileSync, spawnSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./checkout.ts";
import { once } from "./once.ts";
import { announceMissing } from "./tools.ts";

const COMMIT = "34c8c08";

/** False in a shallow clone or an archive. */
export function hasFirstRelease(whatNeedsIt) {
  const isThere = spawnSync("git", ["cat-file", "-e", `${COMMIT}^{commit}`], { cwd: CHECKOUT }).status === 0;
  if (!isThere) announceMissing(whatNeedsIt, `The commit ${COMMIT} is not in this checkout's git history`);
  return isThere;
}

/** It is built by its own script, with the packages that are installed here. */
export const buildFirstRelease = () =>
  once("first-release", (folder) => {
    const input = execFileSync("git", ["archive", COMMIT], { cwd: CHECKOUT, maxBuffer: 64 * 1024 * 1024 });
    execFileSync("tar", ["-x"], { cwd: folder, input });
    symlinkSync(join(CHECKOUT, "node_modules"), join(folder, "node_modules"));
    execFileSync(process.execPath, ["scripts/build.ts"], { cwd: folder });
    return { folder, lib: join(folder, "dist/lib") };
  });
