/** Release 0.2's command against today's service, and the reverse. */
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken } from "../../functions/rules/keys/token.ts";
import { Keyward } from "../../provider/client/index.ts";
import { commandFor, envFor, start } from "../cli/keyward.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { buildRelease, hasRelease } from "../support/releases.ts";
import { useService } from "../support/service.ts";

describe.skipIf(!hasRelease("0.2", "the command's tests beside release 0.2"))("beside release 0.2", () => {
  const service = useService();
  let oldCommand;
  beforeAll(async () => {
    oldCommand = join((await buildRelease("0.2")).lib, "cli.js");
  });

  it("neither release's scan revokes a key for a stranger's token that starts like its own", async () => {
    const [own, stranger] = ["a", "b"].map((letter) => `sk_live_acme${letter.repeat(28)}`);
    const row = { hash: { algorithm: "sha256", value: hashToken(own) }, key_prefix: own, scopes: [] };
    const [{ key_id }] = await service.root.keys.import([row]);
    const args = [
      "scan",
      "-",
      "--revoke",
      "--json",
      "--key-format",
      '{"prefix":"sk_live_","length":32,"checksum":false}',
    ];
    const oldScan = async (input) =>
      JSON.parse((await start(process.execPath, [oldCommand, ...args], { env: envFor(service), input }).ended).stdout);
    expect(await oldScan(stranger)).toMatchObject([{ revoked: false }]);
    expect(await commandFor(service).json(args, { input: stranger, code: 1 })).toMatchObject([{ revoked: false }]);
    expect(await oldScan(own)).toMatchObject([{ revoked: true, key_id }]);
  });

  it("today's command names its service's keys, and says what stops them", async () => {
    const rootKey = generateToken(DEFAULT_KEY_FORMAT, "live");
    const { url } = await startDev(scratchFolder(), [], { KEYWARD_ROOT_KEY: rootKey }, oldCommand);
    const [root, keyward] = [new Keyward({ url, token: rootKey, env: {} }), commandFor({ url, rootKey })];
    await root.accounts.create({ id: "acme", prepaid: true });
    const { id, key } = await root.keys.create({ name: "shop", scopes: [], account_id: "acme" });
    expect((await keyward("keys list --all-accounts")).stdout).toContain("account_out_of_credits");
    expect(await keyward.json("keys disable shop")).toMatchObject({ id, status: "disabled" });
    expect((await keyward("keys verify", { input: key })).stderr).toContain("The key is disabled.");
  });
});
