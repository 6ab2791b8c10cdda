/** Today's command against a service of release 0.1, which has no search, tokens, refusals or usage history. */
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/rules/keys/token.ts";
import { Keyward } from "../../provider/client/index.ts";
import { commandFor } from "../cli/keyward.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { buildRelease, hasRelease } from "../support/releases.ts";

describe.skipIf(!hasRelease("0.1", "the command's tests against release 0.1"))("on release 0.1", () => {
  let built;
  beforeAll(async () => {
    built = await buildRelease("0.1");
  });

  async function startFirst() {
    const rootKey = generateToken(DEFAULT_KEY_FORMAT, "live");
    const { url } = await startDev(scratchFolder(), [], { KEYWARD_ROOT_KEY: rootKey }, join(built.lib, "cli.js"));
    const root = new Keyward({ url, token: rootKey, env: {} });
    return {
      root,
      keyward: commandFor({ url, rootKey }),
      makeKey: (fields) => root.keys.create({ name: "k", scopes: ["catalog:read"], ...fields }),
      use: async (token) => (await fetch(`${url}/demo/catalog`, { headers: { "x-api-key": token } })).status,
    };
  }

  it("the commands that it had still do their job, with the roles that they needed", async () => {
    const { root, keyward, makeKey, use } = await startFirst();
    for (const id of ["acme", "empty"]) await root.accounts.create({ id });
    const key = await makeKey({ account_id: "acme", expires_in: "1h" });
    const disabled = await makeKey({ disabled: true });
    const viewer = { env: { KEYWARD_TOKEN: (await makeKey({ role: "viewer" })).key } };
    const admin = { env: { KEYWARD_TOKEN: (await makeKey({ role: "admin" })).key } };

    expect(await keyward.json(`keys get ${key.id}`, viewer)).toEqual(await root.keys.usage(key.id));
    const shown = await keyward(`keys get ${key.id}`, viewer);
    expect(shown).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Status +active$/m) });
    expect(shown.stdout).not.toMatch(/Problem|none/);
    expect(await keyward.json("keys list --account acme", viewer)).toMatchObject([{ id: key.id }]);
    expect(await keyward.json(`events --key ${key.id}`, viewer)).toMatchObject([{ action: "key.created" }]);
    expect(await keyward.json("keys audit --older-than 90d --expires-within 1d", { ...viewer, code: 1 })).toMatchObject(
      [{ id: key.id, breaks: ["expires_within"] }],
    );

    const rotated = await keyward(`keys rotate ${key.id} --overlap 1h`, admin);
    expect([rotated.code, await use(rotated.stdout.trim()), await use(key.key)]).toEqual([0, 200, 200]);

    const input = `${key.key}\n${disabled.key}`;
    expect(await keyward.json("scan - --revoke", { ...admin, input, code: 1 })).toMatchObject([
      { revoked: true, key_id: key.id },
      { revoked: false, message: expect.stringMatching(/disabled key.*needs upgrading/) },
    ]);
    expect(await use(rotated.stdout.trim())).toBe(401);
  });

  it("doctor passes, and fails only if it is asked for usage history", async () => {
    const { keyward } = await startFirst();
    expect((await keyward.json("doctor")).ok).toBe(true);
    expect((await keyward.json("doctor --history", { code: 1 })).steps.slice(-3)).toMatchObject([
      { step: "upkeep", status: "skipped" },
      { step: "migration", status: "skipped" },
      { step: "history", status: "failed", message: expect.stringContaining("release 0.1") },
    ]);
  });

  it("what is new says that the service needs upgrading, and changes nothing", async () => {
    const { root, keyward, makeKey } = await startFirst();
    const { id } = await makeKey();
    for (const args of [
      "search acme",
      "usage",
      `keys end-token ${id} ${"0".repeat(16)}`,
      `keys rotate ${id} --leaked`,
      "keys list --metadata tier=gold",
      "events --actor root --action key.created",
    ]) {
      expect(await keyward(args), args).toEqual({
        code: 6,
        stdout: "",
        stderr: expect.stringContaining("keyward: The service needs upgrading"),
      });
    }
    expect((await root.keys.get(id)).rotated_at).toBeNull();
  });
});
