import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { GITLAB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { LOADER } from "../../provider/dynamic/loader.ts";
import { collect, useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";
import { allAre, stackOn } from "./support.ts";

// The resources that 0.1.0 wrote for format-1.js, with a {{name}} for each value that is new in every run.
// Users have such states, so these files are never edited: a new format gets new ones beside them.
const FIXTURES = join(import.meta.dirname, "fixtures");
const FORMAT_1 = readFileSync(join(FIXTURES, "format-1.json"), "utf8");

it("keeps the loader that existing states hold", () => {
  const stored = JSON.parse(FORMAT_1).flatMap(({ inputs }) => inputs?.__provider ?? []);
  expect(stored).toEqual([LOADER, LOADER, LOADER]);
});

describe.skipIf(!findTool("pulumi", "the test of the state's format"))("a state of format 1", () => {
  const service = useService({ config: { issuers: [{ issuer: GITLAB_ISSUER }] } });

  it("opens with no diff, refreshes and is destroyed, while a later format is refused", async () => {
    const stack = await stackOn(service);
    copyFileSync(join(FIXTURES, "format-1.js"), join(stack.folder, "index.js"));
    // This puts the records into the service. The state that it writes is thrown away.
    await stack.run("up");
    const [[key], [trust]] = await Promise.all([
      collect(service.root.keys.list({ account_id: "acme" })),
      collect(service.root.trusts.list()),
    ]);
    const values = {
      url: service.url,
      rootKey: service.rootKey,
      serviceId: (await service.root.whoami()).service_id,
      keyId: key.id,
      trustId: trust.id,
      createdAt: key.created_at,
      expiresAt: key.expires_at,
      token: (await stack.outputs()).token,
    };
    const exported = JSON.parse((await stack.run("stack", "export")).stdout);
    const load = (text) => {
      exported.deployment.resources = JSON.parse(text.replace(/\{\{(\w+)\}\}/g, (_, name) => values[name]));
      writeFileSync(join(stack.folder, "state.json"), JSON.stringify(exported));
      return stack.run("stack", "import", "--file", "state.json");
    };

    await load(FORMAT_1.replaceAll('"__version": 1', '"__version": 2'));
    expect(await stack.fail("preview")).toContain("has format 2, which a newer keyward wrote. Upgrade the package.");

    await load(FORMAT_1);
    expect((await stack.run("up", "--expect-no-changes")).ops).toEqual(allAre("same", ["acme", "deploys", "ci"]));
    await stack.run("up", "--refresh", "--expect-no-changes");
    expect(await service.use(values.token)).toBe(200);
    await stack.run("destroy");
    expect(await service.use(values.token)).toBe(401);
  });
});
