/** `npm run bench`, or `npm run bench -- authorizer cli` for some of its parts. Fails if a target is missed. */
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import shareBuilds from "../support/once.ts";
import { PARTS } from "./parts.ts";

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (chosen.some((name) => !Object.hasOwn(PARTS, name)))
  throw new Error(`The parts are: ${Object.keys(PARTS).join(", ")}.`);

console.log(
  `Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}. Medians, with the least and the most.`,
);
const scratch = mkdtempSync(join(tmpdir(), "keyward-bench-"));
const removeBuilds = shareBuilds();
try {
  for (const name of chosen) await PARTS[name](scratch);
} finally {
  removeBuilds();
  rmSync(scratch, { recursive: true, force: true });
}
