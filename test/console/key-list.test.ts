import { describe, expect, it } from "vitest";
import { addDemoData } from "../../infra/local/demo/index.ts";
import { DEMO_CONFIG } from "../../infra/local/demo/sample-data.ts";
import { useService } from "../support/service.ts";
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
  names,
  row,
  table,
  textOf,
  useBrowser,
} from "./browser.ts";

describe.skipIf(!executablePath)("the key list", () => {
  const service = useService({ config: DEMO_CONFIG });
  const open = useBrowser(service);

  it("shows each key's facts, marks those that need attention, and filters to the same ones", async () => {
    const keys = await addDemoData(service, service.rootKey);
    const { key_prefix, created_at, expires_at } = await service.root.keys.get(keys["Checkout service"].id);
    const day = (time) => new Date(time).toLocaleDateString("en-US", { dateStyle: "medium", timeZone: "UTC" });
    const page = await open({ token: keys["Platform team"].key, timezoneId: "UTC" });
    await textOf(row(page, "Checkout service")).toMatch(
      new RegExp(
        `^Checkout service Pulumi ${key_prefix}… Active storefront Live catalog:read \\+1 ${day(created_at)} (just now|.* ago) ${day(expires_at)}`,
      ),
    );

    await button(page, "Active").click();
    for (const [badge, filter, expected] of [
      ["Old", "Older than 90 days", ["Warehouse sync", "Legacy importer"]],
      ["Unused", "Unused for 30 days", ["Finance export", "Legacy importer"]],
      ["Expiring", "Expires within 14 days", ["Mobile app"]],
    ]) {
      const marked = page.getByRole("row").filter({ has: page.getByText(badge, { exact: true }) });
      await eventually(() => marked.locator(".name").allTextContents()).toEqual(expected);
      await button(page, filter).click();
      await eventually(() => names(page)).toEqual(expected);
      await button(page, filter).click();
    }

    await field(page, "Filter by group").fill("data");
    await page.keyboard.press("Enter");
    await eventually(() => names(page)).toEqual(["Finance export", "Legacy importer"]);
    await page.reload();
    await eventually(() => names(page)).toEqual(["Finance export", "Legacy importer"]);
    await button(page, "Revoked").click();
    await button(page, "Clear filters").click();
    await eventually(() => names(page)).toHaveLength(10);
  });

  it("pages through every key once, and comes back to the same page", async () => {
    const { id, token } = await service.makeTenant();
    const made = ["admin"];
    for (let n = 1; n < 23; n++) made.unshift((await service.makeKey({ account_id: id, name: `key ${n}` })).name);
    const page = await open({ token });
    await eventually(() => names(page)).toEqual(made.slice(0, 20));
    await page.getByText("23 of 25 keys").waitFor();
    await button(page, "Next").click();
    await eventually(() => names(page)).toEqual(made.slice(20));
    expect(await page.locator(":focus").innerText()).toBe("Next");
    await link(page, "key 1").click();
    await heading(page, "key 1").waitFor();
    await page.goBack();
    await eventually(() => names(page)).toEqual(made.slice(20));
    await button(page, "Previous").click();
    await eventually(() => names(page)).toEqual(made.slice(0, 20));
  });

  it("moves through a row's menu with the arrow keys, and gives the focus back", async () => {
    const page = await open({ token: (await service.makeTenant()).token });
    const opener = button(page, "Actions for admin");
    await opener.focus();
    const reached = [];
    for (const key of ["ArrowDown", "ArrowDown", "End", "ArrowDown", "ArrowUp", "ArrowUp", "Home"]) {
      await page.keyboard.press(key);
      reached.push(await page.locator(":focus").innerText());
    }
    expect(reached).toEqual(["Edit", "Rotate", "Revoke", "Edit", "Revoke", "Disable", "Edit"]);
    await page.keyboard.press("Escape");
    expect(await page.locator(":focus").getAttribute("aria-label")).toBe("Actions for admin");
    await page.keyboard.press("ArrowUp");
    expect(await page.locator(":focus").innerText()).toBe("Revoke");
    await page.keyboard.press("Tab");
    expect(await page.getByRole("menu").count()).toBe(0);
    await opener.click();
    await menuItem(page, "Edit").waitFor();
    await opener.click();
    expect(await page.getByRole("menu").count()).toBe(0);
  });

  it("reads on past empty pages, and offers to search further when there are many", async () => {
    const { id, token } = await service.makeTenant();
    await service.past.at(100 * 24, () => service.makeKey({ account_id: id, name: "needle" }));
    // A real empty page takes thousands of keys, so the first twelve are made up.
    const prepare = (page) =>
      page.route("**/v1/keys?*", (route) => {
        const url = new URL(route.request().url());
        const skipped = Number(url.searchParams.get("cursor"));
        if (skipped < 12) return route.fulfill({ json: { data: [], next_cursor: String(skipped + 1) } });
        url.searchParams.delete("cursor");
        return route.continue({ url: url.href });
      });
    const page = await open({ token, path: "/console?older_than=90d", prepare });
    await page.getByText("No matches yet").waitFor();
    await button(page, "Next").click();
    await eventually(() => names(page)).toEqual(["needle"]);
  });

  it("shows a failure with its request id, and recovers on Try again", async () => {
    const { token } = await service.makeTenant();
    const json = { error: "unavailable", message: "The key service is unavailable.", request_id: "req-41" };
    const page = await open({
      token,
      prepare: (tab) => tab.route("**/v1/keys?*", (route) => route.fulfill({ status: 503, json })),
    });
    await textOf(page.getByRole("alert")).toMatch(/Couldn't load the keys.*unavailable.*req-41/);
    await page.unrouteAll();
    await button(page, "Try again").click();
    await eventually(() => names(page)).toEqual(["admin"]);
  });

  it("shows markup as text, wherever it appears", async () => {
    const markup = "<img src=x onerror=alert(1)>";
    const { id } = await service.makeTenant({ name: markup });
    const { key } = await service.makeKey({
      account_id: id,
      role: "admin",
      name: markup,
      group: markup,
      description: markup,
      declared_in: markup,
      metadata: { markup },
    });
    const page = await open({ token: key });
    const expectText = async (within) => {
      await textOf(within).toContain(markup);
      expect(await page.locator("img").count()).toBe(0);
    };
    await expectText(row(page, markup));
    await link(page.getByRole("main"), markup).click();
    await expectText(heading(page, markup));
    await button(page, "Revoke").click();
    await expectText(modal(page));
    await confirm(page, "Cancel");
    await link(page, "Audit log").click();
    await expectText(table(page, "events"));
    await field(page, "Search").fill("img src");
    await eventually(() => page.locator(".result .name").allTextContents()).toEqual([markup, markup]);
    await expectText(page.locator(".results"));
    await service.use(key);
    await link(page, "Usage").click();
    await expectText(table(page, "Busiest keys"));
  });

  it("shows a viewer nothing that changes anything", async () => {
    const { id, admin } = await service.makeTenant({ limits: { max_sub_accounts: 1 } });
    const below = await service.makeTenant({ parent_id: id });
    const page = await open({ token: (await service.makeKey({ account_id: id, role: "viewer" })).key });
    await service.root.keys.rotate(admin.id);
    for (const path of ["", `/keys/${admin.id}`, "/accounts", `/accounts/${below.id}`, "/audit"]) {
      await page.goto(`${service.url}/console${path}`);
      await page.getByRole("table").first().waitFor();
      await eventually(() => page.locator(".loading").count()).toBe(0);
      const ranges = path.startsWith("/keys") ? ["24 hours", "7 days", "30 days", "Show 30 days"] : [];
      expect(await page.locator("button:not(search *)").allTextContents(), path).toEqual(["Sign out", ...ranges]);
    }
  });
});
