import { describe, expect, it } from "vitest";
import { uniqueId, useService } from "../support/service.ts";
import {
  button,
  confirm,
  eventually,
  executablePath,
  field,
  heading,
  link,
  menuItem,
  modal,
  row,
  takeToken,
  textOf,
  useBrowser,
} from "./browser.ts";

describe.skipIf(!executablePath)("accounts", () => {
  const service = useService();
  const open = useBrowser(service);
  const makePartner = () => service.makeTenant({ limits: { max_sub_accounts: 3 } });

  it("lets a partner add a customer, then issue and revoke its key", async () => {
    const partner = await makePartner();
    const id = uniqueId();
    const page = await open({ token: partner.token });
    await link(page, "Sub-accounts").click();
    await page.getByText("No sub-accounts yet").waitFor();
    await button(page, "Create sub-account").click();
    await field(page, "ID").fill("not an id");
    await page.keyboard.press("Enter");
    await page.getByText("ID must be up to 64 letters").waitFor();
    await field(page, "ID").fill(id);
    await field(page, "Name").fill("Contoso");
    await field(page, "Plan").selectOption("free");
    await confirm(page, "Create sub-account");
    await page.getByText("0 of 2 keys").waitFor();

    await button(page, "Create key").click();
    await field(page, "Name").fill("theirs");
    await page.getByRole("radio", { name: "Read-only" }).check();
    await confirm(page, "Create key");
    const token = await takeToken(page);
    expect(await service.clientFor(token).keys.info()).toMatchObject({ account_id: id, managed_by: partner.id });
    await page.getByText("1 of 2 keys").waitFor();

    await button(page, "Actions for theirs").click();
    await menuItem(page, "Revoke").click();
    await confirm(page, "Revoke key");
    await page.getByText("0 of 2 keys").waitFor();
    expect(await service.use(token)).toBe(401);

    await link(page.getByRole("main"), "Audit log").click();
    await textOf(page.getByRole("table")).toMatch(/Key revoked theirs admin 127.0.0.1.*Key created theirs/);
    await link(page.getByRole("banner"), "Sub-accounts").click();
    await textOf(row(page, "Contoso")).toContain(`${id} Enabled free 0 of 2 keys`);
    await page.getByText("You have 1 of 3 sub-accounts").waitFor();
  });

  it("shows a customer the key that its partner manages, with no way to change it, and nothing above", async () => {
    const partner = await makePartner();
    const customer = await service.makeTenant({ parent_id: partner.id });
    await partner.client.keys.create({ account_id: customer.id, name: "managed", scopes: [] });
    const page = await open({ token: customer.token });
    await button(page, "Actions for admin").waitFor();
    expect(await button(page, "Actions for managed").count()).toBe(0);
    expect(await page.getByRole("banner").getByRole("link").allTextContents()).toEqual([
      customer.id,
      "API keys",
      "Usage",
      "Trusts",
      "Audit log",
    ]);
    await link(page, "managed").click();
    await page.getByText(`managed by account ${partner.id}`).waitFor();
    expect(await page.locator(".actions button").count()).toBe(0);
    await page.goto(`${service.url}/console/accounts/${partner.id}`);
    await page.getByText("No such account").waitFor();
  });

  it("lets root find, edit, disable, empty and delete an account", async () => {
    const { id, token } = await service.makeTenant({ plan: "team" });
    const page = await open({ path: "/console/accounts" });
    await field(page, "Search").fill(id);
    await page.locator(".result").click();
    await button(page, "Edit").click();
    await field(page, "Rate limit").fill("100");
    await page.getByRole("radio", { name: "Read-only" }).check();
    await confirm(page, "Save changes");
    expect(await service.root.accounts.get(id)).toMatchObject({
      max_active_keys_from: "plan",
      limits: { max_active_keys: 20, rate_limit: { limit: 100, window: "1m" }, scope: { kind: "read_only" } },
    });
    await link(page.getByRole("main"), "Audit log").click();
    await textOf(page.getByRole("table")).toContain("Scope: none → Read-only Rate limit: none → 100 per minute");

    const whoami = async () => (await service.call("GET", "/v1/whoami", { token })).status;
    await button(page, "Disable").click();
    await confirm(page, "Disable account");
    expect(await whoami()).toBe(401);
    await button(page, "Enable").click();
    await confirm(page, "Enable account");
    expect(await whoami()).toBe(200);

    expect(await button(page, "Delete").count()).toBe(0);
    await button(page, "Revoke all keys").click();
    await field(page, "Account ID").fill(id);
    await confirm(page, "Revoke all keys");
    await page.getByText("Revoked 1 key.").waitFor();
    await button(page, "Delete").click();
    await confirm(page, "Delete account");
    await heading(page, "Accounts").waitFor();
    expect((await service.call("GET", `/v1/accounts/${id}`)).status).toBe(404);
  });

  it("counts the keys that Revoke all keys will end, and ends none until the account's id is typed", async () => {
    const partner = await makePartner();
    const customer = await service.makeTenant({ parent_id: partner.id });
    const own = await service.makeKey({ account_id: partner.id });
    await service.root.keys.revoke((await service.makeKey({ account_id: partner.id })).id);
    const page = await open({ path: `/console/accounts/${partner.id}` });
    await button(page, "Revoke all keys").click();
    await textOf(modal(page)).toContain("2 active keys will stop working for good");
    for (const typed of ["", customer.id]) {
      await field(page, "Account ID").fill(typed);
      await page.keyboard.press("Enter");
      await page.getByText(`Account ID must be ${partner.id}.`).waitFor();
    }
    expect(page.requested.filter((request) => request.method() === "POST")).toEqual([]);
    await field(page, "Account ID").fill(partner.id);
    await confirm(page, "Revoke all keys");
    await page.getByText("Revoked 2 keys.").waitFor();
    expect([await service.use(own.key), await service.use(customer.token)]).toEqual([401, 200]);
  });

  it("doesn't call a key active when an account above it is disabled", async () => {
    const partner = await makePartner();
    const customer = await service.makeTenant({ parent_id: partner.id });
    await service.root.accounts.update(partner.id, { disabled: true });
    const page = await open({ path: `/console/accounts/${customer.id}` });
    await page.getByText(`This account's parent, ${partner.id}, is disabled`).waitFor();
    await textOf(row(page, "admin")).toContain("Account disabled");
    await link(page, "admin").click();
    await page.getByText(`Requests with this key are refused. Account ${partner.id} is disabled`).waitFor();
    await textOf(page.locator(".title")).toBe("admin Account disabled");
  });

  it("lets an account's own admin edit its metadata", async () => {
    const { id, token } = await service.makeTenant();
    const page = await open({ token });
    await link(page, id).click();
    await button(page, "Edit metadata").click();
    await field(page, "Metadata").fill('{"crm": "A-17", "seats": 40}');
    await confirm(page, "Save metadata");
    await textOf(page.locator(".overview")).toContain("crm: A-17 seats: 40");
    expect((await service.root.accounts.get(id)).metadata).toEqual({ crm: "A-17", seats: 40 });
  });

  it("leads root down to a sub-account's key, and back up", async () => {
    const partner = await makePartner();
    const customer = await service.makeTenant({ parent_id: partner.id });
    const page = await open({ path: "/console/accounts" });
    await textOf(row(page, partner.id)).toContain("2 of 25 keys 1 of 3 sub-accounts");
    for (const name of [partner.id, "Sub-accounts", customer.id, "admin"]) await link(page, name).click();
    await heading(page, "admin").waitFor();
    await eventually(() => page.locator(".crumbs a").allTextContents()).toEqual(["Accounts", partner.id, customer.id]);
    await link(page, partner.id).click();
    await row(page, customer.id).waitFor();
  });
});
