import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { MODULES } from "../support/pulumi.ts";
import { buildRelease, hasRelease } from "../support/releases.ts";
import { samplesOf } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { EVERY_SETTING } from "../support/settings.ts";
import { describeBoth, reader } from "./support.ts";

describeBoth("declared limits", ({ adapter, stackOn }) => {
  const service = useService();

  it("are set as the manual shows, see no drift in a top-up, and are put back and cleared", async () => {
    const [stack, { keys, accounts }] = [await stackOn(service), service.root];
    const sample = samplesOf("docs/guides/set-limits.md", "ts").find((one) => one.includes("keyward/pulumi"));
    stack.write(
      `${sample.replace(MODULES.dynamic, MODULES[adapter])}\nexport const made = { id: key.id, token: key.key, limits: key.limits };`,
      "",
    );
    await stack.run("up");
    const { id, token, limits: shown } = (await stack.outputs()).made;
    const limits = {
      burst: { limit: 10, window: "1s" },
      "big-exports": { limit: 5, period: "day", only_when_named: true },
    };
    expect([(await keys.get(id)).limits, shown["big-exports"].onlyWhenNamed]).toEqual([limits, true]);
    expect(await accounts.get("acme")).toMatchObject({
      prepaid: true,
      limits: { quota: { limit: 100_000, period: "month" } },
    });

    await accounts.addCredits("acme", 5);
    expect(await service.use(token)).toBe(200);
    await stack.run("up", "--refresh", "--expect-no-changes");

    await keys.update(id, { limits: { other: limits.burst }, prepaid: true });
    await accounts.update("acme", { prepaid: false, limits: { quota: null } });
    await stack.run("up", "--refresh");
    const key = await keys.usage(id);
    expect(key.limits).toEqual(limits);
    expect(key.remaining).toMatchObject({ credits: null, account_credits: 4, account_quota: { remaining: 99_999 } });

    stack.write(`new ApiKey("key", ${reader(`accountId: new Account("acme", { prepaid: false }).id, limits: {}`)});`);
    await stack.run("up");
    expect(await accounts.get("acme")).toMatchObject({ prepaid: false, limits: { quota: null } });
  });

  if (adapter === "plugin") return;
  it.skipIf(!hasRelease("0.1", "the test of release 0.1's provider"))(
    "are kept by release 0.1's provider",
    async () => {
      const [stack, built] = [await stackOn(service), await buildRelease("0.1")];
      rmSync(join(stack.folder, "node_modules/keyward"));
      symlinkSync(built.folder, join(stack.folder, "node_modules/keyward"));
      const program = (account, key) =>
        `export const id = new ApiKey("k", ${reader(`accountId: new Account("old", ${account}).id, ${key}`)}).id;`;
      stack.write(
        program('{ limits: { rateLimit: { limit: 9, window: "1m" } } }', 'rateLimit: { limit: 9, window: "1m" }'),
      );
      await stack.run("up");

      const [{ id }, { limits, prepaid }] = [await stack.outputs(), EVERY_SETTING];
      const quota = { limit: 5, period: "week" };
      await service.root.keys.update(id, { limits, prepaid });
      await service.root.accounts.update("old", { prepaid, limits: { quota } });
      stack.write(program("{}", 'group: "edited"'));
      await stack.run("up", "--refresh");
      expect(await service.root.keys.get(id)).toMatchObject({ group: "edited", rate_limit: null, limits, prepaid });
      expect(await service.root.accounts.get("old")).toMatchObject({ prepaid, limits: { rate_limit: null, quota } });
    },
  );
});
