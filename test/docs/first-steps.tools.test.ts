/** The first commands that a new user meets: those of the README, and those that the local server prints. */

import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { envFor, folderWith, shell } from "../cli/keyward.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { samplesOf } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";

const service = useService();

describe.skipIf(!findTool("curl", "the samples that use curl"))("with curl", () => {
  const STATUS_OF_EACH = 'curl() { command curl --silent --output /dev/null --write-out "%{http_code} " "$@"; }\n';

  it("runs the README's first steps, which get the statuses that their comments say", async () => {
    const sample = samplesOf("README.md", "sh").find((one) => one.includes("curl"));
    const cwd = folderWith();
    symlinkSync(join(CHECKOUT, "dist"), join(cwd, "dist"));
    const { stdout } = await shell(STATUS_OF_EACH + sample, { cwd, env: envFor(service) });
    expect(stdout).toBe("200 403 ");
    expect(sample.match(/(?<=# )\d{3}/g)).toEqual(["200", "403"]);
  });

  it("runs the commands that the local server prints", async () => {
    const { stdout } = await startDev(scratchFolder());
    const [exports, create, use] = stdout.match(/^ {2}(export|curl) .*$/gm);
    const run = (command) => JSON.parse(execFileSync("sh", ["-c", `${exports}\n${command}`], { stdio: "pipe" }));
    expect(run(use.replace("THE_KEY", run(create).key)).name).toBe("sample");
  });
});
