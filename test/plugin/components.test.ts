/** The AWS components from YAML, under the real engine, with a stand-in for the AWS plugin. */
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { settingsOf } from "../aws/declare.ts";
import { arn } from "../aws/mock-aws.ts";
import { startMockCloud } from "../aws/mock-cloud.ts";
import { allAre } from "../pulumi/support.ts";
import { fullProject, writeFiles } from "../support/package.ts";
import { pluginRelease, VERSION, writeYaml } from "../support/plugin.ts";
import { createStack } from "../support/pulumi.ts";
import { samplesOf } from "../support/samples.ts";
import { hasTools, resource, yamlStack } from "./support.ts";

// Maps are in alphabetical order, as the plugin gets them, so that even the functions' archives are the same.
const PROXY_SECRET = "a-secret-of-the-proxy";
const SERVICE = {
  deletionProtection: false,
  keyFormat: { prefix: "ck_{env}_" },
  plans: { large: "unlimited", small: 1 },
  issuers: ["https://gitlab.com", { issuer: "https://id.example", algorithms: ["EdDSA"] }],
  sharedWith: { accounts: ["210987654321"] },
  domain: { name: "keys.example.com", certificateArn: arn("acm", "certificate/abc") },
  throttle: { rate: 20 },
};
const AUTHORIZERS = {
  RestAuthorizer: {
    apiId: "rest",
    routes: { "GET /a": { cost: 5, scope: "a:read" } },
    corsOrigin: "https://app.example",
  },
  HttpAuthorizer: {
    apiId: "http",
    routes: { "GET /a": "a:read", "GET /health": { public: true } },
    trustedProxy: { header: "cf-connecting-ip", secretHeader: "x-proxy", secrets: [PROXY_SECRET] },
    usageHistory: false,
  },
  WebSocketAuthorizer: { apiId: "socket", routes: { $connect: "a:read" }, keyFrom: [{ subprotocol: "key" }] },
};

const whoami = async (url, token) =>
  (await fetch(`${url}/v1/whoami`, { headers: { authorization: `Bearer ${token}` } })).status;

describe.skipIf(!hasTools("the tests of the plugin's components", "go"))("the AWS components in YAML", () => {
  let cloud;
  beforeEach(async () => {
    cloud = await startMockCloud();
  });
  afterEach(() => cloud.close());

  it("register what TypeScript does, so that a stack moves with its table and root key", async () => {
    const project = await fullProject();
    const authorizers = Object.entries(AUTHORIZERS);
    const folder = writeFiles(mkdtempSync(join(project, "stack-")), {
      "Pulumi.yaml": "name: project\nruntime: nodejs\nmain: index.mjs\n",
      "index.mjs": `import * as keyward from "keyward/aws";
        const keys = new keyward.KeyService("keys", ${JSON.stringify(SERVICE)});
        export const ids = ${JSON.stringify(authorizers)}.map(([type, args]) => new keyward[type](args.apiId, { service: keys, ...args }).id);
        export const { url, rootKey } = keys;`,
    });
    const stack = await createStack({ folder, env: cloud.env, typescript: false });
    onTestFinished(stack.close);
    const registered = async () => {
      const { resources } = JSON.parse((await stack.run("stack", "export", "--show-secrets")).stdout).deployment;
      const ours = resources.filter(({ type }) => /^(?:aws:|keyward:aws:)/.test(type));
      // A root key's type differs. And in YAML an authorizer waits for the whole service, not only for its table.
      const named = (urn, from) =>
        urn.includes(":KeyService") && !from.includes(":KeyService")
          ? "the service"
          : urn.replace(/\$[^$]*:RootKey/, "");
      const entries = ours.map(({ urn, id, custom, parent, protect, inputs, dependencies = [] }) => {
        const after = custom && [...new Set(dependencies.map((other) => named(other, urn)))].sort();
        return [urn, { id, parent, protect, inputs, after }];
      });
      return Object.fromEntries(entries);
    };
    await stack.run("up");
    const [outputs, fromTypeScript] = [await stack.outputs(), await registered()];
    expect(Object.keys(fromTypeScript).length).toBeGreaterThan(60);

    const resources = authorizers.map(([type, args]) => [
      args.apiId,
      resource(type, { service: "${keys.reference}", ...args }),
    ]);
    writeYaml(
      folder,
      {
        resources: { keys: resource("KeyService", SERVICE), ...Object.fromEntries(resources) },
        outputs: {
          ids: authorizers.map(([, { apiId }]) => `\${${apiId}.authorizerId}`),
          url: "${keys.url}",
          rootKey: "${keys.rootKey}",
          target: "${keys.domainTarget}",
          trigger: "${rest.deploymentTrigger}",
        },
      },
      join(project, "node_modules/.bin"),
    );
    const { text, ops } = await stack.run("up", "--skip-preview=false");
    expect(await registered()).toEqual(fromTypeScript);
    expect(text).not.toMatch(/\d+ (?:updated|replaced)/);
    expect(ops).toEqual(allAre("same", ["keys-root", "keys-usage", "rest-check-usage", "socket-check-usage"]));
    expect((await stack.run("stack", "export")).stdout).not.toContain('"type": "pulumi-nodejs');
    const api = cloud.all("lambda.Function").find(({ name }) => name === "keys-api");
    expect(settingsOf(api).plans).toEqual({ large: null, small: 1 });
    expect(await stack.outputs()).toEqual({
      ...outputs,
      target: cloud.all("apigatewayv2.DomainName")[0].state.domainNameConfiguration.targetDomainName,
      trigger: expect.stringMatching(/^[0-9a-f]{64}$/),
    });
    for (const secret of [outputs.rootKey, PROXY_SECRET]) expect(stack.storedText()).not.toContain(secret);
  });

  it("deploy as the manual shows, from the plugin's archive, with a key that works", async () => {
    const stack = await yamlStack(await fullProject(), cloud.env, null);
    const archive = join(await pluginRelease(), `pulumi-resource-keyward-v${VERSION}.tar.gz`);
    const [, ...install] = samplesOf("docs/guides/use-the-pulumi-plugin.md", "sh")[0].trim().split(" ");
    expect(archive.endsWith(install.pop().replace("release", ""))).toBe(true);
    await stack.run(...install, archive);
    const sample = samplesOf("docs/guides/use-the-pulumi-plugin.md", "yaml").at(-1);
    stack.declare(sample);
    await stack.run("config", "set", "apiId", "a1b2c3");

    await stack.run("up", "--skip-preview=false");
    const { url, token, authorizerId } = await stack.outputs();
    expect(await whoami(url, token)).toBe(200);
    expect(cloud.all("apigatewayv2.Authorizer")).toMatchObject([{ id: authorizerId, inputs: { apiId: "a1b2c3" } }]);
    expect(stack.storedText()).not.toMatch(/kw_live_\w{30}|pulumi-nodejs:/);

    const withArguments = (properties) => sample.replace("KeyService\n", `KeyService\n    properties: ${properties}\n`);
    stack.declare(withArguments("{ logRetentionDays: 31 }"));
    const mistake = await stack.fail("preview");
    expect(mistake).toContain('KeyService "keys": logRetentionDays: must be one that CloudWatch offers');
    expect(mistake).not.toMatch(/^\s+at /m);

    stack.declare(withArguments("{ deletionProtection: false, rootKeyVersion: 2 }"));
    expect((await stack.run("up")).ops).toMatchObject({ "keys-root": "replace", ci: "same" });
    expect((await stack.run("destroy")).ops.ci).toBe("delete");
    expect([cloud.resources.size, cloud.turnedAway]).toEqual([0, []]);
  });
});
