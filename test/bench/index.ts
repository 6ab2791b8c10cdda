/** `npm run bench`, or `npm run bench -- authorizer cli` for some of its parts. Fails if a target is missed. */
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import shareBuilds from "../support/once.ts";
import { benchAudit } from "./audit.ts";
import { benchAuthorizer } from "./authorizer.ts";
import { benchCli } from "./cli.ts";
import { benchClient } from "./client.ts";
import { benchContention } from "./contention.ts";
import { benchExpired } from "./expired.ts";
import { benchImport } from "./import.ts";
import { benchPulumi } from "./pulumi.ts";
import { benchScale } from "./scale.ts";
import { benchSearch } from "./search.ts";
import { benchSeldom } from "./seldom.ts";

const PARTS = {
  authorizer: benchAuthorizer,
  seldom: benchSeldom,
  client: benchClient,
  contention: benchContention,
  scale: benchScale,
  search: benchSearch,
  expired: benchExpired,
  pulumi: benchPulumi,
  cli: benchCli,
  audit: benchAudit,
  import: benchImport,
};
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
