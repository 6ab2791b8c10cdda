import { describe, expect, it } from "vitest";
import { DEMO_CONFIG } from "../../infra/local/demo/sample-data.ts";
import { collect, uniqueId, useService } from "../support/service.ts";
import {
  button,
  confirm,
  eventually,
  executablePath,
  field,
  link,
  modal,
  takeToken,
  textOf,
  useBrowser,
} from "./browser.ts";

const focused = (page) =>
  page.evaluate(() => document.activeElement.labels?.[0]?.textContent ?? document.activeElement.textContent);

async function startCreating(page, name) {
  await button(page, "Create key").click();
  await field(page, "Name").fill(name);
  return page;
}

describe.skipIf(!executablePath)("creating a key", () => {
  const service = useService();
  const open = useBrowser(service);
  const infoOf = (token) => service.clientFor(token).keys.info();
  const chooseFull = (page) => page.getByRole("radio", { name: "Full access" }).check();

  it("saves every field, shows the token once, and then forgets it", async () => {
    const tenant = await service.makeTenant();
    const permissions = ["clipboard-read", "clipboard-write"];
    const page = await startCreating(
      await open({ token: tenant.token, permissions, timezoneId: "Asia/Kolkata" }),
      "Feed",
    );
    await field(page, "Description").fill("Nightly");
    await field(page, "Group").fill("data");
    await field(page, "Environment").selectOption("Test");
    await field(page, "Expires").selectOption("On a date");
    await field(page, "Expiry date").fill("2099-03-01T05:30");
    for (const resource of ["catalog", "orders:refund"]) {
      await field(page, "Resource to add").fill(resource);
      await page.keyboard.press("Enter");
    }
    await field(page, "catalog:write").check();
    await page.getByText("Limits, addresses and role").click();
    await field(page, "Rate limit").fill("60");
    await field(page, "Quota").fill("0");
    await field(page, "Quota period").selectOption("per day");
    await field(page, "Allowed addresses").fill("127.0.0.1, 203.0.113.0/24\n");
    await field(page, "Role").selectOption("verifier");
    await confirm(page, "Create key");

    const clipboard = () => page.evaluate(() => navigator.clipboard.readText());
    await button(page, "Copy Token").click();
    await button(page, "Copied Token").waitFor();
    const token = await clipboard();
    await button(page, "Copy Header").click();
    await eventually(clipboard).toBe(`Authorization: Bearer ${token}`);
    expect(await infoOf(token)).toMatchObject({
      account_id: tenant.id,
      name: "Feed",
      description: "Nightly",
      group: "data",
      environment: "test",
      expires_at: "2099-03-01T00:00:00.000Z",
      role: "verifier",
      allowed_ips: ["127.0.0.1", "203.0.113.0/24"],
      rate_limit: { limit: 60, window: "1m" },
      quota: { limit: 0, period: "day" },
      scope: { kind: "restricted", resources: { catalog: ["write"], orders: ["refund"] } },
    });

    await confirm(page, "Done");
    await link(page, "Feed").waitFor();
    const kept = await page.evaluate(() => JSON.stringify([{ ...sessionStorage }, { ...localStorage }, history.state]));
    expect((await page.content()) + kept).not.toContain(token);
  });

  it("works by keyboard alone, and gives the focus back", async () => {
    const page = await open({ token: (await service.makeTenant()).token });
    const { keyboard } = page;
    async function tabTo(words) {
      for (let presses = 0; presses < 30 && !(await focused(page)).startsWith(words); presses++)
        await keyboard.press("Tab");
      expect(await focused(page)).toContain(words);
    }
    await tabTo("Create key");
    await keyboard.press("Enter");
    await eventually(() => focused(page)).toBe("Name");
    await keyboard.type("typed");
    await tabTo("Restricted");
    await keyboard.press("ArrowLeft");
    await keyboard.press("Enter");
    await eventually(() => focused(page)).toBe("Copy Token");
    const token = await page.locator(".copyable code").first().innerText();
    expect([await service.use(token), await service.use(token, "POST")]).toEqual([200, 403]);
    await keyboard.press("Escape");
    await keyboard.press("Escape");
    await eventually(() => page.content()).not.toContain(token);
    expect(await focused(page)).toBe("Create key");

    await link(page, "typed").waitFor();
    await tabTo("typed");
    await keyboard.press("Tab");
    await keyboard.press("Enter");
    await keyboard.press("End");
    await keyboard.press("Enter");
    await eventually(() => focused(page)).toBe("Cancel");
    await tabTo("Revoke key");
    await keyboard.press("Enter");
    await page.getByText("Key revoked.").waitFor();
    expect(await service.use(token)).toBe(401);
    expect(await page.locator(":focus").getAttribute("aria-label")).toBe("Actions for typed");
  });

  it("keeps the token through one Escape, even one that is held down, and says what another will do", async () => {
    const page = await startCreating(await open(), "careful");
    await chooseFull(page);
    await confirm(page, "Create key");
    await button(page, "Done").waitFor();
    for (let repeats = 0; repeats < 3; repeats++) await page.keyboard.down("Escape");
    await page.keyboard.up("Escape");
    await textOf(page.getByRole("alert")).toContain("Closing this discards the token");
    expect(await service.use(await takeToken(page))).toBe(200);
  });

  it("says what is wrong, where it is wrong, and keeps what was typed", async () => {
    const { token } = await service.makeTenant({ limits: { max_active_keys: 1 } });
    const page = await startCreating(await open({ token }), "kept");
    const submit = () => button(modal(page), "Create key").click();
    await submit();
    await textOf(page.getByRole("alert")).toContain("Choose at least one action");
    await field(page, "Resource to add").fill("two words");
    await button(page, "Add resource").click();
    await page.getByText("Give a resource, or resource:action").waitFor();

    await chooseFull(page);
    const more = page.getByText("Limits, addresses and role");
    await more.click();
    await field(page, "Allowed addresses").fill("10.0.0.1\noffice");
    await more.click();
    await submit();
    await page.getByText("Entry 2 must be an IPv4 or IPv6 address").waitFor();
    await eventually(() => focused(page)).toBe("Allowed addresses");
    expect(await page.getByRole("alert").count()).toBe(0);

    await field(page, "Allowed addresses").fill("");
    await submit();
    await textOf(page.getByRole("alert")).toContain("ask for a higher limit");
    expect(await field(page, "Name").inputValue()).toBe("kept");
  });

  it.each([
    ["by itself", 1],
    ["when the button is pressed again", 3],
  ])("makes exactly one key, with a working token, after a lost reply: %s", async (_how, losses) => {
    const tenant = await service.makeTenant();
    const page = await startCreating(await open({ token: tenant.token }), "once");
    await page.route("**/v1/keys", (route) => route.fetch().then(() => route.abort()), { times: losses });
    await chooseFull(page);
    await button(modal(page), "Create key").dblclick();
    if (losses > 1) {
      await textOf(page.getByRole("alert")).toContain("can't be reached");
      await button(modal(page), "Create key").click();
    }
    expect(await service.use(await takeToken(page))).toBe(200);
    expect((await collect(tenant.client.keys.list())).map(({ name }) => name)).toEqual(["once", "admin"]);
  });

  it("keeps the token on the page when the session ends behind it", async () => {
    const { token, admin } = await service.makeTenant();
    const page = await startCreating(await open({ token }), "last");
    await page.route("**/v1/keys", async (route) => {
      const response = await route.fetch();
      await service.root.keys.revoke(admin.id);
      await route.fulfill({ response });
    });
    await chooseFull(page);
    await confirm(page, "Create key");
    await page.getByText("Your key no longer works").waitFor();
    expect(await service.use(await takeToken(page))).toBe(200);
  });

  it("makes it in any account below, within that account's ceiling, and then shows that account's keys", async () => {
    const partner = await service.makeTenant({ limits: { max_sub_accounts: 1, scope: { kind: "read_only" } } });
    const customer = await service.root.accounts.create({ id: uniqueId(), parent_id: partner.id });
    const page = await open();
    await textOf(page.locator(".summary")).toMatch(/keys of the account root\. For the keys of an account below it/);

    await startCreating(page, "listed");
    await field(page, "Account").selectOption(partner.id);
    expect(await page.getByRole("radio", { name: "Full access" }).count()).toBe(0);
    await page.getByRole("radio", { name: "Read-only" }).check();
    await confirm(page, "Create key");
    expect(await infoOf(await takeToken(page))).toMatchObject({ account_id: partner.id });
    await link(page, "listed").waitFor();

    await page.goBack();
    await link(page, "listed").waitFor({ state: "detached" });
    await startCreating(page, "typed");
    await page.getByRole("radio", { name: "Read-only" }).check();
    await field(page, "Account").selectOption("Another account, by its ID");
    await field(page, "Account ID").fill("nobody");
    await button(modal(page), "Create key").click();
    await textOf(page.getByRole("alert")).toMatch(/account/i);
    await field(page, "Account ID").fill(` ${customer.id} `);
    await confirm(page, "Create key");
    expect(await infoOf(await takeToken(page))).toMatchObject({ account_id: customer.id });
  });

  describe("with a scope catalog", () => {
    const catalogued = useService({ config: { scopeCatalog: DEMO_CONFIG.scopeCatalog } });
    const offered = (page) => page.getByRole("checkbox").evaluateAll((boxes) => boxes.map((box) => box.ariaLabel));

    it("offers the catalog's scopes, explains them, and ticks what they imply", async () => {
      const page = await startCreating(await open({ url: catalogued.url, token: catalogued.rootKey }), "picked");
      expect((await offered(page)).sort()).toEqual(Object.keys(DEMO_CONFIG.scopeCatalog).sort());
      expect(await field(page, "Resource to add").count()).toBe(0);
      await field(page, "catalog:write").check();
      await page.getByText("Add and change products").waitFor();
      expect(await field(page, "catalog:read").isChecked()).toBe(true);
      await confirm(page, "Create key");
      const token = await takeToken(page);
      expect([await catalogued.use(token, "POST"), await catalogued.use(token, "DELETE", "/demo/catalog/1")]).toEqual([
        200, 403,
      ]);
    });

    it("offers no more than the person holds", async () => {
      const { key } = await catalogued.makeKey({ role: "admin", environment: "test", scopes: ["catalog:write"] });
      const page = await startCreating(await open({ url: catalogued.url, token: key }), "narrow");
      expect(await offered(page)).toEqual(["catalog:read", "catalog:write"]);
      expect(await page.getByRole("radio").count()).toBe(1);
      expect(await field(page, "Environment").locator("option").allTextContents()).toEqual(["Test"]);
    });
  });
});
