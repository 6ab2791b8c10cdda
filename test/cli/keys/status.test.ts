/** What lists, `rotate` and `verify` say of a key that its account or a limit stops. */
import { beforeAll, describe, expect, it } from "vitest";
import { tally, useService } from "../../support/service.ts";
import { commandFor, proxyFor } from "../keyward.ts";

const service = useService();
const keyward = commandFor(service);

describe("among customers that are disabled, out of credits and out of quota", () => {
  const keys = {};
  beforeAll(async () => {
    const { accounts } = service.root;
    await accounts.create({ id: "paused", name: "Northwind Traders", disabled: true, limits: { max_sub_accounts: 1 } });
    await accounts.create({ id: "unpaid", prepaid: true, limits: { max_sub_accounts: 1 } });
    await accounts.create({ id: "busy", limits: { quota: { limit: 1, period: "total" } } });
    for (const parent_id of ["paused", "unpaid"]) await accounts.create({ id: `${parent_id}-shop`, parent_id });
    for (const account_id of ["root", "paused-shop", "unpaid", "busy"])
      keys[account_id] = await service.makeKey({ account_id, name: `of-${account_id}` });
    keys.viewer = await service.makeKey({ account_id: "unpaid-shop", name: "viewer", role: "viewer" });
    await service.makeKey({ account_id: "unpaid", name: "sandbox", environment: "test", expires_in: "1h" });
    await service.use(keys.busy.key);
  });

  it("--all-accounts lists every key with its account and what stops it, and JSON keeps the API's status", async () => {
    const rows = (await keyward("keys list --all-accounts")).stdout
      .trim()
      .split("\n")
      .map((line) => line.split(/ +/));
    expect(rows.map(([, account, name, , status]) => `${account} ${name} ${status}`)).toEqual([
      "ACCOUNT NAME STATUS",
      "root of-root active",
      "busy of-busy account_out_of_quota",
      "unpaid sandbox active",
      "unpaid of-unpaid account_out_of_credits",
      "unpaid-shop viewer account_out_of_credits",
      "paused-shop of-paused-shop account_disabled",
    ]);
    const listed = await keyward.json("keys list --all-accounts --account unpaid --limit 2");
    expect(listed.map(({ status }) => status)).toEqual(["active", "active"]);
    expect(await keyward.json("keys list --all-accounts --expires-within 1d")).toMatchObject([{ name: "sandbox" }]);
  });

  it("a list sees the limits of a parent that the credential can't read, and says whose keys it shows", async () => {
    expect(await keyward("keys list", { env: { KEYWARD_TOKEN: keys.viewer.key } })).toEqual({
      code: 0,
      stdout: expect.stringContaining("account_out_of_credits"),
      stderr: expect.stringMatching(/only account unpaid-shop\..*--all-accounts/),
    });
    expect((await keyward("events")).stderr).toMatch(/only account root\..*--account/);
  });

  it("a list makes no more requests for more keys, and reads on past a page", async () => {
    await service.root.accounts.create({ id: "large", plan: "enterprise", prepaid: true });
    await service.fill(101, { account_id: "large" });
    const proxy = await proxyFor(service);
    const { stdout } = await keyward("keys list --account large --all-accounts", { env: proxy.env });
    expect(stdout.match(/account_out_of_credits/g)).toHaveLength(101);
    expect(tally(proxy.calls.map(({ path }) => path.replace(/\?.*|[\da-f-]{36}/, "")))).toEqual({
      "/v1/accounts/large": 1,
      "/v1/keys": 2,
      "/v1/keys//usage": 1,
    });
  });

  it.each([
    ["accounts get unpaid", /^Status +out_of_credits$/m],
    ["accounts get busy", /^Status +out_of_quota$/m],
    ["accounts get paused-shop", /^Status +parent_disabled$/m],
    ["accounts list --parent unpaid", /^unpaid-shop .* parent_out_of_credits /m],
    ["keys get of-paused-shop", /^Status +account_disabled$/m],
    ["keys audit --older-than 0s --account busy", / account_out_of_quota /],
  ])("%s says so", async (args, line) => expect((await keyward(args)).stdout).toMatch(line));

  it.each([
    ["keys list --account unpiad", "Did you mean unpaid?"],
    ["accounts get Busy", "Did you mean busy?"],
    ["accounts create new --parent northwind", "Did you mean paused?"],
    ["accounts get nothing-like-it", "accounts list"],
  ])("%s gets a hint", async (args, hint) => {
    expect(await keyward(args)).toEqual({ code: 4, stdout: "", stderr: expect.stringContaining(hint) });
  });

  it("an import into a mistyped account gets a hint", async () => {
    const input = `hash\n${"ab".repeat(32)}\n`;
    const { code, stderr } = await keyward("keys import - --scope none --account buzy --dry-run", { input });
    expect([code, stderr]).toEqual([1, expect.stringContaining("Did you mean busy?")]);
  });

  it("no hint names an account that the credential doesn't cover", async () => {
    const { code, stderr } = await keyward("accounts get busi", { env: { KEYWARD_TOKEN: keys.viewer.key } });
    expect([code, stderr]).toEqual([4, expect.not.stringContaining("busy")]);
  });

  it("rotating a key that is stopped never says that a token works, and says when it expires", async () => {
    const disabled = await service.makeKey({ disabled: true, expires_at: "2099-01-01T00:00:00Z" });
    for (const [{ id }, said] of [
      [disabled, /expires at 2099-01-01T00:00:00Z.*the key is disabled/s],
      [keys["paused-shop"], /never expires.*its account, or one above that, is disabled/s],
    ]) {
      const { stderr } = await keyward(`keys rotate ${id}`);
      expect(stderr).toMatch(said);
      expect(stderr).not.toContain("still work");
    }
  });
});

describe("keys verify", () => {
  it("says what it spent, and nothing where it spent nothing", async () => {
    const { id, key: input } = await service.makeKey({ prepaid: true });
    await service.root.keys.addCredits(id, 5);
    expect((await keyward("keys verify", { input })).stderr).toMatch(/spent 1 .* 4 left.*--cost 0/);
    expect((await keyward("keys verify --cost 0", { input })).stderr).toBe("");
    expect((await keyward("keys verify", { input: (await service.makeKey()).key })).stderr).toBe("");
  });

  it("gives the reason for a refusal, or at least a pointer to search", async () => {
    const [disabled, test] = [
      await service.makeKey({ disabled: true }),
      await service.makeKey({ environment: "test" }),
    ];
    const verifier = { KEYWARD_TOKEN: (await service.makeKey({ role: "verifier" })).key };
    for (const [flags, input, reason, env] of [
      ["", disabled.key, /The key is disabled/],
      ["", test.key, /add --environment test/],
      [" --environment test --scope other:read", test.key, /lacks the scope other:read/],
      ["", test.key.slice(0, 20), /^No key has this token/],
      ["", disabled.key, /^To see whose/, verifier],
    ]) {
      const { code, stderr } = await keyward(`keys verify${flags}`, { input, env });
      expect([code, stderr]).toEqual([1, expect.stringContaining("| keyward search")]);
      expect(stderr).toMatch(reason);
    }
  });
});
