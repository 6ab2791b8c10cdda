import { describe, expect, it } from "vitest";
import { useService } from "../support/service.ts";
import { button, confirm, executablePath, field, link, modal, textOf, useBrowser } from "./browser.ts";

describe.skipIf(!executablePath)("limits and credits", () => {
  const service = useService();
  const open = useBrowser(service);
  const card = (page, name) => page.locator(".card").filter({ has: page.getByRole("heading", { name, exact: true }) });

  it("on a key: are edited without losing one, shown, topped up once though a reply is lost, and reset", async () => {
    const burst = { limit: 10, window: "90m" };
    const { id, key } = await service.makeKey({ limits: { burst } });
    const page = await open({ path: `/console/keys/${id}` });
    await button(page, "Edit").click();
    await button(page, "Add a limit").click();
    await field(page, "Limit 2").fill("Exports");
    await field(page, "Size of limit 2").fill("5");
    await field(page, "Size of limit 2 period").selectOption("week");
    await modal(page).getByLabel("Count limit 2").check();
    await modal(page).getByLabel("Prepaid").check();
    await button(page, "Save changes").click();
    await textOf(modal(page).locator(".problem")).toContain("Limit 2 must be up to 32 small letters");
    await field(page, "Limit 2").fill("exports");
    await confirm(page, "Save changes");
    expect((await service.root.keys.get(id)).limits).toEqual({
      burst,
      exports: { limit: 5, period: "week", only_when_named: true },
    });
    await page.getByText("balance of credits is used up").waitFor();

    await page.route("**/credits", (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await button(page, "Change credits").click();
    await field(page, "Amount").fill("1200");
    await confirm(page, "Change balance");
    await service.root.keys.verify({ key, cost: 2, limits: ["exports"] });
    await page.reload();
    await textOf(card(page, "Credits")).toContain("1,198 left");
    await textOf(card(page, "exports")).toContain("2 of 5 used · 3 left 5 per week, where a route names it");

    await button(page, "Reset usage").click();
    await confirm(page, "Reset usage");
    await textOf(card(page, "exports")).toContain("0 of 5 used");
    await textOf(page.locator("main")).toMatch(
      /Used of exports: 2 → 0.*Credits: 0 → 1,200.*Limit exports: none → 5 per week/,
    );
  });

  it("are named before a revoke or a delete loses them, and in the audit log afterwards", async () => {
    const { id } = await service.root.accounts.create({ id: "leaving", prepaid: true });
    const key = await service.makeKey({ account_id: id, prepaid: true });
    await service.root.accounts.addCredits(id, 5000);
    await service.root.keys.addCredits(key.id, 40);
    const page = await open({ path: `/console/keys/${key.id}` });
    await button(page, "Revoke").click();
    await textOf(modal(page)).toContain("Its balance of 40 credits will be lost");

    await page.goto(`${service.url}/console/accounts/${id}`);
    await button(page, "Revoke all keys").click();
    await textOf(modal(page)).toContain("Its keys have 40 credits");
    await field(page, "Account ID").fill(id);
    await confirm(page, "Revoke all keys");
    await button(page, "Delete").click();
    await textOf(modal(page)).toMatch(/balance of 5,000 credits.*keys have 40 credits.*audit log of root/);
    await confirm(page, "Delete account");

    const [event] = (await service.root.events.page()).data;
    const data = [
      { action: "key.deleted", actor: "keyward", actor_name: "", changes: { credits: { from: 40, to: null } } },
      { id: "other", changes: { idempotency_key: { from: null, to: "<b>in_17</b>" } } },
    ].map((fields) => ({ ...event, ...fields }));
    await page.route("**/v1/audit*", (route) => route.fulfill({ json: { data, next_cursor: null } }));
    await link(page, "Audit log").click();
    await textOf(page.locator("main")).toMatch(/Credits: 40 → none keyward.*Idempotency key: <b>in_17<\/b>/);
  });

  it("on an account: are set and topped up from above, and only shown to its own admin", async () => {
    const tenant = await service.makeTenant();
    const page = await open({ path: `/console/accounts/${tenant.id}` });
    await button(page, "Edit").click();
    await field(page, "Quota").fill("500");
    await modal(page).getByLabel("Prepaid").check();
    await confirm(page, "Save changes");
    for (const [way, amount] of [
      ["add", "40"],
      ["take", "15"],
    ]) {
      await button(page, "Change credits").click();
      await field(page, "Amount").fill(amount);
      await field(page, "Change").selectOption(way);
      await confirm(page, "Change balance");
    }
    await textOf(page.locator(".overview")).toContain("Quota 500 left of 500 per month Credits 25");

    await service.root.keys.update(tenant.admin.id, { prepaid: true });
    const own = await open({ token: tenant.token });
    await link(own, "admin").first().click();
    await textOf(card(own, "Account's credits")).toContain("25 left");
    expect(await button(own, "Change credits").count()).toBe(0);

    await service.root.accounts.addCredits(tenant.id, -1000);
    await link(own, "Audit log").click();
    await textOf(own.locator("main")).toMatch(
      /25 → 0 Taken away: 25 Asked to take: 1,000 .* 40 → 25 Taken away: 15 Idem.* 0 → 40 Added: 40 /,
    );
  });
});
