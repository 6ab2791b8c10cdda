/** Issuers that serve many tenants. They are listed so that trusts can name them, and their keys come from loopback. */
import { afterAll, expect, it } from "vitest";
import { tenantProblem } from "../../../functions/rules/trusts/shared-issuers.ts";
import { uncoveredBy } from "../../../functions/rules/trusts/trust.ts";
import { startIssuer } from "../../support/issuer.ts";
import { outcomeOf, uniqueId, useService } from "../../support/service.ts";
import { editItem, itemsAbout } from "../../support/table.ts";
import { commandFor } from "../keyward.ts";

const BUILDKITE = "https://agent.buildkite.com";
const signer = await startIssuer();
afterAll(() => signer.close());
const service = useService({ config: { issuers: [signer.url, { issuer: BUILDKITE, jwksUri: `${signer.url}/jwks` }] } });
const keyward = commandFor(service);

const OPEN = { pipeline_slug: ["deploy", "test"] };
const BASE = { name: "ci", issuer: BUILDKITE, audience: "keyward", role: "viewer", scopes: ["a:read", "b:read"] };
const patch = async ({ id }, body) => outcomeOf(await service.call("PATCH", `/v1/trusts/${id}`, { body }));

/** A trust without the tenant's claim, as an earlier release would have stored it. */
async function storedOpen(account_id) {
  const trust = await service.root.trusts.create({ ...BASE, account_id, max_key_lifetime: "1h", claims: { sub: "x" } });
  const [{ pk, sk }] = (await itemsAbout(service.tableUrl, trust.id, "TRUSTS")).filter(({ data }) => data);
  await editItem(service.tableUrl, pk, sk, ({ data }) => Object.assign(data, { claims: OPEN }));
  return trust;
}

it.each([
  [BUILDKITE, "organization_slug"],
  ["https://Agent.Buildkite.com/", "organization_id"],
  ["https://agent.buildkite.com.:443", "sub"],
  ["https://app.terraform.io", "terraform_organization_name"],
  ["https://api.pulumi.com/OIDC/", "org"],
  ["https://oidc.vercel.com", "owner_id"],
  ["https://scalr.io", "scalr_account_id"],
  ["https://accounts.google.com", "hd"],
  ["https://gitlab.com/", "project_id"],
])("wants of %s a claim such as %s", (issuer, claim) => {
  expect(tenantProblem(issuer, { environment: ["production"] })).toContain(claim);
  expect(tenantProblem(issuer, { [claim]: ["acme"] })).toBeUndefined();
});

it("wants nothing of an issuer that is one tenant's own", () => {
  expect(tenantProblem("https://oidc.vercel.com/acme", { environment: ["production"] })).toBeUndefined();
});

it("doesn't take another shared issuer's claims to be single values, as GitHub's are", () => {
  const [a, b] = ["a", "b"].map((id) => ({ id, issuer: BUILDKITE, claims: { environment: [id] } }));
  expect(uncoveredBy(a, undefined, [a, b])).toEqual([b]);
});

it("refuses a new trust without the tenant's claim, and an edit that leads to one", async () => {
  const { body } = await service.call("POST", "/v1/trusts", { body: { ...BASE, claims: OPEN } });
  expect(body.message).toContain("must include sub or organization_id or organization_slug");
  const pinned = await service.root.trusts.create({ ...BASE, claims: { ...OPEN, organization_slug: "acme" } });
  const elsewhere = await service.root.trusts.create({ ...BASE, issuer: signer.url, claims: OPEN });
  expect(await patch(pinned, { claims: OPEN })).toBe("400 invalid_request");
  expect(await patch(elsewhere, { issuer: BUILDKITE })).toBe("400 invalid_request");
});

it("lets a stored one sign in and be narrowed but not widened, and doctor names it until it is mended", async () => {
  const parent = await service.root.accounts.create({ id: uniqueId(), limits: { max_sub_accounts: 1 } });
  const { id: account } = await service.root.accounts.create({ id: uniqueId(), parent_id: parent.id });
  const trust = await storedOpen(account);
  const token = await signer.sign({ iss: BUILDKITE, pipeline_slug: "deploy" });
  expect((await service.clientFor(token, { account }).whoami()).role).toBe("viewer");

  for (const wider of [
    { role: "admin" },
    { scopes: ["a:write"] },
    { allow_roles: true },
    { max_key_lifetime: null },
    { audience: "other" },
    { claims: { pipeline_slug: ["deploy", "more"] } },
  ]) {
    expect(await patch(trust, wider), JSON.stringify(wider)).toBe("400 invalid_request");
  }
  for (const edit of [
    { name: "renamed", issuer: BUILDKITE, claims: { pipeline_slug: ["test", "deploy"] } },
    { role: "verifier", scopes: ["a:read"], max_key_lifetime: "5m" },
    { claims: { pipeline_slug: "deploy" } },
  ]) {
    expect(await patch(trust, edit), JSON.stringify(edit)).toBe("200");
  }

  const { steps } = await keyward.json("doctor", { code: 1 });
  expect(steps.filter(({ status }) => status !== "ok")).toMatchObject([
    { step: "trusts", message: expect.stringContaining(`${trust.id} (renamed) of account ${account}`) },
  ]);
  expect(await patch(trust, { role: "admin", claims: { ...OPEN, organization_id: "1" } })).toBe("200");
  expect((await keyward.json("doctor")).ok).toBe(true);
});
