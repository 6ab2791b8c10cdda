/** The samples that use curl. */

import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { serve } from "../../infra/local/http.ts";
import { envFor, folderWith, shell } from "../cli/keyward.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { samplesOf } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";

const service = useService();

describe.skipIf(!findTool("curl", "the samples that use curl"))("with curl", () => {
  const STATUS_OF_EACH = 'curl() { command curl --silent --output /dev/null --write-out "%{http_code} " "$@"; }\n';

  it("runs the API's sample", async () => {
    const env = envFor(service, { ID: (await service.makeKey()).id });
    const { stdout } = await shell(STATUS_OF_EACH + samplesOf("docs/api.md", "sh")[0], { env });
    expect(stdout).toBe("201 200 200 200 200 ");
  });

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
    expect(run(use.replace("THE_KEY", run(create).key)).name).toBe("first");
  });

  it("runs the first steps of the page on servers, which get the statuses that their comments say", async () => {
    const [cwd, free] = [folderWith(), await serve(0, () => {})];
    await free.close();
    for (const name of ["dist", "examples"]) symlinkSync(join(CHECKOUT, name), join(cwd, name));
    const statusOfEach = 'curl() { command curl --silent --output /dev/null --write-out "[%{http_code}]" "$@"; }\n';
    const sample = samplesOf("docs/servers.md", "sh")[0];
    const env = envFor(service, { PORT: new URL(free.url).port });
    const { stdout } = await shell(statusOfEach + sample, { cwd, env });
    expect(stdout.match(/(?<=\[)\d{3}(?=\])/g)).toEqual(sample.match(/(?<=# )\d{3}/g));
  });
});
