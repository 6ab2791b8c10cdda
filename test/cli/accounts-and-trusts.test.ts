import { describe, expect, it } from "vitest";
import { githubActions, gitlabCi } from "../../functions/rules/trusts/ci-presets.ts";
import { GITHUB_ISSUER, GITLAB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { useService } from "../support/service.ts";
import { commandFor } from "./keyward.ts";

// No JWT is presented here, so no issuer is ever contacted.
const STAFF = "https://login.example.com";
const service = useService({ config: { issuers: [GITHUB_ISSUER, GITLAB_ISSUER, STAFF] } });
const keyward = commandFor(service);

describe("accounts", () => {
  it("takes every setting, and clears each", async () => {
    const limits = "--plan team --max-active-keys 7 --max-sub-accounts 2 --scope a:write --rate-limit 9/s";
    expect(await keyward.json(`accounts create acme --name Acme --metadata {"a":1} ${limits}`)).toMatchObject({
      name: "Acme",
      metadata: { a: 1 },
      plan: "team",
      limits: {
        max_active_keys: 7,
        max_sub_accounts: 2,
        scope: { resources: { a: ["write"] } },
        rate_limit: { limit: 9, window: "1s" },
      },
    });
    await keyward.json("accounts create shop --parent acme --disable");
    expect((await keyward("accounts list --parent acme")).stdout).toMatch(/\nshop +shop +disabled /);
    const enabled = await keyward("accounts update shop --enable --json");
    expect([JSON.parse(enabled.stdout).disabled, enabled.stderr]).toEqual([
      false,
      expect.stringContaining("30 seconds"),
    ]);
    expect((await keyward("accounts get acme")).stdout).toMatch(/Sub-accounts +1 of 2\n/);
    expect((await keyward("accounts delete acme")).code).toBe(5);
    expect((await keyward("accounts delete shop")).code).toBe(0);

    const all = "metadata plan max-active-keys max-sub-accounts scope rate-limit".replace(/\S+/g, "--clear $&");
    const { name, metadata, plan, limits: cleared } = await keyward.json(`accounts update acme ${all}`);
    expect([name, metadata, plan]).toEqual(["Acme", {}, null]);
    expect(cleared).toEqual({ max_active_keys: 25, max_sub_accounts: 0, scope: null, rate_limit: null, quota: null });
  });

  it("lets an account's own admin rename it, and says which keys it couldn't revoke", async () => {
    const tenant = await service.makeTenant();
    const env = { KEYWARD_TOKEN: tenant.token };
    const managed = await service.makeKey({ account_id: tenant.id, managed_by: "root" });
    expect((await keyward.json(`accounts update ${tenant.id} --name Mine`, { env })).name).toBe("Mine");
    expect((await keyward(`accounts update ${tenant.id} --plan enterprise`, { env })).code).toBe(3);
    const revoking = `accounts revoke-keys ${tenant.id}`;
    expect(await keyward.json(revoking, { env, code: 1 })).toEqual({ revoked: 1, skipped: 1 });
    expect(await keyward(revoking)).toMatchObject({ code: 0, stdout: "Revoked 1 key.\n" });
    expect(await service.use(managed.key)).toBe(401);
  });
});

describe("trusts", () => {
  const create = "trusts create --name t --role admin --scope catalog:read";

  it("builds the presets, for the audience that a job asks for", async () => {
    const github = await keyward.json(`${create} --github-repository-id 12 --branch a --branch b --event push`);
    const preset = githubActions({ repositoryId: 12, branch: ["a", "b"], events: ["push"] });
    expect(github).toMatchObject({ ...preset, audience: service.url, allow_roles: false });
    const gitlab = await keyward.json(`${create} --gitlab-project-id 34 --environment prod --claim user_id=5`);
    expect(gitlab.issuer).toBe(GITLAB_ISSUER);
    expect(gitlab.claims).toEqual({ ...gitlabCi({ projectId: 34, environment: "prod" }).claims, user_id: ["5"] });
  });

  it("keeps the claims that an update doesn't name", async () => {
    const { id: account } = await service.makeTenant();
    const claims = "--claim groups=a --claim groups=b=c --claim team=x --claim site=y";
    const more = `--account ${account} --audience app --max-key-lifetime 1h --allow-roles`;
    const { id, ...made } = await keyward.json(`${create} --issuer ${STAFF} ${claims} ${more}`);
    expect(made).toMatchObject({ account_id: account, audience: "app", max_key_lifetime: "1h", allow_roles: true });

    const edited = await keyward.json(`trusts update ${id} --claim team=z --remove-claim site`);
    expect(edited.claims).toEqual({ groups: ["a", "b=c"], team: ["z"] });
    expect(edited).toMatchObject({ allow_roles: true, max_key_lifetime: "1h" });
    const narrowed = await keyward.json(`trusts update ${id} --no-allow-roles --clear max-key-lifetime --role viewer`);
    expect(narrowed).toMatchObject({ allow_roles: false, max_key_lifetime: null, role: "viewer" });
    expect((await keyward(`trusts update ${id} --remove-claim typo`)).code).toBe(2);

    expect((await keyward(`trusts list --account ${account}`)).stdout).toContain("groups=a|b=c team=z");
    expect((await keyward(`trusts delete ${id}`)).code).toBe(0);
    expect((await keyward(`trusts get ${id}`)).code).toBe(4);
  });

  it.each([
    ["--github-repository-id acme/shop", "--github-repository-id must be the numeric id"],
    ["--gitlab-project-id 1 --event push", "cannot be used with"],
    [`--issuer ${STAFF} --claim a=b --branch main`, "--branch"],
    [`--issuer ${STAFF}`, "--claim"],
    [`--issuer ${STAFF} --claim groups`, "name=value"],
  ])("refuses %s", async (flags, cause) => {
    expect(await keyward(`${create} ${flags}`)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });
});

it("shows who the credential is, and what it did", async () => {
  const tenant = await service.makeTenant();
  const env = { KEYWARD_TOKEN: tenant.token };
  const me = { kind: "key", actor: tenant.admin.id, account_id: tenant.id, role: "admin", url: service.url };
  expect(await keyward.json("whoami", { env })).toMatchObject(me);

  const { id } = await tenant.client.keys.create({ name: "watched", scopes: [] });
  await tenant.client.keys.update(id, { group: "g" });
  const events = await keyward.json(`events --key ${id}`);
  expect(events.map(({ action }) => action)).toEqual(["key.updated", "key.created"]);
  const { stdout } = await keyward(`events --account ${tenant.id} --limit 1`);
  expect(stdout).toMatch(new RegExp(`key.updated +${id} +watched +admin +127.0.0.1 +group\n$`));
});
