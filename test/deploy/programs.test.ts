/**
 * The tutorial's program, and the REST and WebSocket examples on its service, deployed from the packed tarball.
 * The tests share these three stacks, and the last one destroys them.
 */
import { once } from "node:events";
import { cpSync, mkdtempSync, readFileSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { join } from "node:path";
import { load } from "js-yaml";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { GITHUB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { PARTITION } from "../../functions/store/layout.ts";
import { policyOf } from "../../infra/aws/policies.ts";
import { readAll, serve } from "../../infra/local/http.ts";
import { Keyward } from "../../provider/client/index.ts";
import { shell } from "../cli/keyward.ts";
import { executablePath, link, useBrowser } from "../console/browser.ts";
import { githubJobAt, startIssuer } from "../support/issuer.ts";
import { fullProject, writeFiles } from "../support/package.ts";
import { follow, tutorialSample } from "../support/tutorial.ts";
import { canDeploy, useCloud } from "./cloud.ts";
import { backendReply, callApi, doctor, eventually, upkeepOf } from "./deployed.ts";
import { REGION } from "./emulator/index.ts";
import { inventory } from "./plugin/services/index.ts";

vi.setConfig({ testTimeout: 600_000, hookTimeout: 900_000 });

/** The arguments of each `pulumi` line of one of the tutorial's steps. */
const pulumiCommands = (text) =>
  tutorialSample("sh", text)
    .match(/(?<=^pulumi ).*/gm)
    .map((line) => line.split(" "));

function editProgram(stack, file, from, to) {
  writeFiles(stack.folder, { [file]: readFileSync(join(stack.folder, file), "utf8").replace(from, to) });
}

describe.skipIf(!canDeploy("the deploy of the tutorial and examples", "curl"))("on the emulator", () => {
  const cloud = useCloud();
  /** Each kind of API has its `stack`, its `url`, and the `token` that its program declares. */
  const apis = {};
  let project;
  let issuer;
  let outputs;
  let root;
  const asRoot = () => ({ KEYWARD_URL: outputs.keywardUrl, KEYWARD_TOKEN: outputs.rootKey });
  const makeKey = (scope, more) => root.keys.create({ name: "made by the test", scopes: [scope], ...more });
  const doctorOn = (kind, scope, wait) =>
    doctor(project, outputs, "--api", apis[kind].url, "--scope", scope, "--history", "--history-timeout", wait);

  const validChecksOf = async (id) => (await root.usage.byKey()).data.find(({ key_id }) => key_id === id)?.valid;
  const untilInHistory = (kind, id) =>
    eventually(async () => {
      // The emulator holds back a line that was slow to come until the function's next request.
      await callApi(apis[kind].url, apis[kind].token);
      return validChecksOf(id);
    }).toBeDefined();

  /** Step 3. The program changes only to trust an issuer on loopback, and to export the service for the examples. */
  async function deployTutorial() {
    const program = tutorialSample("js", "new KeyService")
      .replace(GITHUB_ISSUER, issuer.url)
      .replace("githubActions({", `$& issuer: "${issuer.url}",`);
    const folder = writeFiles(mkdtempSync(join(project, "tutorial-")), {
      "Pulumi.yaml": tutorialSample("yaml", "runtime:"),
      "index.mjs": `${program}export const service = keys.reference;\n`,
    });
    const [[, , name], ...commands] = pulumiCommands("pulumi stack init");
    const stack = await cloud.createStack({ folder, name, config: {} });
    // As for a user, the first `up` begins with a preview, in which no output is known yet.
    for (const command of commands)
      await stack.run(...command, ...(command[0] === "up" ? ["--skip-preview=false"] : []));
    outputs = await stack.outputs();
    apis.HTTP = { stack, url: `${outputs.apiUrl}/catalog`, token: outputs.token };
    return `organization/${load(tutorialSample("yaml", "runtime:")).name}/${name}`;
  }

  async function deployExample(name, serviceStack) {
    const folder = writeFiles(mkdtempSync(join(project, `${name}-`)), { "package.json": { type: "module" } });
    cpSync(join(project, "node_modules/keyward/examples", name), folder, { recursive: true });
    const config = { "aws:region": REGION, serviceStack };
    const { backend } = apis.HTTP.stack;
    const stack = await cloud.createStack({ folder, name, backend, config, env: asRoot(), typescript: false });
    await stack.run("up");
    return { stack, ...(await stack.outputs()) };
  }

  beforeAll(async () => {
    issuer = await startIssuer();
    project = await fullProject();
    const serviceStack = await deployTutorial();
    root = new Keyward({ url: outputs.keywardUrl, token: outputs.rootKey, env: {} });
    apis.REST = await deployExample("rest-api", serviceStack);
    apis.WebSocket = await deployExample("websocket-api", serviceStack);
  });
  afterAll(() => issuer?.close());

  describe.each([
    { kind: "HTTP", scope: "catalog:read", passes: 200, reply: "Hello, storefront" },
    { kind: "REST", scope: "catalog:read", passes: 200, reply: '{"account":"root"}' },
    { kind: "WebSocket", scope: "chat:write", passes: 101, reply: "Hello, chat-member" },
  ])("the $kind API", ({ kind, scope, passes, reply }) => {
    const call = (token) => callApi(apis[kind].url, token);

    /** Only a REST API lets Keyward word a refusal. */
    async function expectRefusal(token, status, error) {
      const seen = await call(token);
      expect(seen.status, seen.body).toBe(status);
      if (kind !== "REST") return;
      const plainText = expect.stringMatching(/^[^$]+$/);
      expect(JSON.parse(seen.body)).toEqual({ error, message: plainText, request_id: plainText });
    }

    it("is not changed by a second up", async () => {
      await apis[kind].stack.run("up", "--expect-no-changes");
    });

    it("lets in the key that its program declares, and tells the backend of it", async () => {
      expect(await backendReply(apis[kind].url, apis[kind].token)).toBe(reply);
    });

    it("answers 401 to no key", () => expectRefusal(undefined, 401, "invalid_credentials"));

    it("answers 403 to a key with another scope", async () => {
      await expectRefusal((await makeKey("orders:read")).key, 403, "insufficient_scope");
    });

    it("answers 403 once a key's limit is used up", async () => {
      const { key } = await makeKey(scope, { quota: { limit: 1, period: "total" } });
      expect((await call(key)).status).toBe(passes);
      await expectRefusal(key, 403, "quota_exceeded");
    });

    it("answers 401 as soon as a key is revoked", async () => {
      const { id, key } = await makeKey(scope);
      expect((await call(key)).status).toBe(passes);
      await root.keys.revoke(id);
      await expectRefusal(key, 401, "invalid_credentials");
    });

    it("passes doctor, whose check reaches usage history", async () => {
      const found = await doctorOn(kind, scope, "1m");
      expect(found).toMatchObject({ notOk: [], code: 0, said: { history: expect.stringContaining("your API") } });
    });

    it("has a check counted once in usage history, and as the key's last use", async () => {
      const { id, key } = await makeKey(scope);
      await call(key);
      await untilInHistory(kind, id);
      // Once a later check has arrived too, a second count of the first would have.
      const later = await makeKey(scope);
      await call(later.key);
      await untilInHistory(kind, later.id);
      expect(await validChecksOf(id)).toBe(1);
      expect((await root.keys.get(id)).last_used_at).toEqual(expect.any(String));
    });
  });

  it("usage history comes by way of the log subscription, and doctor sees when that is gone", async () => {
    const { logs } = cloud.aws;
    const { logGroups } = await logs.DescribeLogGroups({ logGroupNamePrefix: "/aws/lambda/chat-authorizer-" });
    const [{ logGroupName }] = logGroups;
    const { subscriptionFilters } = await logs.DescribeSubscriptionFilters({ logGroupName });
    const [{ filterName, filterPattern, destinationArn }] = subscriptionFilters;
    await logs.DeleteSubscriptionFilter({ logGroupName, filterName });
    const [unseen, seen] = [await makeKey("chat:write"), await makeKey("chat:write")];
    await callApi(apis.WebSocket.url, unseen.key);
    expect(await doctorOn("WebSocket", "chat:write", "1s")).toMatchObject({
      code: 1,
      notOk: [{ step: "history", status: "failed", check: expect.stringContaining("subscription") }],
    });

    // A later check arrives and the earlier one doesn't, so that one was lost and not just slow.
    await logs.PutSubscriptionFilter({ logGroupName, filterName, filterPattern, destinationArn });
    await callApi(apis.WebSocket.url, seen.key);
    await untilInHistory("WebSocket", seen.id);
    expect(await validChecksOf(unseen.id)).toBeUndefined();
  });

  it("the REST API is deployed again when the authorizer's responses change", async () => {
    const { stack, url } = apis.REST;
    const origin = async () => (await fetch(url)).headers.get("access-control-allow-origin");
    expect(await origin()).toBe("*");
    editProgram(stack, "index.ts", 'new RestAuthorizer("catalog", {', '$& corsOrigin: "https://shop.example",');
    expect((await stack.run("up")).opsOf(/:Deployment$/)).toEqual({ catalog: "replace" });
    expect(await origin()).toBe("https://shop.example");
  });

  it("the tutorial's step 4 calls the API", async () => {
    const options = { cwd: apis.HTTP.stack.folder, env: outputs };
    // Each of the step's `pulumi stack output NAME` is answered from the variable of that name.
    await follow(tutorialSample("sh", "pulumi stack output"), options, 'pulumi() { printenv "$3"; }\n');
  });

  it("the tutorial's step 5 lets a pipeline in", async () => {
    const cwd = apis.HTTP.stack.folder;
    const vars = { KEYWARD_URL: outputs.keywardUrl, API_URL: outputs.apiUrl };
    const workflow = load(tutorialSample("yaml", "jobs:").replace(/\$\{\{ vars\.(\w+) \}\}/g, (_, name) => vars[name]));
    const env = { ...githubJobAt(issuer), ...workflow.env };
    const job = await shell(workflow.jobs["smoke-test"].steps.at(-1).run, { cwd, env });
    expect([job.code, job.stdout], job.stderr).toEqual([0, expect.stringMatching(/^Hello, run /)]);
    const events = await follow(tutorialSample("sh", "keyward events"), { cwd, env: asRoot() });
    expect(events).toMatch(/key\.revoked.*key\.created/s);
  });

  it("upkeep is scheduled, and does its work under its own role", async () => {
    const { iam } = cloud.aws;
    const upkeep = await upkeepOf(cloud);
    expect(upkeep.rule).toMatchObject({ State: "ENABLED", ScheduleExpression: "rate(5 minutes)" });
    const account = await root.accounts.create({ id: "closed" });
    const { id } = await makeKey("catalog:read", { account_id: account.id });
    await root.keys.revoke(id);
    await root.accounts.delete(account.id);
    const [TableName] = (await cloud.aws.dynamodb.ListTables()).TableNames;
    const storedKeys = async () => {
      const { Items } = await cloud.aws.dynamodb.Scan({ TableName });
      return Items.filter(({ pk, sk }) => pk.S.startsWith(PARTITION.keys) && sk.S === id);
    };

    const denial = { RoleName: upkeep.roleName, PolicyName: "deny-all" };
    await iam.PutRolePolicy({ ...denial, PolicyDocument: policyOf([{ Effect: "Deny", Action: "*", Resource: "*" }]) });
    const denied = await upkeep.run().finally(() => iam.DeleteRolePolicy(denial));
    expect(denied.outcome).toBe("unavailable");
    expect(await storedKeys()).toHaveLength(1);

    expect(await upkeep.run()).toMatchObject({ outcome: "done", isMigrated: true });
    expect(await storedKeys()).toEqual([]);
    expect(await root.upkeep()).toMatchObject({ state: "ok", migration: "done" });
  });

  describe.skipIf(!executablePath)("the console", () => {
    const open = useBrowser();

    it("loads in a browser, and lists the keys", async () => {
      // The console needs an origin of its own, as it has on AWS, and the emulator serves each API under a path.
      const origin = await serve(0, async (request) => {
        const { method, headers, url } = request;
        const [answer] = await once(
          request.pipe(httpRequest(outputs.keywardUrl + url, { method, headers })),
          "response",
        );
        return { status: answer.statusCode, headers: answer.headers, body: await readAll(answer, Infinity) };
      });
      onTestFinished(origin.close);
      await link(await open({ url: origin.url, token: outputs.rootKey }), "storefront").waitFor();
    });
  });

  it("destroy is refused while the table is protected, and after the tutorial's step 6 leaves nothing", async () => {
    const { stack, url, token } = apis.HTTP;
    for (const kind of ["REST", "WebSocket"]) await apis[kind].stack.run("destroy");
    const before = await inventory(cloud.aws);
    const [TableName] = (await cloud.aws.dynamodb.ListTables()).TableNames;

    expect(await stack.fail("destroy", "--skip-preview=false")).toMatch(/keys-table[\s\S]*protect/);
    await expect(cloud.aws.dynamodb.DeleteTable({ TableName })).rejects.toThrow(/protect/);
    expect(await inventory(cloud.aws)).toEqual(before);
    expect((await callApi(url, token)).status).toBe(200);

    editProgram(stack, "index.mjs", 'new KeyService("keys", {', "$& deletionProtection: false,");
    for (const command of pulumiCommands("pulumi destroy")) await stack.run(...command);
    expect(await inventory(cloud.aws)).toEqual([]);
  });
});
