/** docs/tutorial.md, step by step, on the packed tarball, with stand-ins for AWS and GitHub. */
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { load } from "js-yaml";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { GITHUB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { incoming } from "../../infra/local/gateway-request.ts";
import { readAll, serve } from "../../infra/local/http.ts";
import { answerAsRestApi } from "../../infra/local/rest-api.ts";
import { startFunction } from "../aws/lambda.ts";
import { startMockCloud } from "../aws/mock-cloud.ts";
import { shell } from "../cli/keyward.ts";
import { githubJobAt, startIssuer } from "../support/issuer.ts";
import { fullProject, startInstalledServer, writeFiles } from "../support/package.ts";
import { VERSION } from "../support/plugin.ts";
import { createStack, environmentFor } from "../support/pulumi.ts";
import { samplesOf } from "../support/samples.ts";
import { findTool } from "../support/tools.ts";

vi.setConfig({ testTimeout: 900_000 });

const PAGE = "docs/tutorial.md";
const [install, onLaptop, deploy, call, look, cleanUp] = samplesOf(PAGE, "sh");
const [project, workflow] = samplesOf(PAGE, "yaml");

/** Runs a step, and holds each of its `curl` lines to the status in its comment. Gives what else it printed. */
async function follow(step, options, prelude = "") {
  const curl = 'curl() { command curl --silent --output /dev/null --write-out "status %{http_code}\\n" "$@"; }\n';
  const { code, stdout, stderr } = await shell(curl + prelude + step, options);
  expect(code, stdout + stderr).toBe(0);
  expect(stdout.match(/(?<=^status )\d+/gm)).toEqual(step.match(/(?<=# )\d{3}$/gm));
  return stdout;
}

/** The stand-in for AWS serves only Keyward's own gateway, so this one joins the tutorial's authorizer to its backend. */
async function startCatalog(cloud) {
  const started = ["catalog-authorizer", "backend"].map((name) =>
    startFunction(
      cloud.all("lambda.Function").find((one) => one.name === name),
      { tableUrl: cloud.tableUrl },
    ),
  );
  const [authorizer, lambda] = await Promise.all(started);
  const backend = async (_request, _event, context) => {
    const { result } = await lambda.invoke({ requestContext: { authorizer: { lambda: context } } });
    return { status: result.statusCode, headers: {}, body: result.body ?? "" };
  };
  const gateway = await serve(0, async (request) =>
    answerAsRestApi(incoming(request, await readAll(request, 1e6)), {
      routeKeys: ["GET /catalog"],
      authorizer,
      backend,
    }),
  );
  onTestFinished(() => Promise.all([gateway, authorizer, lambda].map((part) => part.close())));
  return gateway.url;
}

describe.skipIf(!["pulumi", "curl"].every((tool) => findTool(tool, "the tutorial's test")))("the tutorial", () => {
  it("works on a laptop", async () => {
    // The project's set-up is shared with other tests, which install these same packages.
    expect(install).toContain(`npm install ./vendor/keyward-${VERSION}.tgz @pulumi/pulumi @pulumi/aws\n`);
    const cwd = await fullProject();
    const server = await startInstalledServer(cwd);
    onTestFinished(server.close);
    await follow(onLaptop, { cwd, env: { ...environmentFor(server), npm_config_offline: "true" } });
  });

  it("deploys, lets a caller and a pipeline in, and cleans up", async () => {
    const [cloud, issuer] = [await startMockCloud(), await startIssuer()];
    onTestFinished(() => Promise.all([cloud.close(), issuer.close()]));
    const program = samplesOf(PAGE, "js")[0]
      .replace(GITHUB_ISSUER, issuer.url)
      .replace("githubActions({", `$& issuer: "${issuer.url}",`);
    const cwd = writeFiles(mkdtempSync(join(await fullProject(), "stack-")), {
      "Pulumi.yaml": project,
      "index.mjs": program,
    });
    const commandsOf = (step) =>
      step
        .trim()
        .split("\n")
        .map((line) => line.split(" ").slice(1));
    const [[, , name], ...deploying] = commandsOf(deploy);
    const stack = await createStack({ folder: cwd, name, env: cloud.env });
    onTestFinished(stack.close);
    for (const command of deploying) await stack.run(...command);

    const outputs = { ...(await stack.outputs()), apiUrl: await startCatalog(cloud) };
    const env = { npm_config_offline: "true", ...outputs };
    await follow(call, { cwd, env }, 'pulumi() { printenv "$3"; }\n');

    const vars = { KEYWARD_URL: outputs.keywardUrl, API_URL: outputs.apiUrl };
    const { env: declared, jobs } = load(workflow.replace(/\$\{\{ vars\.(\w+) \}\}/g, (_, variable) => vars[variable]));
    const job = await shell(jobs["smoke-test"].steps.at(-1).run, { cwd, env: { ...githubJobAt(issuer), ...declared } });
    expect([job.code, job.stdout], job.stderr).toEqual([0, expect.stringMatching(/^Hello, run /)]);
    const asRoot = { ...env, KEYWARD_URL: outputs.keywardUrl, KEYWARD_TOKEN: outputs.rootKey };
    expect(await follow(look, { cwd, env: asRoot })).toMatch(/key\.revoked.*key\.created/s);

    writeFiles(cwd, { "index.mjs": program.replace('"keys", {', "$& deletionProtection: false,") });
    for (const command of commandsOf(cleanUp)) await stack.run(...command);
    expect(cloud.resources.size).toBe(0);
  });
});
