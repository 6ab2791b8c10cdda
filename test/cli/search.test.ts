import { describe, expect, it } from "vitest";
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/rules/keys/token.ts";
import { useService } from "../support/service.ts";
import { commandFor, proxyFor } from "./keyward.ts";

const service = useService({ config: { keyFormat: { prefix: "ck_{env}_", length: 32 } } });
const keyward = commandFor(service);

describe("search", () => {
  it("says in one command whose key a prefix is, and why it gets 401", async () => {
    const tenant = await service.makeTenant();
    const key = await service.makeKey({ account_id: tenant.id, name: "storefront" });
    await service.root.accounts.update(tenant.id, { disabled: true });
    const { code, stdout } = await keyward(`search ${key.key_prefix}…`);
    expect(code).toBe(0);
    expect(stdout).toMatch(new RegExp(`^KEY .*\n${key.id} +${tenant.id} +storefront .* account_disabled: .*\n$`));
  });

  it("finds a token's start, and says that the rest proves nothing", async () => {
    const { id, key } = await service.makeKey();
    expect(await keyward(`search ${key.slice(0, 30)}`)).toEqual({
      code: 0,
      stdout: expect.stringContaining(id),
      stderr: expect.stringContaining("Only the start of the text matches"),
    });
  });

  it("takes a whole token from stdin, keeps it out of URLs and output, and judges that token", async () => {
    const old = await service.makeKey();
    const current = await service.root.keys.rotate(old.id, { overlap: "0s" });
    const proxy = await proxyFor(service);
    const replaced = await keyward("search", { input: `${old.key}\r\n`, env: proxy.env });
    expect(replaced.stdout).toMatch(new RegExp(`${old.id} .* token_replaced: `));
    expect(JSON.stringify([replaced, proxy.calls.map(({ path }) => path)])).not.toContain(old.key.slice(-16));
    expect(await keyward.json("search -", { input: current.key })).toMatchObject([
      { key: { id: old.id }, problem: null },
    ]);
  });

  it("finds keys and accounts by words of their names, and says when it stops short", async () => {
    await service.root.accounts.create({ id: "zebra", name: "Zebra Crossing" });
    const { id } = await service.makeKey({ name: "the zebra crossing" });
    const { stdout } = await keyward("search zebra cross");
    expect(stdout).toMatch(
      new RegExp(`^KEY .*\n${id} .* none\n\nACCOUNT .*\nzebra +Zebra Crossing +root +enabled +0\n$`),
    );
    expect((await keyward("search zebra --limit 1")).stderr).toContain("--limit all");
  });

  it("exits 1 when it finds nothing, without repeating the text", async () => {
    const unknown = generateToken(DEFAULT_KEY_FORMAT, "live");
    expect(await keyward("search", { input: unknown })).toEqual({
      code: 1,
      stdout: "",
      stderr:
        "Nothing found in the accounts that this credential covers. If that was only the start of a token, end it with three dots.\n",
    });
    expect(await keyward.json("search nobody", { code: 1 })).toEqual([]);
  });

  it("never searches for a token among its arguments, in the service's own format either", async () => {
    const proxy = await proxyFor(service);
    for (const token of [(await service.makeKey()).key, generateToken(DEFAULT_KEY_FORMAT, "live")]) {
      const { code, stdout, stderr } = await keyward(`search ${token}`, { env: proxy.env });
      expect([code, stdout, stderr]).toEqual([2, "", expect.stringContaining("keyward search")]);
      expect(stderr).not.toContain(token.slice(-16));
    }
    expect(proxy.calls.map(({ path }) => path)).toEqual(["/v1/settings"]);
  });

  it.each([
    ["search", "", "pipe exactly one token"],
    ["search", "one\ntwo\n", "pipe exactly one token"],
    ["search", "x".repeat(600), "at most 512 characters"],
    ["search a --limit 0", "", "at least 1"],
  ])("refuses bad input: %s (%#)", async (args, input, cause) => {
    expect(await keyward(args, { input })).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });
});
