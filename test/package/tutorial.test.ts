/** The tutorial's first step, on the packed tarball. The deploy tier follows the rest, on an emulator of AWS. */
import { expect, it, onTestFinished, vi } from "vitest";
import { fullProject, startInstalledServer } from "../support/package.ts";
import { VERSION } from "../support/plugin.ts";
import { environmentFor } from "../support/pulumi.ts";
import { findTool } from "../support/tools.ts";
import { follow, tutorialSample } from "../support/tutorial.ts";

vi.setConfig({ testTimeout: 900_000 });

it.skipIf(!findTool("curl", "the tutorial's test"))("the tutorial works on a laptop", async () => {
  // The project's set-up is shared with other tests, which install these same packages.
  const install = tutorialSample("sh", "npm install");
  expect(install).toContain(`npm install ./vendor/keyward-${VERSION}.tgz @pulumi/pulumi @pulumi/aws\n`);
  const cwd = await fullProject();
  const server = await startInstalledServer(cwd);
  onTestFinished(server.close);
  await follow(tutorialSample("sh", "/demo/catalog"), { cwd, env: environmentFor(server) });
});
