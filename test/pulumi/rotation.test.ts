import { join } from "node:path";
import { expect, it } from "vitest";
import { rotateAfterLeak } from "../lifecycle/support.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { buildRelease, hasRelease } from "../support/releases.ts";
import { sleep, useService } from "../support/service.ts";
import { describeBoth, keysOf, keysProgram, reader, statuses } from "./support.ts";

const DAY = 86_400_000;
const until = (time) => sleep(Math.max(0, Date.parse(time) - Date.now()) + 50);

describeBoth("rotation", ({ stackOn }) => {
  const service = useService();

  it("rotates on the first up that finds it due, even at the account's key limit", async () => {
    const stack = await stackOn(service);
    const account = await service.root.accounts.create({ id: "full", limits: { max_active_keys: 1 } });
    stack.write(
      keysProgram(
        {
          due: reader(`accountId: "${account.id}", rotation: { every: "1s", overlap: "1h" }, expiresIn: "2d"`),
          abrupt: reader('rotation: { every: "1s", overlap: "0s" }'),
          later: reader('rotation: { every: "30d" }'),
        },
        `export const dependent = new ApiKey("dependent", {
          scopes: [], description: made.due.key.apply((token) => token.slice(-6)) }).id;`,
      ),
    );
    await stack.run("up");
    const before = await keysOf(stack);
    const { created_at } = await service.root.keys.get(before.later.id);
    expect(Date.parse(before.later.nextRotationAt)).toBe(Date.parse(created_at) + 30 * DAY);
    await Promise.all([until(before.due.nextRotationAt), until(before.abrupt.nextRotationAt)]);

    // Being due is not drift, and neither a refresh nor a preview rotates.
    await stack.run("refresh", "--expect-no-changes");
    const planned = { due: "update", abrupt: "update", later: "same", dependent: "update" };
    const preview = await stack.run("preview");
    expect(preview.ops).toEqual(planned);
    expect(preview.text).toContain(
      `${before.due.id} will get a new token, because its token is older than its rotation.every.`,
    );
    expect(preview.text).not.toContain(`${before.later.id} will`);
    expect((await service.root.keys.get(before.due.id)).rotated_at).toBeNull();

    expect((await stack.run("up", "--refresh")).ops).toEqual(planned);
    const { keys: after, dependent } = await stack.outputs();
    const rotatedAt = Date.parse((await service.root.keys.get(before.due.id)).rotated_at);
    expect(after.due.id).toBe(before.due.id);
    expect(after.due.key).not.toBe(before.due.key);
    expect(after.later).toEqual(before.later);
    expect(Date.parse(after.due.nextRotationAt)).toBe(rotatedAt + 1000);
    expect(Date.parse(after.due.expiresAt)).toBe(rotatedAt + 2 * DAY);
    expect((await service.root.keys.get(dependent)).description).toBe(after.due.key.slice(-6));
    expect(await statuses(service, after)).toEqual({ due: 200, abrupt: 200, later: 200 });
    expect(await statuses(service, before)).toEqual({ due: 200, abrupt: 401, later: 200 });
    expect(stack.storedText()).not.toContain(after.due.key);
  });
});

// This needs no engine, but it builds a release, which is too slow for test/lifecycle.
it.skipIf(!hasRelease("0.1", "the test of rotation on release 0.1"))(
  "still replaces the current token on a service that can't end earlier ones",
  async () => {
    const built = await buildRelease("0.1");
    const { url, rootKey } = await startDev(scratchFolder(), [], {}, join(built.lib, "cli.js"));
    const use = async (token) => (await fetch(`${url}/demo/catalog`, { headers: { "x-api-key": token } })).status;
    const tokens = await rotateAfterLeak({ url, rootKey });
    expect(await Promise.all(tokens.map(use))).toEqual([200, 401, 200]);
  },
);
