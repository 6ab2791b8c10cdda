import { expect, it } from "vitest";
import { GITHUB_ISSUER, GITLAB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { collect, useService } from "../support/service.ts";
import { allAre, describeBoth } from "./support.ts";

describeBoth("Account and Trust", ({ ID, stackOn }) => {
  const service = useService({ config: { issuers: [{ issuer: GITHUB_ISSUER }, { issuer: GITLAB_ISSUER }] } });

  const program = (id, partner, trust) => `
    const partner = new Account("partner", { ${ID}: "${id}", ${partner} });
    const customer = new Account("customer", { ${ID}: "${id}-customer", parentId: partner.id });
    const trust = new Trust("deploys", { accountId: customer.id, audience: "keyward", ${trust} });
    const key = new ApiKey("key", { accountId: customer.id, scopes: ["catalog:read"] });
    export const made = { trust: trust.id, token: key.key, limits: partner.limits };`;
  const PARTNER = `name: "Partner", plan: "team", metadata: { cost_centre: 7 }, limits: {
    maxActiveKeys: 10, maxSubAccounts: 2, rateLimit: { limit: 100, window: "1s" },
    scope: { kind: "restricted", resources: { catalog: "write", my_jobs: "run" } } }`;
  const TRUST = `...githubActions({ repositoryId: 42, branch: ["main", "hotfix"] }),
    role: "admin", scopes: ["catalog:read"], maxKeyLifetime: "1h", allowRoles: true`;
  const NAMES = ["partner", "customer", "deploys", "key"];

  it("creates, repairs, edits and destroys a tree of them", async () => {
    const stack = await stackOn(service);
    const { accounts, trusts } = service.root;
    stack.write(program("tree", PARTNER, TRUST));
    await stack.run("up");
    const { made } = await stack.outputs();
    const [account, trust] = [await accounts.get("tree"), await trusts.get(made.trust)];
    expect(account).toMatchObject({ name: "Partner", plan: "team", metadata: { cost_centre: 7 }, sub_accounts: 1 });
    expect(made.limits).toEqual({
      maxActiveKeys: 10,
      maxSubAccounts: 2,
      rateLimit: { limit: 100, window: "1s" },
      quota: null,
      scope: { kind: "restricted", resources: { catalog: ["write"], my_jobs: ["run"] } },
    });
    expect(trust).toMatchObject({
      name: "deploys",
      account_id: "tree-customer",
      issuer: GITHUB_ISSUER,
      max_key_lifetime: "1h",
      allow_roles: true,
      claims: { repository_id: ["42"], ref: ["refs/heads/hotfix", "refs/heads/main"] },
    });

    await accounts.update("tree", { disabled: true, limits: { max_active_keys: 3, rate_limit: null } });
    await trusts.update(made.trust, { claims: { repository_id: 43 }, max_key_lifetime: null });
    const drift = { partner: "update", deploys: "update", customer: "same", key: "same" };
    expect((await stack.run("refresh")).ops).toEqual(drift);
    stack.write(program("tree", `disabled: false, ${PARTNER}`, TRUST.replace('"main", "hotfix"', '"hotfix", "main"')));
    expect((await stack.run("up")).ops).toEqual(drift);
    expect(await accounts.get("tree")).toEqual({ ...account, updated_at: expect.any(String) });
    expect(await trusts.get(made.trust)).toEqual({ ...trust, updated_at: expect.any(String) });

    const gitlab = '...gitlabCi({ projectId: 7 }), role: "viewer", scope: { kind: "read_only" }';
    stack.write(program("tree", "limits: { maxSubAccounts: 1, scope: null }", gitlab));
    expect((await stack.run("up")).ops).toEqual(drift);
    expect(await accounts.get("tree")).toMatchObject({
      name: "partner",
      plan: null,
      max_active_keys_from: "default",
      limits: { scope: null, rate_limit: null, max_sub_accounts: 1 },
    });
    expect(await trusts.get(made.trust)).toMatchObject({
      issuer: GITLAB_ISSUER,
      allow_roles: false,
      max_key_lifetime: null,
    });
    await stack.run("refresh", "--expect-no-changes");

    await stack.run("destroy");
    await expect(accounts.get("tree")).rejects.toMatchObject({ code: "account_not_found" });
    expect(await service.use(made.token)).toBe(401);
  });

  it("makes again what was deleted outside, and replaces an account for a new id or parent", async () => {
    const stack = await stackOn(service);
    const { accounts } = service.root;
    stack.write(program("first", PARTNER, TRUST));
    await stack.run("up");
    await accounts.revokeKeys("first-customer");
    await accounts.delete("first-customer");
    expect((await stack.run("up", "--refresh")).ops).toEqual({ ...allAre("create", NAMES), partner: "same" });

    stack.write(program("second", PARTNER, TRUST));
    expect((await stack.run("up")).ops).toEqual(allAre("replace", NAMES));
    await expect(accounts.get("first")).rejects.toMatchObject({ code: "account_not_found" });

    stack.write(program("second", PARTNER, TRUST).replace(", parentId: partner.id", ""));
    expect((await stack.run("up")).ops).toEqual({ ...allAre("replace", NAMES), partner: "same" });
    expect((await accounts.get("second-customer")).parent_id).toBe("root");
    expect(await service.use((await stack.outputs()).made.token)).toBe(200);
    expect(await collect(service.root.trusts.list({ account_id: "second-customer" }))).toHaveLength(1);
  });

  it("adopts existing ones, and won't destroy an account that has other keys", async () => {
    const stack = await stackOn(service);
    const tenant = await service.makeTenant({ plan: "team" });
    const fields = { issuer: GITLAB_ISSUER, audience: "a", claims: { project_id: 1 }, role: "viewer", scopes: [] };
    const trust = await service.root.trusts.create({ name: "by hand", account_id: tenant.id, ...fields });
    stack.write(`const account = new Account("theirs", { adopt: "${tenant.id}", plan: "team" });
      new Trust("theirs too", { adopt: "${trust.id}", accountId: account.id, ...${JSON.stringify(fields)} });
      export const seen = [Account.get("a", account.id).plan, Trust.get("t", "${trust.id}").audience];`);
    await stack.run("up");
    expect((await stack.outputs()).seen).toEqual(["team", "a"]);
    expect((await service.root.trusts.get(trust.id)).name).toBe("theirs too");

    expect(await stack.fail("destroy")).toContain("Revoke the keys and delete the sub-accounts first");
    expect(await service.use(tenant.token)).toBe(200);
  });
});
