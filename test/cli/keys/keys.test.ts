import { describe, expect, it } from "vitest";
import { DEFAULT_SHAPE } from "../../../functions/rules/keys/token.ts";
import { sleep, useService } from "../../support/service.ts";
import { commandFor } from "../keyward.ts";

const service = useService();
const keyward = commandFor(service);

const EVERY_SETTING = [
  "--role viewer --allowed-ip 10.0.0.0/8 --allowed-ip ::1,127.0.0.1 --rate-limit 100/1m --quota 5/month",
  '--description why --group team --metadata {"a":[1]} --declared-in repo --expires-at 2099-01-01T01:00:00+01:00',
].join(" ");

describe("keys create", () => {
  it("prints only a token that works, and names the key on stderr", async () => {
    const { code, stdout, stderr } = await keyward("keys create --name ci --scope catalog:read");
    expect(code).toBe(0);
    expect(stdout.replace(/\n$/, "")).toMatch(DEFAULT_SHAPE);
    expect(await service.use(stdout.trim())).toBe(200);
    expect(await service.use(stdout.trim(), "POST")).toBe(403);
    expect(stderr).toContain((await service.root.keys.verify({ key: stdout.trim() })).key.id);
    expect(stderr).not.toContain(stdout.trim());
  });

  it.each([
    ["full", { kind: "all" }],
    ["read-only", { kind: "read_only" }],
    ["none", { kind: "restricted", resources: {} }],
    ["a:read --scope b:write,b:run", { kind: "restricted", resources: { a: ["read"], b: ["run", "write"] } }],
  ])("reads --scope %s", async (flags, scope) => {
    expect((await keyward.json(`keys create --name n --scope ${flags}`)).scope).toEqual(scope);
  });

  it.each([[[]], [["--scope", ""]], [["--scope", "all"]], [["--scope", "full", "--scope", "a:read"]]])(
    "makes no key when the scope is %j",
    async (flags) => {
      const { code, stdout, stderr } = await keyward(["keys", "create", "--name", "n", "--group", "unmade", ...flags]);
      expect([code, stdout]).toEqual([2, ""]);
      expect(stderr).toContain("--scope");
      expect((await service.root.keys.page({ group: "unmade" })).data).toEqual([]);
    },
  );

  it("takes every setting, and update clears each", async () => {
    const { id: account } = await service.makeTenant();
    const placing = `--account ${account} --managed-by root --environment test --disable`;
    const key = await keyward.json(`keys create --name n --scope full ${EVERY_SETTING} ${placing}`);
    const settings = {
      role: "viewer",
      allowed_ips: ["10.0.0.0/8", "::1", "127.0.0.1"],
      rate_limit: { limit: 100, window: "1m" },
      quota: { limit: 5, period: "month" },
      description: "why",
      group: "team",
      metadata: { a: [1] },
      declared_in: "repo",
      expires_at: "2099-01-01T00:00:00.000Z",
    };
    const placed = { account_id: account, managed_by: "root", environment: "test" };
    expect(key).toMatchObject({ ...settings, ...placed, status: "disabled" });

    const renamed = await keyward.json(`keys update ${key.id} --name m --enable --scope a:read`);
    expect(renamed).toMatchObject({ ...settings, name: "m", status: "active", scope: { resources: { a: ["read"] } } });

    const names = "role allowed-ip rate-limit quota description group metadata declared-in expiry";
    const cleared = await keyward.json(`keys update ${key.id} ${names.replace(/\S+/g, "--clear $&")}`);
    for (const name of Object.keys(settings)) expect(cleared[name], name).toEqual(name === "metadata" ? {} : null);
    expect(await keyward.json(`keys update ${key.id} ${EVERY_SETTING}`)).toMatchObject(settings);
  });

  it("makes one key for one --idempotency-key", async () => {
    const args = "keys create --name once --scope none --idempotency-key build-7";
    const { id } = await keyward.json(args);
    expect(await keyward(args)).toMatchObject({ code: 5, stdout: "", stderr: expect.stringContaining(id) });
  });
});

describe("changing a key", () => {
  it("rotates, with the overlap and expiry asked for", async () => {
    const key = await service.makeKey({ expires_in: "1h" });
    const second = (await keyward(`keys rotate ${key.id}`)).stdout.replace(/\n$/, "");
    expect(second).toMatch(DEFAULT_SHAPE);
    const third = await keyward.json(`keys rotate ${key.id} --overlap 0s --clear expiry`);
    expect(third).toMatchObject({ id: key.id, expires_at: null });
    expect(await Promise.all([key.key, second, third.key].map((token) => service.use(token)))).toEqual([200, 401, 200]);
  });

  it("deletes only a revoked key, unless forced", async () => {
    const [one, two] = [await service.makeKey(), await service.makeKey()];
    expect(await keyward(`keys delete ${one.id}`)).toMatchObject({
      code: 5,
      stderr: expect.stringContaining("--force"),
    });
    expect((await keyward(`keys revoke ${one.id}`)).code).toBe(0);
    expect(await service.use(one.key)).toBe(401);
    expect((await keyward(`keys delete ${one.id}`)).code).toBe(0);
    expect((await keyward(`keys get ${one.id}`)).code).toBe(4);
    expect(await keyward.json(`keys delete ${two.id} --force`)).toEqual({ success: true });
    expect(await service.use(two.key)).toBe(401);
  });

  it.each([
    ["", "nothing to change"],
    [" --quota 5/day --clear quota", "--clear quota"],
    [" --clear scope", "Give one of"],
    [" --rate-limit 100", "--rate-limit"],
    [" --metadata [1]", "--metadata must be a JSON object"],
    [" --expires-in 30", "--expires-in must be a whole number with a unit"],
  ])("refuses update%s", async (flags, cause) => {
    const { id } = await service.makeKey();
    expect(await keyward(`keys update ${id}${flags}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(cause),
    });
  });
});

describe("reading keys", () => {
  it("lists past the first page, filters, and says when it stops short", async () => {
    const { id } = await service.root.accounts.create({ id: "many", plan: "enterprise" });
    const hash = (n) => ({ algorithm: "sha256", value: n.toString(16).padStart(64, "0") });
    await service.root.keys.import(
      Array.from({ length: 100 }, (_, n) => ({ hash: hash(n), scopes: [], account_id: id })),
    );
    const last = await service.makeKey({ account_id: id, name: "newest", group: "g", expires_in: "1h" });

    expect(await keyward.json(`keys list --account ${id}`)).toHaveLength(101);
    const filters = "--group g --status active --expires-within 2h --older-than 0s --unused-for 0s";
    expect(await keyward.json(`keys list --account ${id} ${filters}`)).toMatchObject([{ id: last.id }]);
    expect(await keyward.json(`keys list --account ${id} --older-than 1d`)).toEqual([]);
    const { stdout, stderr } = await keyward(`keys list --account ${id} --limit 1`);
    expect(stdout).toMatch(
      new RegExp(`^ID +NAME .*\n${last.id} +newest +${last.key_prefix} +active .*catalog:read\n$`),
    );
    expect(stderr).toContain("--limit all");
  });

  it("verifies a token from stdin, spends as asked, and shows what is left", async () => {
    const limits = { quota: { limit: 3, period: "total" }, allowed_ips: ["10.0.0.1"], environment: "test" };
    const key = await service.makeKey(limits);
    const verify = (flags, input = `${key.key}\n`) => keyward(`keys verify --environment test ${flags}`, { input });
    const fromPowerShell = Buffer.from(`\ufeff${key.key}\r\n`, "utf16le");
    expect(await verify("--ip 10.0.0.1 --scope catalog --method GET --cost 2", fromPowerShell)).toMatchObject({
      code: 0,
      stdout: `valid: key ${key.id} (test) of account root\n`,
    });
    expect(await verify("--ip 10.0.0.2")).toMatchObject({ code: 1, stdout: expect.stringMatching(/^ip_not_allowed/) });
    expect(await verify("--json", "unknown")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("invalid_cred"),
    });
    expect((await verify("--json", "")).code).toBe(2);
    expect((await keyward(`keys get ${key.id}`)).stdout).toMatch(/Quota left +1 of 3\n/);
  });
});

describe("keys audit", () => {
  it("lists active keys that break any rule, at every level that the caller covers", async () => {
    const partner = await service.makeTenant({ limits: { max_sub_accounts: 1 } });
    const sub = await partner.client.accounts.create({ id: "audited-sub" });
    const lapsing = await service.makeKey({ account_id: sub.id, expires_in: "1h" });
    const disabled = await service.makeKey({ account_id: sub.id, disabled: true });
    const revoked = await service.makeKey({ account_id: partner.id });
    await service.root.keys.revoke(revoked.id);
    // The command judges ages by its own clock, which a test can't move.
    await sleep(1100);
    const env = { KEYWARD_TOKEN: partner.token };
    const breaches = (keys) => Object.fromEntries(keys.map((key) => [key.id, key.breaks]));

    const rules = "--older-than 1s --unused-for 30d --expires-within 1d";
    expect(breaches(await keyward.json(`keys audit ${rules}`, { env, code: 1 }))).toEqual({
      [partner.admin.id]: ["older_than"],
      [lapsing.id]: ["older_than", "expires_within"],
      [disabled.id]: ["older_than"],
    });
    const fromRoot = await keyward("keys audit --unused-for 1s");
    expect(fromRoot.code).toBe(1);
    expect(fromRoot.stdout).toMatch(new RegExp(`${disabled.id} +audited-sub .* unused_for\n`));
    expect(await keyward("keys audit --older-than 90d --unused-for 30d")).toMatchObject({ code: 0, stdout: "" });
  });

  it("doesn't pass when it checked nothing", async () => {
    expect((await keyward("keys audit")).code).toBe(2);
    expect((await keyward("keys audit --older-than 90")).code).toBe(2);
    expect((await keyward("keys audit --older-than 90d --account nobody")).code).toBe(4);
  });
});
