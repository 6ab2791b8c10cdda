import { join } from "node:path";
import { expect, it } from "vitest";
import { scratchFolder, startDev } from "../support/dev.ts";
import { buildFirstRelease, hasFirstRelease } from "../support/releases.ts";
import { collect, sleep, useService } from "../support/service.ts";
import { allAre, describeBoth, keysOf, keysProgram, proxyTo, reader, statuses } from "./support.ts";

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

  it("rotates for changed keepers, and not for a policy or lifetime that isn't due", async () => {
    const stack = await stackOn(service);
    const dependent = 'new ApiKey("dependent", { scopes: [], keepers: { token: made.policy.key } });';
    const declare = (keepers, policy, lifetime, cutShort) =>
      stack.write(
        keysProgram(
          {
            keepers: reader(`keepers: { release: ${keepers} }`),
            policy: reader(policy),
            lifetime: reader(`expiresIn: "${lifetime}"`),
            cutShort: reader(`expiresIn: "${cutShort}"`),
          },
          dependent,
        ),
      );
    declare(1, "", "90d", "90d");
    await stack.run("up");
    const before = await keysOf(stack);
    await sleep(1000);

    declare(2, 'rotation: { every: "30d" }', "10d", "1s");
    expect((await stack.run("up")).ops).toEqual({ ...allAre("update", Object.keys(before)), dependent: "same" });
    const after = await keysOf(stack);
    const rotated = Object.keys(before).filter((name) => before[name].key !== after[name].key);
    expect(rotated.sort()).toEqual(["cutShort", "keepers"]);
    expect(after.keepers.id).toBe(before.keepers.id);
    expect([await service.use(before.keepers.key), await service.use(after.keepers.key)]).toEqual([200, 200]);
    expect(after.policy.nextRotationAt).toBeDefined();
    expect(Date.parse(before.lifetime.expiresAt) - Date.parse(after.lifetime.expiresAt)).toBe(80 * DAY);

    // A key whose own lifetime has run out gets a new token, and an edited lifetime is no drift.
    await until(after.cutShort.expiresAt);
    const { ops } = await stack.run("up", "--refresh");
    expect(ops).toEqual({ ...allAre("same", [...Object.keys(before), "dependent"]), cutShort: "update" });
    expect((await keysOf(stack)).cutShort.key).not.toBe(after.cutShort.key);
  });

  /** Makes a key, rotates it with an hour's overlap and then with none. Answers its three tokens, oldest first. */
  async function rotateAfterLeak(stack) {
    const tokens = [];
    for (const [incident, overlap] of ["1h", "1h", "0s"].entries()) {
      const args = `keepers: { incident: ${incident} }, rotation: { overlap: "${overlap}" }`;
      stack.write(keysProgram({ ci: reader(args) }));
      await stack.run("up");
      tokens.push((await keysOf(stack)).ci.key);
    }
    return tokens;
  }

  it("ends every earlier token in a rotation with no overlap", async () => {
    const tokens = await rotateAfterLeak(await stackOn(service));
    expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([401, 401, 200]);
  });

  it.skipIf(!hasFirstRelease("the test of rotation on the first release"))(
    "still replaces the current token on a service that can't end earlier ones",
    async () => {
      const built = await buildFirstRelease();
      const { rootKey } = service;
      const { url } = await startDev(scratchFolder(), [], { KEYWARD_ROOT_KEY: rootKey }, join(built.lib, "cli.js"));
      const use = async (token) => (await fetch(`${url}/demo/catalog`, { headers: { "x-api-key": token } })).status;
      const tokens = await rotateAfterLeak(await stackOn({ url, rootKey }));
      expect(await Promise.all(tokens.map(use))).toEqual([200, 401, 200]);
    },
  );

  it("leaves one key, whose token is in state, when replies are lost", async () => {
    const stack = await stackOn(service);
    const proxy = await proxyTo(service);
    const { id } = await service.root.accounts.create({ id: "lossy" });
    stack.env.KEYWARD_URL = proxy.url;
    const unseen = [];
    let toLose = 0;
    proxy.intercept = async (_call, forward) => {
      const answer = await forward();
      const token = JSON.parse(answer.body).key;
      if (!token || toLose-- <= 0) return answer;
      unseen.push(token);
      throw new Error("lost");
    };
    const tokens = [];
    for (const release of [1, 2]) {
      toLose = 2;
      stack.write(keysProgram({ ci: reader(`accountId: "${id}", keepers: { release: ${release} }`) }));
      await stack.run("up");
      tokens.push((await keysOf(stack)).ci.key);
    }

    expect(await collect(service.root.keys.list({ account_id: id }))).toHaveLength(1);
    expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([200, 200]);
    expect(await Promise.all(unseen.map((token) => service.use(token)))).toEqual([401, 401, 401, 401]);
    await stack.run("up", "--refresh", "--expect-no-changes");
  });
});
