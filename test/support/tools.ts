import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/**
 * The path of an outside tool, for `describe.skipIf(!path)`. A missing tool is announced, and is an error where
 * KEYWARD_REQUIRE_TOOLS is set, as it is in CI.
 */
export function findTool(name, whatNeedsIt) {
  const found = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);
  if (found) return found;
  announceMissing(whatNeedsIt, `${name} is not on PATH; .ci/tools installs it`);
  return undefined;
}

export function announceMissing(whatNeedsIt, why) {
  if (process.env.KEYWARD_REQUIRE_TOOLS) throw new Error(`Can't run ${whatNeedsIt}. ${why}.`);
  process.stderr.write(`\n!!! NOT RUN: ${whatNeedsIt}. ${why}.\n`);
}
