/** A stack that release 0.1 saved, taken over by the plugin. */
import { copyFileSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { gitlabCi } from "../../functions/rules/trusts/ci-presets.ts";
import { GITLAB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { allAre, stackOn } from "../pulumi/support.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { bareProject } from "../support/package.ts";
import { writeYaml } from "../support/plugin.ts";
import { addNodeSdk, preludeFor } from "../support/pulumi.ts";
import { buildRelease, hasRelease } from "../support/releases.ts";
import { collect, useService } from "../support/service.ts";
import { hasTools, resource } from "./support.ts";

const PROGRAM = join(CHECKOUT, "test/pulumi/fixtures/format-1.js");
const UNCHANGED = allAre("same", ["acme", "deploys", "ci"]);
const WHAT = "the tests of moving to the plugin";

describe.skipIf(!(hasTools(WHAT, "go") && hasRelease("0.1", WHAT)))("a stack of release 0.1", () => {
  const service = useService({ config: { issuers: [{ issuer: GITLAB_ISSUER }] } });
  const events = () => collect(service.root.events.list({ account_id: "acme" }));

  async function savedStack() {
    const stack = await stackOn(service);
    const install = (folder) => {
      rmSync(join(stack.folder, "node_modules/keyward"));
      symlinkSync(folder, join(stack.folder, "node_modules/keyward"));
    };
    install((await buildRelease("0.1")).folder);
    copyFileSync(PROGRAM, join(stack.folder, "index.js"));
    await stack.run("up");
    install(CHECKOUT);
    return stack;
  }

  /** Runs the `up` that moves it, and then sees that the plugin can go on with what it found. */
  async function expectMoved(stack, edit, goOn) {
    const [{ token }, before] = [await stack.outputs(), await events()];
    expect((await stack.run("up", "--skip-preview=false")).ops).toEqual(UNCHANGED);
    const { resources } = JSON.parse((await stack.run("stack", "export")).stdout).deployment;
    expect(resources.filter(({ type }) => type.includes("pulumi-nodejs"))).toEqual([]);
    await stack.run("up", "--refresh", "--expect-no-changes");
    expect(before).not.toEqual([]);
    expect(await events()).toEqual(before);

    edit();
    expect((await stack.run("up")).ops).toEqual({ ...UNCHANGED, ci: "update" });
    expect([(await stack.outputs()).token, await service.use(token)]).toEqual([token, 200]);
    expect(stack.storedText()).not.toContain(token);
    await goOn?.();
    expect(await service.use(token)).toBe(200);
    await stack.run("destroy");
    expect(await service.use(token)).toBe(401);
  }

  it("sees no diff while it stays dynamic, moves by a change of import, and moves back", async () => {
    const stack = await savedStack();
    expect((await stack.run("up", "--expect-no-changes")).ops).toEqual(UNCHANGED);
    await addNodeSdk(stack.folder);
    const program = readFileSync(PROGRAM, "utf8").replace(/^import .*/, "");
    stack.write(program, preludeFor("plugin"));
    const edit = () => stack.write(program.replace("limit: 10", "limit: 11"), preludeFor("plugin"));
    await expectMoved(stack, edit, async () => {
      stack.write(program, preludeFor("dynamic"));
      expect((await stack.run("up")).ops).toEqual(allAre("update", Object.keys(UNCHANGED)));
    });
  });

  it("moves to YAML", async () => {
    const stack = await savedStack();
    const plugin = join(await bareProject(), "node_modules/.bin");
    const declare = (limit) => {
      const key = {
        accountId: "${acme.id}",
        scopes: ["catalog:read", "agents:read"],
        metadata: { cost_centre: 7 },
        allowedIps: ["::1", "127.0.0.0/8"],
        rateLimit: { limit, window: "1s" },
        expiresIn: "36000d",
        rotation: { every: "30000d", overlap: "1h" },
        keepers: { release: 1 },
      };
      const resources = {
        acme: resource("Account", { plan: "team", limits: { maxActiveKeys: 5, scope: { kind: "read_only" } } }),
        deploys: resource("Trust", {
          ...gitlabCi({ projectId: 7 }),
          audience: "keyward",
          role: "admin",
          scopes: ["catalog:read"],
        }),
        ci: resource("ApiKey", key),
      };
      writeYaml(stack.folder, { resources, outputs: { token: "${ci.key}" } }, plugin);
    };
    declare(10);
    await expectMoved(stack, () => declare(11));
  });
});
