/** The example workflows, with the trusts of the guide to pipelines, against a stand-in for each platform. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { load } from "js-yaml";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { DEFAULT_SHAPE } from "../../functions/rules/keys/token.ts";
import { commandFor, folderWith, shell } from "../cli/keyward.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { githubJobAt, startIssuer } from "../support/issuer.ts";
import { transcriptOf } from "../support/samples.ts";
import { collect, useService } from "../support/service.ts";

const issuer = await startIssuer();
const service = useService({ config: { issuers: [issuer.url] } });
const keyward = commandFor(service);
afterAll(() => issuer.close());

beforeAll(async () => {
  const commands = transcriptOf("docs/guides/sign-in-from-a-pipeline.md").map(({ command }) => command);
  for (const sample of commands.filter((one) => /--git(?:hub|lab)-/.test(one))) {
    await keyward.json([...sample.replace("\\\n", "").trim().split(/\s+/).slice(1), "--issuer", issuer.url]);
  }
});

const example = (name) => load(readFileSync(join(CHECKOUT, "examples/pipelines", name), "utf8"));
const isInstall = (script) => script.startsWith("npm install");
const keysOf = async (trust) => (await collect(service.root.keys.list())).filter((key) => key.created_by === trust);
const actorFor = async (env) => (await keyward.json("whoami", { env })).actor;

/** Prints its token, as a careless script might, and fails unless the sample API accepts it. */
const callApi = (method, variable) => `#!/usr/bin/env node
console.log(process.env.${variable});
fetch(process.env.KEYWARD_URL + "/demo/catalog", { method: "${method}", headers: { "x-api-key": process.env.${variable} } })
  .then((reply) => { process.exitCode = reply.ok ? 0 : 1; });`;
const SCRIPTS = {
  "deploy.sh": callApi("POST", "KEYWARD_TOKEN"),
  "smoke-test.sh": callApi("GET", "API_KEY"),
  "store-secret.sh": "#!/bin/sh\ncat > stored\n",
};

const githubJob = (claims, lifetime) => githubJobAt(issuer, claims, lifetime);

/** Runs a workflow's steps, and returns its log as the runner would show it: masks are read from either stream. */
async function runWorkflow(name, job, vars) {
  const workflow = example(name);
  expect(workflow.permissions["id-token"]).toBe("write");
  const cwd = folderWith(SCRIPTS);
  const context = { vars: { KEYWARD_URL: service.url, ...vars }, steps: {} };
  const lookUp = (_all, path) => path.split(".").reduce((value, part) => value[part], context);
  let log = "";
  for (const [index, step] of Object.values(workflow.jobs)[0].steps.entries()) {
    if (!step.run || isInstall(step.run)) continue;
    const own = Object.entries({ ...workflow.env, ...step.env });
    const env = Object.fromEntries(own.map(([key, text]) => [key, text.replace(/\$\{\{ (\S+) \}\}/g, lookUp)]));
    const GITHUB_OUTPUT = join(cwd, `output-${index}`);
    const { code, stdout, stderr } = await shell(step.run, { cwd, env: { ...job, ...env, GITHUB_OUTPUT } });
    expect(code, stderr).toBe(0);
    log += stderr + stdout;
    const lines = existsSync(GITHUB_OUTPUT) ? readFileSync(GITHUB_OUTPUT, "utf8").trim().split("\n") : [];
    context.steps[step.id] = { outputs: Object.fromEntries(lines.map((line) => line.split("="))) };
  }
  for (const [, secret] of log.matchAll(/^::add-mask::(.+)$/gm)) log = log.replaceAll(secret, "***");
  return { log, cwd };
}

describe("GitHub Actions", () => {
  it("deploys with no stored secret, shows no token, and leaves no active key", async () => {
    const job = githubJob();
    const { log } = await runWorkflow("github-deploy.yml", job);
    expect(log.match(/^\*\*\*$/gm)).toHaveLength(2);
    expect(log).not.toMatch(/kw_live_|eyJ/);
    expect(await keysOf(await actorFor(job))).toMatchObject([
      { name: "smoke-test", status: "revoked" },
      { name: "run deploy.sh", status: "revoked" },
    ]);
  });

  it("rotates on a schedule, and both tokens work", async () => {
    const key = await service.makeKey();
    const job = githubJob({ repository_id: "654321", event_name: "schedule" });
    const { log, cwd } = await runWorkflow("github-rotate.yml", job, { KEY_ID: key.id });
    const stored = readFileSync(join(cwd, "stored"), "utf8").trim();
    expect(stored).not.toBe(key.key);
    expect([await service.use(key.key), await service.use(stored)]).toEqual([200, 200]);
    expect(log).not.toContain(stored);
  });

  it("masks a token that $(…) captures, and the capture holds only the token", async () => {
    const script = 'TOKEN=$(keyward keys create --name n --scope catalog:read --expires-in 5m); printf %s "$TOKEN"';
    const { stdout, stderr } = await shell(script, { env: { ...githubJob(), KEYWARD_URL: service.url } });
    expect(stdout).toMatch(DEFAULT_SHAPE);
    expect(stderr.split("\n")[0]).toBe(`::add-mask::${stdout}`);
  });

  it("keeps the token out of JSON that goes with a step output, and makes none with nowhere to put it", async () => {
    const args = "keys create --name n --scope none --group output --github-output token";
    const folder = folderWith();
    for (const GITHUB_OUTPUT of [undefined, folder]) {
      expect((await keyward(args, { env: { GITHUB_OUTPUT } })).code).toBe(2);
    }
    const printed = await keyward.json(args, { env: { GITHUB_OUTPUT: join(folder, "output") } });
    expect(printed).not.toHaveProperty("key");
    expect(await collect(service.root.keys.list({ group: "output" }))).toEqual([printed]);
  });

  it.each([
    ["reuses a fresh OIDC token", 300, 1],
    ["renews one that is about to end", 45, 3],
  ])("%s", async (_what, lifetime, asked) => {
    const env = githubJob({}, lifetime);
    expect((await keyward("run --scope none -- true", { env })).code).toBe(0);
    const { pathname } = new URL(env.ACTIONS_ID_TOKEN_REQUEST_URL);
    expect(issuer.requests.filter((path) => path === pathname)).toHaveLength(asked);
  });

  it("signs in to another account, and keeps run and doctor within its trust's lifetime", async () => {
    const { id } = await service.makeTenant();
    const trust = `--issuer ${issuer.url} --audience keys --role admin --scope none --max-key-lifetime 2m`;
    await keyward.json(`trusts create --name t --account ${id} --github-repository-id 5 ${trust}`);
    const env = { ...githubJob({ repository_id: "5" }), KEYWARD_ACCOUNT: id, KEYWARD_AUDIENCE: "keys" };
    expect((await keyward("run --scope none -- true", { env })).code).toBe(0);
    expect((await keyward.json("doctor", { env })).ok).toBe(true);
  });

  it.each([{ ref: "refs/heads/feature" }, { event_name: "pull_request_target" }, { repository_id: "9" }])(
    "refuses a job with %j, and says what to compare",
    async (claims) => {
      const { code, stderr } = await keyward("whoami", { env: githubJob(claims) });
      expect([code, stderr]).toEqual([3, expect.stringContaining("a trust of the account root must match")]);
    },
  );

  it("names the permission that a job lacks", async () => {
    const { code, stderr } = await keyward("whoami", { env: { KEYWARD_TOKEN: undefined, GITHUB_ACTIONS: "true" } });
    expect([code, stderr]).toEqual([2, expect.stringContaining("id-token: write")]);
  });
});

describe("GitLab CI", () => {
  const { deploy } = example("gitlab-ci.yml");

  async function gitlabJob(claims) {
    const [[variable, { aud }]] = Object.entries(deploy.id_tokens);
    const job = { project_id: "7890", ref: "main", ref_type: "branch", ref_protected: "true", ...claims };
    const jwt = await issuer.sign({ ...job, aud: aud.replace("$KEYWARD_URL", service.url) });
    return { GITLAB_CI: "true", KEYWARD_URL: service.url, KEYWARD_TOKEN: undefined, [variable]: jwt };
  }

  it("deploys with the job's ID token", async () => {
    const env = await gitlabJob();
    const script = deploy.script.filter((line) => !isInstall(line)).join("\n");
    expect(await shell(script, { cwd: folderWith(SCRIPTS), env })).toMatchObject({ code: 0, stderr: "" });
    expect(await keysOf(await actorFor(env))).toMatchObject([{ status: "revoked" }]);
  });

  it("refuses a tag that is named like the branch", async () => {
    expect((await keyward("whoami", { env: await gitlabJob({ ref_type: "tag" }) })).code).toBe(3);
  });
});
