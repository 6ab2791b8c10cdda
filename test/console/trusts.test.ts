import { afterAll, describe, expect, it } from "vitest";
import { startIssuer } from "../support/issuer.ts";
import { collect, useService } from "../support/service.ts";
import {
  button,
  confirm,
  executablePath,
  field,
  heading,
  link,
  menuItem,
  modal,
  row,
  table,
  textOf,
  useBrowser,
} from "./browser.ts";

describe.skipIf(!executablePath)("trusts", () => {
  let issuer;
  const service = useService(async () => {
    issuer = await startIssuer();
    return { config: { issuers: [issuer.url] } };
  });
  const open = useBrowser(service);
  afterAll(() => issuer.close());

  const makeTrust = (fields) =>
    service.root.trusts.create({
      name: "deploys",
      issuer: issuer.url,
      audience: "keyward",
      claims: { groups: ["ci"] },
      role: "admin",
      scope: { kind: "all" },
      ...fields,
    });
  const callAs = async (claims, account, ...[method, path, body]) =>
    service.call(method, path, {
      token: await issuer.sign({ aud: "keyward", sub: "job-7", ...claims }),
      headers: { "keyward-account": account },
      body,
    });

  it("creates one that lets a token in, once even when the reply is lost, and shows what its holder changed", async () => {
    const { id, client } = await service.makeTenant();
    const page = await open({ path: `/console/accounts/${id}` });
    await link(page.getByRole("main"), "Trusts").click();
    await page.getByText("No trusts yet").waitFor();
    await button(page, "Create trust").click();
    await field(page, "Name").fill("deploys");
    await field(page, "Audience").fill("keyward");
    await field(page, "Claim 1").fill("groups");
    await field(page, "Values of claim 1").fill("cn=ci, o=shop\n release \n");
    await button(page, "Add a claim").click();
    await field(page, "Claim 2").fill("groups");
    await field(page, "Values of claim 2").fill("*");
    await field(page, "Role").selectOption("admin");
    await field(page, "Longest key lifetime").fill("1h");
    await page.getByRole("radio", { name: "Read-only" }).check();
    await page.getByLabel("May give keys a role").check();

    const submit = () => button(modal(page), "Create trust").click();
    await submit();
    await textOf(page.getByRole("alert")).toContain("The claim groups is named twice");
    await field(page, "Claim 2").fill("name");
    await submit();
    await page.getByText("Entry 1 is compared exactly").waitFor();
    expect(await page.locator("[aria-invalid=true]").count()).toBe(1);
    await button(page, "Remove claim 2").click();
    await page.route("**/v1/trusts", (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await confirm(page, "Create trust");

    await textOf(row(page, "deploys")).toContain("groups: cn=ci, o=shop or release Admin Read-only");
    expect(await collect(client.trusts.list())).toMatchObject([
      { claims: { groups: ["cn=ci, o=shop", "release"] }, max_key_lifetime: "1h", allow_roles: true },
    ]);
    const key = { name: "by the job", scope: { kind: "read_only" }, expires_in: "5m" };
    expect((await callAs({ groups: ["release"] }, id, "POST", "/v1/keys", key)).status).toBe(201);
    await link(page, "deploys").click();
    await textOf(page.getByRole("main")).toMatch(/Audience keyward Claim groups .* Longest key lifetime 1 hour/);
    await textOf(table(page, "events")).toMatch(/When Key created by the job job-7 [^K]*$/);
  });

  it("sends only what was edited, and deletes", async () => {
    const { id, token } = await service.makeTenant();
    const trust = await makeTrust({ account_id: id, claims: { groups: ["ci"], team: [" padded "] } });
    const page = await open({ token });
    await link(page, "Trusts").click();
    await button(page, "Actions for deploys").click();
    await menuItem(page, "Edit").click();
    await service.root.trusts.update(trust.id, { role: "viewer" });
    await field(page, "Values of claim 1").fill("ci\nrelease");
    await confirm(page, "Save changes");
    expect(await service.root.trusts.get(trust.id)).toMatchObject({
      role: "viewer",
      claims: { groups: ["ci", "release"], team: [" padded "] },
    });

    await link(page, "Audit log").click();
    await link(table(page, "events"), "deploys").first().click();
    await button(page, "Delete").click();
    await confirm(page, "Delete trust");
    await heading(page, "Trusts").waitFor();
    expect((await callAs({ groups: ["ci"], team: " padded " }, id, "GET", "/v1/whoami")).status).toBe(401);
    await page.goto(`${service.url}/console/trusts/${trust.id}`);
    await page.getByText("No such trust").waitFor();
  });

  it("says why an edit or a delete would uncover a wider trust", async () => {
    const { id } = await service.makeTenant();
    const wide = await makeTrust({ account_id: id });
    const scope = { kind: "read_only" };
    const narrow = await makeTrust({ account_id: id, scope, claims: { groups: ["ci"], ref: ["pull"] } });
    const { key } = await service.makeKey({ account_id: id, role: "admin", scope });
    const page = await open({ token: key, path: `/console/trusts/${narrow.id}` });
    const refusal = `could then match the wider trust ${wide.id}`;
    await button(page, "Edit").click();
    await field(page, "Values of claim 2").fill("main");
    await button(page, "Save changes").click();
    await textOf(page.getByRole("alert")).toContain(refusal);
    await confirm(page, "Cancel");
    await button(page, "Delete").click();
    await button(page, "Delete trust").click();
    await textOf(page.getByRole("alert")).toContain(refusal);
  });

  it("shows a viewer a trust's markup as text, and nothing that changes it", async () => {
    const { id } = await service.makeTenant();
    const markup = "<img src=x onerror=alert(1)>";
    await makeTrust({ account_id: id, name: markup, audience: markup, claims: { [markup]: [markup] } });
    const { key } = await service.makeKey({ account_id: id, role: "viewer" });
    const page = await open({ token: key, path: "/console/trusts" });
    await textOf(row(page, markup)).toContain(`${markup}: ${markup}`);
    expect(await page.locator("main button, img").count()).toBe(0);
    await link(page, markup).click();
    await page.getByText("No events").waitFor();
    expect(await page.locator("main button, img").count()).toBe(0);
  });
});
