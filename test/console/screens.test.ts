import { join } from "node:path";
import axe from "axe-core";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { addDemoData } from "../../infra/local/demo/index.ts";
import { DEMO_CONFIG } from "../../infra/local/demo/sample-data.ts";
import { addHistory } from "../support/history.ts";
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
  signIn,
  table,
  useBrowser,
} from "./browser.ts";
import { startProvider } from "./provider.ts";

const LOOKS = {
  light: { colorScheme: "light", viewport: { width: 1360, height: 866 } },
  dark: { colorScheme: "dark" },
  phone: { colorScheme: "light", viewport: { width: 360, height: 740 }, hasTouch: true },
};

const NARROWEST_TABLE = { width: 1180, height: 860 };

/** Where to save a picture of each screen, to look at. */
const PICTURES = process.env.KEYWARD_SCREENSHOTS;

describe.skipIf(!executablePath)("every screen", () => {
  let provider;
  let keys;
  const service = useService(async () => {
    provider = await startProvider();
    return { config: { ...DEMO_CONFIG, ...provider.config, issuers: [...DEMO_CONFIG.issuers, provider.url] } };
  });
  const plain = useService({ config: { usageHistory: false } });
  const untouched = useService();
  const open = useBrowser(service);
  beforeAll(async () => {
    keys = await addDemoData(service, service.rootKey);
  });
  afterAll(() => provider.close());

  describe.each(Object.entries(LOOKS))("passes axe and fits its width: %s", (look, options) => {
    const openAt = (path, token = keys["Platform team"].key) => open({ token, path, ...options });

    async function check(page, screen, awaited) {
      await awaited.first().waitFor();
      if (screen !== "loading") await eventually(() => page.locator(".loading").count()).toBe(0);
      if (PICTURES) {
        await page.mouse.move(0, 0);
        const fullPage = (await modal(page).count()) === 0;
        await page.screenshot({ path: join(PICTURES, `${look}-${screen}.png`), fullPage, animations: "disabled" });
      }
      if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
      const { violations, passes } = await page.evaluate("axe.run({ preload: false })");
      const found = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
      expect.soft(found, screen).toEqual([]);
      expect(passes.length).toBeGreaterThan(5);
      const overflowing = await page.evaluate(() =>
        [document.documentElement, ...document.querySelectorAll("dialog, .dialog-body, .results")]
          .filter((box) => box.scrollWidth > box.clientWidth)
          .map((box) => box.tagName),
      );
      expect.soft(overflowing, screen).toEqual([]);
    }

    const rowsInView = (page) =>
      page
        .locator("tbody tr")
        .evaluateAll((rows) => rows.filter((row) => row.getBoundingClientRect().bottom <= innerHeight).length);

    async function checkDialog(page, screen, opener) {
      await button(page, opener).click();
      await check(page, screen, modal(page));
      await confirm(page, "Cancel");
    }

    it("sign-in and the key list", async () => {
      const page = await openAt("/console", null);
      await check(page, "sign-in", field(page, "API key"));
      await signIn(page, "wrong");
      await check(page, "sign-in-refused", page.getByRole("alert"));
      await signIn(page, keys["Platform team"].key);
      await check(page, "keys", link(page, "Legacy importer"));
      expect(await rowsInView(page)).toBeGreaterThanOrEqual(5);
      await button(page, "Actions for Checkout service").click();
      await check(page, "keys-menu", menuItem(page, "Rotate"));
      await page.keyboard.press("Escape");
      await button(page, "Revoked").click();
      await button(page, "Expires within 14 days").click();
      await check(page, "keys-no-match", button(page, "Clear filters"));
    });

    it("a key, and its dialogs", async () => {
      const page = await openAt(`/console/keys/${keys["Checkout service"].id}`);
      await check(page, "key", page.getByText("Key created"));
      for (const action of ["Edit", "Rotate", "Revoke"]) await checkDialog(page, action.toLowerCase(), action);
      await checkDialog(page, "metadata", "Edit metadata");
      await checkDialog(page, "end-token", `End ${keys["Checkout service"].key_prefix}…`);
      await link(page, "Audit log").click();
      await check(page, "audit", page.getByText("Key rotated"));
    });

    it("search, and a key that is refused", async () => {
      const page = await openAt(`/console/keys/${keys["Legacy importer"].id}`);
      await check(page, "key-idle", page.getByText("No requests in the last"));
      await field(page, "Search").fill("checkout");
      await check(page, "search", page.locator(".result"));
      await field(page, "Search").fill(keys["Checkout pilot"].key);
      await page.getByText("1 result").waitFor();
      await page.locator(".result").click();
      await check(page, "key-refused", page.getByText("Requests with this key are refused"));
    });

    it("usage", async () => {
      const page = await openAt("/console/usage");
      await check(page, "usage", link(page, "Tailspin Toys"));
      if (PICTURES) {
        await button(page, "30 days").click();
        await check(page, "usage-month", page.locator(".bar").nth(29));
      }
      await button(page, "Show table").click();
      await check(page, "usage-table", button(page, "Show chart"));
      await link(page, "Tailspin Toys").click();
      await check(page, "account-usage", heading(page, "Tailspin Toys"));
    });

    it("trusts", async () => {
      const page = await openAt("/console/trusts");
      await check(page, "trusts", link(page, "Support staff"));
      await checkDialog(page, "create-trust", "Create trust");
      await link(page, "Storefront deploys").click();
      await check(page, "trust", heading(page, "Who it lets in"));
      for (const action of ["Edit", "Delete"]) await checkDialog(page, `${action.toLowerCase()}-trust`, action);
    });

    it("accounts, and creating a key in one", async () => {
      const page = await openAt("/console/accounts");
      await check(page, "accounts", link(page, "Contoso"));
      await checkDialog(page, "create-account", "Create account");
      await link(page, "Contoso").click();
      await check(page, "account", link(page, "Sandbox"));
      expect(await rowsInView(page)).toBe(2);
      await checkDialog(page, "revoke-all", "Revoke all keys");
      const empty = await service.root.accounts.create({ id: `empty-${look}`, parent_id: "northwind", disabled: true });
      await page.goto(`${service.url}/console/accounts/${empty.id}`);
      await check(page, "account-empty", page.getByText("No keys yet"));

      await page.goto(`${service.url}/console/accounts/tailspin`);
      await check(page, "account-out-of-credits", link(page, "Toy shop"));
      await link(page.getByRole("main"), "Audit log").click();
      await check(page, "account-audit", page.getByText("Added:"));
      await page.goto(`${service.url}/console/accounts/northwind`);
      await check(page, "partner", link(page, "Northwind admin"));

      await link(page, "API keys").click();
      await heading(page, "API keys").waitFor();
      await button(page, "Create key").click();
      await field(page, "Account").selectOption("Another account, by its ID");
      await field(page, "Account ID").fill("tailspin");
      await check(page, "create", modal(page));
      await field(page, "Name").fill("Order feed");
      await field(page, "catalog:write").check();
      await page.getByText("Limits, addresses and role").click();
      await field(page, "Allowed addresses").fill("office");
      await button(modal(page), "Create key").click();
      await check(page, "create-refused", page.locator(".problem"));
      await field(page, "Allowed addresses").fill("");
      await button(modal(page), "Create key").click();
      await modal(page).getByText("Requests with this key are refused").waitFor();
      await page.keyboard.press("Escape");
      await check(page, "token", page.getByRole("alert"));
    });

    it("a first run, with no provider, no catalog and no history", async () => {
      const page = await open({ url: plain.url, token: null, ...options });
      await check(page, "first-sign-in", field(page, "API key"));
      expect(await page.locator(":focus").getAttribute("type"), "the focus is on the key's box").toBe("password");
      await page.getByText("The root key, or a key with the role").waitFor();
      const empty = await open({ url: untouched.url, token: untouched.rootKey, ...options });
      await check(empty, "first-key", empty.getByText("Call the sample API"));
      const { id, key } = await plain.makeKey({ role: "admin", scope: { kind: "all" } });
      await signIn(page, key);
      await button(page, "Create key").click();
      await field(page, "Resource to add").fill("orders:refund");
      await button(page, "Add resource").click();
      await check(page, "first-create", field(page, "orders:refund"));
      await confirm(page, "Cancel");
      await link(page, "Usage").click();
      await check(page, "history-off", page.getByText("Usage history is off"));
      await link(page, "Trusts").click();
      await check(page, "first-trusts", page.getByText("A trust needs an identity provider"));
      await plain.root.keys.revoke(id);
      await link(page, "Accounts").click();
      await check(page, "session-ended", page.getByText("Your key no longer works"));
    });

    it("the longest text that the API takes", async () => {
      const long = (length) => "W".repeat(length);
      const { id } = await service.root.accounts.create({
        id: look.padEnd(64, "w"),
        name: long(200),
        metadata: { [long(200)]: long(300) },
        prepaid: true,
        limits: { quota: { limit: 1e12, period: "week" } },
      });
      const key = await service.past.at(360 * 24, () =>
        service.makeKey({
          account_id: id,
          name: long(200),
          group: long(200),
          description: long(1000),
          role: "admin",
          declared_in: long(300),
          metadata: { note: long(300) },
          expires_in: "362d",
          scopes: ["catalog:write", "orders:read"],
          prepaid: true,
          limits: {
            ["w".repeat(32)]: { limit: 1e12, window: "90m" },
            exports: { limit: 5, period: "day", only_when_named: true },
          },
        }),
      );
      await Promise.all([service.root.accounts.addCredits(id, 1e12), service.root.keys.addCredits(key.id, 1e12)]);
      await addHistory(service, key, [{ hoursAgo: 330 * 24, valid: 1 }]);
      const page = await openAt(`/console/accounts/${id}`, service.rootKey);
      if (look === "dark") await page.setViewportSize(NARROWEST_TABLE);
      await check(page, "long-account", page.locator("td.lead"));
      await page.locator("td.lead a").click();
      await check(page, "long-key", page.getByText("Key created"));
      await checkDialog(page, "long-edit", "Edit");
      await checkDialog(page, "credits", "Change credits");
      await checkDialog(page, "reset-usage", "Reset usage");
      await link(page, "Accounts").first().click();
      await check(page, "long-accounts", link(page, "Northwind"));

      // What fits the two narrower looks fits the widest.
      if (look === "light") return;
      await field(page, "Search").fill("www");
      await check(page, "long-search", page.locator(".result"));
      await service.use(key.key);
      await page.goto(`${service.url}/console/accounts/${id}/usage`);
      await check(page, "long-usage", table(page, "Busiest keys"));
      const claims = { [long(200)]: [long(500)] };
      await service.root.trusts.create({
        account_id: id,
        name: long(200),
        issuer: provider.url,
        audience: long(500),
        claims,
        role: "viewer",
        scopes: [],
      });
      await link(page.getByRole("main"), "Trusts").click();
      await check(page, "long-trusts", table(page, "trusts"));
      await page.locator("td.lead a").click();
      await check(page, "long-trust", heading(page, "Who it lets in"));
    });

    it("loading, failed and missing", async () => {
      const page = await openAt("/console/keys/none");
      await check(page, "not-found", heading(page, "Not found"));
      const { promise: released, resolve: release } = Promise.withResolvers();
      await page.route("**/v1/**", (route) => released.then(() => route.abort()));
      await link(page, "Go to API keys").click();
      await check(page, "loading", page.getByText("Loading keys"));
      release();
      await check(page, "failed", button(page, "Try again"));
      await page.reload();
      await check(page, "unavailable", button(page, "Try again"));
    });
  });
});
