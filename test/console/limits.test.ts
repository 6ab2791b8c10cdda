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
    await textOf(card(page, "exports")).toContain("2 of 5 used · 3 left 5 requests per week, where a route names it");

    await button(page, "Reset usage").click();
    await confirm(page, "Reset usage");
    await textOf(card(page, "exports")).toContain("0 of 5 used");
    await textOf(page.locator("main")).toMatch(
      /Used of exports: 2 → 0.*Credits: 0 → 1,200.*Limit exports: none → 5 requests per week/,
    );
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
    await textOf(page.locator(".overview")).toContain("Quota 500 left of 500 requests per month Credits 25");

    await service.root.keys.update(tenant.admin.id, { prepaid: true });
    const own = await open({ token: tenant.token });
    await link(own, "admin").first().click();
    await textOf(card(own, "Account's credits")).toContain("25 left");
    expect(await button(own, "Change credits").count()).toBe(0);
  });
});
