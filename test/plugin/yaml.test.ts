/** Stock Pulumi and its own YAML host, with the plugin of the packed tarball. */
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { load } from "js-yaml";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { githubActions, gitlabCi } from "../../functions/rules/trusts/ci-presets.ts";
import { GITHUB_ISSUER, GITLAB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { bareProject } from "../support/package.ts";
import { createStack, environmentFor } from "../support/pulumi.ts";
import { samplesOf } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { EVERY_SETTING } from "../support/settings.ts";
import { findTool } from "../support/tools.ts";
import { hasTools, resource, yamlStack } from "./support.ts";

describe.skipIf(!hasTools("the tests of YAML programs"))("a YAML program", () => {
  const service = useService({ config: { issuers: [GITHUB_ISSUER, GITLAB_ISSUER] } });
  let project;
  beforeAll(async () => {
    project = await bareProject();
  });
  const newStack = () => yamlStack(project, environmentFor(service));

  it("makes, repairs and destroys a key, an account and a trust", async () => {
    const stack = await newStack();
    const { deploys, gitlab } = load(samplesOf("docs/guides/use-the-pulumi-plugin.md", "yaml")[1]).resources;
    const metadata = { cost_centre: 7, camelCase: { inner_name: [true] } };
    stack.declare({
      resources: {
        customer: resource("Account", { id: "yaml", plan: "team", limits: { maxActiveKeys: 3 } }),
        deploys,
        gitlab,
        ci: resource("ApiKey", {
          accountId: "${customer.id}",
          scope: { kind: "restricted", resources: { catalog: "read" } },
          metadata,
        }),
      },
      outputs: { id: "${ci.id}", token: "${ci.key}", trust: "${deploys.id}", gitlab: "${gitlab.claims}" },
    });
    const first = await stack.run("up", "--skip-preview=false");
    const { id, token, trust, gitlab: gitlabClaims } = await stack.outputs();
    const { keys, accounts, trusts } = service.root;
    expect(await service.use(token)).toBe(200);
    expect(await keys.get(id)).toMatchObject({
      name: "ci",
      account_id: "yaml",
      declared_in: "pulumi:project/test",
      metadata,
    });
    expect(gitlabClaims).toEqual(gitlabCi({ projectId: 42 }).claims);
    const { claims } = githubActions({ repositoryId: 123456 });
    expect((await trusts.get(trust)).claims).toEqual({ ...claims, event_name: claims.event_name.toSorted() });

    await keys.update(id, { disabled: true });
    await accounts.update("yaml", { limits: { max_active_keys: 9 } });
    await trusts.update(trust, { max_key_lifetime: null });
    const drift = { customer: "update", deploys: "update", ci: "update", gitlab: "same" };
    expect((await stack.run("refresh")).ops).toEqual(drift);
    expect((await stack.run("up")).ops).toEqual(drift);
    expect([await service.use(token), (await trusts.get(trust)).max_key_lifetime]).toEqual([200, "1h"]);
    for (const secret of [token, service.rootKey]) expect(first.text + stack.storedText()).not.toContain(secret);

    await stack.run("destroy");
    expect(await service.use(token)).toBe(401);
    await expect(accounts.get("yaml")).rejects.toMatchObject({ code: "account_not_found" });
    await expect(trusts.get(trust)).rejects.toMatchObject({ code: "trust_not_found" });
  });

  it("runs as the manual shows it, and as it is shipped in examples", async () => {
    writeFileSync(join(project, "Pulumi.yaml"), samplesOf("docs/guides/use-the-pulumi-plugin.md", "yaml")[0]);
    for (const folder of [project, join(project, "node_modules/keyward/examples/yaml")]) {
      const stack = await createStack({ folder, env: environmentFor(service) });
      onTestFinished(stack.close);
      await stack.run("up");
      expect(await service.use((await stack.outputs()).token)).toBe(200);
    }
  });

  it("is written by pulumi import, replaces nothing and drops nothing", async () => {
    const stack = await newStack();
    const { keys, accounts, trusts } = service.root;
    const limits = {
      max_active_keys: 5,
      max_sub_accounts: 1,
      scope: { kind: "read_only" },
      rate_limit: { limit: 0, window: "1s" },
      quota: { limit: 2_000_000_000, period: "total" },
    };
    await accounts.create({ id: "above", limits: { max_sub_accounts: 2 } });
    await accounts.create({
      id: "old",
      parent_id: "above",
      name: "Old: ${not.a.reference}",
      plan: "team",
      prepaid: true,
      limits: { ...limits, max_sub_accounts: 0 },
    });
    const made = {
      full: await keys.create({
        ...EVERY_SETTING,
        name: "Everything",
        scope: { kind: "all" },
        account_id: "above",
        managed_by: "root",
        environment: "test",
        declared_in: null,
      }),
      powerless: await keys.create({ name: "007", scopes: [], account_id: "old" }),
      plain: await service.makeKey(),
    };
    await accounts.update("old", { disabled: true });
    const trust = await trusts.create({
      ...githubActions({ repositoryId: 42 }),
      name: "pipeline",
      account_id: "above",
      audience: "a",
      role: "admin",
      scopes: ["catalog:read"],
      max_key_lifetime: "1h",
    });
    const records = () =>
      Promise.all([...Object.values(made).map(({ id }) => keys.get(id)), accounts.get("old"), trusts.get(trust.id)]);
    const before = await records();

    const [, ...command] = samplesOf("docs/guides/use-the-pulumi-plugin.md", "sh")
      .find((one) => one.includes("import"))
      .trim()
      .split(" ");
    await stack.run(...command.map((word) => (word.includes("KEY_ID") ? made.plain.id : word)));
    const others = [
      { type: "keyward:index:ApiKey", name: "full", id: made.full.id },
      { type: "keyward:index:ApiKey", name: "powerless", id: made.powerless.id },
      { type: "keyward:index:Account", name: "customer", id: "old" },
      { type: "keyward:index:Trust", name: "pipeline", id: trust.id },
    ];
    writeFileSync(join(stack.folder, "others.json"), JSON.stringify({ resources: others }));
    const { text } = await stack.run("import", "--file", "others.json", "--yes", "--out", "others.yaml");
    expect(text).not.toContain("failed to validate");

    const [one, more] = ["legacy", "others"].map((name) => readFileSync(join(stack.folder, `${name}.yaml`), "utf8"));
    const program = one + more.replace(/^resources:\n/, "");
    stack.declare(program.replace(/ +maxActiveKeys: 5\n/, ""));
    expect(await stack.fail("preview")).toContain("import: the account old would lose its limits.maxActiveKeys.");
    stack.declare(program);
    const { ops, changed } = await stack.run("up", "--skip-preview=false");
    expect(ops).toEqual({ legacy: "update", full: "update", powerless: "update", customer: "same", pipeline: "same" });
    expect(new Set(Object.values(changed).flat())).toEqual(new Set(["declaredIn"]));
    const marked = { declared_in: "pulumi:project/test", updated_at: expect.any(String) };
    expect(await records()).toEqual(
      before.map((record) => ("declared_in" in record ? { ...record, ...marked } : record)),
    );
    expect(await service.use(made.plain.key)).toBe(200);
    await stack.run("up", "--refresh", "--expect-no-changes");
    stack.declare(program.replace(/ +maxActiveKeys: 5\n/, ""));
    expect((await stack.run("preview")).ops.customer).toBe("update");
  });

  it("is told when it imports a key that is missing or revoked", async () => {
    const stack = await newStack();
    const importing = (id) => [
      "import",
      "keyward:index:ApiKey",
      "old",
      id,
      "--yes",
      "--skip-preview",
      "--protect=false",
    ];
    expect(await stack.fail(...importing("no-such-key"))).toContain("No such key.");
    const { id } = await service.makeKey();
    await service.root.keys.revoke(id);
    expect((await stack.run(...importing(id))).text).toContain(`${id} is revoked, which is final.`);
    expect((await stack.run("refresh")).ops).toEqual({ old: "delete" });
  });

  it("gets one clear line for a mistake, for no @pulumi/aws, and for no Node", async () => {
    const stack = await newStack();
    const failure = (resources) => {
      stack.declare({ resources });
      return stack.fail("preview");
    };
    const noUrl = { type: "pulumi:providers:keyward", properties: { token: "t" } };
    expect(await failure({ own: noUrl })).toContain("url");
    expect(await failure({ both: resource("Account", { id: "a", accountId: "b" }) })).toContain(
      "id: can't be given together with accountId",
    );
    const noAws = await failure({ keys: resource("KeyService", {}) });
    expect(noAws).toContain("need the npm package @pulumi/aws. Run `npm install @pulumi/aws @pulumi/pulumi` in");
    expect(noAws).not.toMatch(/^\s+at /m);

    const onlyPulumi = mkdtempSync(join(tmpdir(), "keyward-path-"));
    onTestFinished(() => rmSync(onlyPulumi, { recursive: true }));
    for (const tool of ["pulumi", "pulumi-language-yaml"]) symlinkSync(findTool(tool), join(onlyPulumi, tool));
    stack.env.PATH = onlyPulumi;
    expect(await failure({ ci: resource("ApiKey", { scopes: [] }) })).toContain(
      "The keyward plugin runs on Node.js, and there is no node on PATH.",
    );
  });
});
