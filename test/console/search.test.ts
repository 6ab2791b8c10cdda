import { describe, expect, it } from "vitest";
import { useService } from "../support/service.ts";
import { button, eventually, executablePath, field, heading, link, textOf, useBrowser } from "./browser.ts";

describe.skipIf(!executablePath)("the search box", () => {
  const service = useService();
  const open = useBrowser(service);
  const results = (page) => page.locator(".results");
  const found = (page) => eventually(() => page.locator(".result .name").allTextContents());

  /** Everywhere that the page could have left text behind, the addresses of the tab's whole history included. */
  async function traces(page) {
    const kept = await page.evaluate(() => [
      document.title,
      document.documentElement.outerHTML,
      [...document.querySelectorAll("input")].map(({ value }) => value),
      history.state,
      { ...sessionStorage },
      { ...localStorage },
    ]);
    const visited = await (await page.context().newCDPSession(page)).send("Page.getNavigationHistory");
    return JSON.stringify([kept, visited, page.requested.map((request) => request.url())]);
  }

  it("says why a pasted token is refused, leads to its key in one click, and keeps the token nowhere", async () => {
    const { id } = await service.makeTenant();
    const key = await service.makeKey({ account_id: id, name: "Invoices" });
    await service.root.accounts.update(id, { disabled: true });
    const page = await open({ path: "/console/audit" });
    await field(page, "Search").fill(` Authorization: Bearer ${key.key} `);
    await textOf(results(page)).toContain(`Invoices Account disabled ${key.key_prefix}… in ${id}`);
    await textOf(results(page)).toContain(`Account ${id} is disabled`);
    expect(await field(page, "Search").getAttribute("autocomplete")).toBe("off");
    await page.locator(".result").click();
    await heading(page, "Invoices").waitFor();
    expect(await traces(page)).not.toContain(key.key);
    await page.goBack();
    await heading(page, "Audit log").waitFor();
    expect(await traces(page)).not.toContain(key.key);
  });

  it("says when only the start of a text could be compared with a key", async () => {
    const key = await service.makeKey({ name: "Ledger" });
    const page = await open();
    await field(page, "Search").fill(`${key.key_prefix}forged`);
    await found(page).toEqual(["Ledger"]);
    await textOf(results(page)).toContain("Only the start matches");
  });

  it("finds a replaced token by its displayed prefix, and gives a revoked key's time in the page's own form", async () => {
    const key = await service.makeKey({ name: "Payroll" });
    await service.root.keys.rotate(key.id, { overlap: "0s" });
    const page = await open({ timezoneId: "UTC" });
    await field(page, "Search").fill(`${key.key_prefix}…`);
    await textOf(results(page)).toMatch(/Payroll Old token .* replaced by a rotation/);
    await service.root.keys.revoke(key.id);
    await field(page, "Search").fill("payr");
    await textOf(results(page)).toMatch(/Payroll Revoked .* revoked at \w{3} \d+, \d{4}, [\d:]+ [AP]M UTC/);
  });

  it("takes over a token that is pasted into the group filter, and forgets it on signing out", async () => {
    const key = await service.makeKey({ name: "Misplaced" });
    const page = await open();
    await field(page, "Filter by group").fill(key.key);
    await page.keyboard.press("Enter");
    await found(page).toEqual(["Misplaced"]);
    expect([page.url(), await field(page, "Filter by group").inputValue()]).toEqual([`${service.url}/console`, ""]);
    await button(page, "Sign out").click();
    await field(page, "API key").fill(service.rootKey);
    await page.keyboard.press("Enter");
    await heading(page, "API keys").waitFor();
    expect(await traces(page)).not.toContain(key.key);
  });

  it("is on every screen, and works by keyboard alone", async () => {
    const { id, admin } = await service.makeTenant({ name: "Zebra Freight" });
    await service.makeKey({ account_id: id, name: "Zebra tracker" });
    const page = await open();
    for (const path of ["/usage", "/accounts", "/trusts", `/keys/${admin.id}`, `/accounts/${id}`, "/nowhere"]) {
      await page.goto(`${service.url}/console${path}`);
      await page.locator("h1:focus").waitFor();
      await page.keyboard.press("/");
      expect(await page.locator(":focus").getAttribute("aria-label"), path).toBe("Search");
    }
    await page.keyboard.type("zebra");
    await found(page).toEqual(["Zebra Freight", "Zebra tracker"]);
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Escape");
    await results(page).waitFor({ state: "detached" });
    await page.keyboard.type("zeb");
    await found(page).toHaveLength(2);
    for (const key of ["ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(key);
    await heading(page, "Zebra tracker").waitFor();
  });

  it("says when nothing matches, when the text is too long, and when the service fails", async () => {
    await service.makeKey({ name: "Quokka" });
    const page = await open({ token: (await service.makeTenant()).token });
    await field(page, "Search").fill("quokka");
    await textOf(results(page)).toContain("No key or account matches");
    await field(page, "Search").fill("x".repeat(600));
    await textOf(results(page)).toBe("A search may hold at most 512 characters.");
    await page.route("**/v1/search", (route) => route.abort());
    await field(page, "Search").fill("admin");
    await textOf(results(page)).toContain("Couldn't search. Keyward can't be reached");
    await page.unrouteAll();
    await button(page, "Try again").click();
    await found(page).toEqual(["admin"]);
    await heading(page, "API keys").click();
    await results(page).waitFor({ state: "detached" });
  });

  it("reads on past empty pages, and adds further results below the first", async () => {
    const { id, token } = await service.makeTenant();
    const names = Array.from({ length: 22 }, (_, n) => `batch ${n + 10}`);
    for (const name of names) await service.makeKey({ account_id: id, name });
    const page = await open({ token });
    // A real empty page takes a thousand stale entries, so the first twelve are made up.
    await page.route("**/v1/search", (route) => {
      const { cursor = "0", ...asked } = route.request().postDataJSON();
      if (Number(cursor) < 12) return route.fulfill({ json: { data: [], next_cursor: String(Number(cursor) + 1) } });
      return route.continue(cursor === "12" ? { postData: asked } : {});
    });
    await field(page, "Search").fill("batch");
    await textOf(results(page)).toContain("No matches yet");
    await button(page, "Search further").click();
    await textOf(results(page)).toContain("20 results so far");
    await button(page, "Search further").click();
    await found(page).toEqual(names);
    expect(await page.evaluate(() => history.state)).toBe(null);
  });

  it("isn't disturbed by a screen that loads late, or by a slow answer to what was typed before", async () => {
    const { id, token, admin } = await service.makeTenant();
    await service.makeKey({ account_id: id, name: "later" });
    const page = await open({ token });
    const { promise: typed, resolve: load } = Promise.withResolvers();
    await page.route(`**/v1/keys/${admin.id}/usage`, (route) => typed.then(() => route.continue()));
    await link(page, "admin").click();
    const { promise: held, resolve: hold } = Promise.withResolvers();
    await page.route("**/v1/search", hold, { times: 1 });
    await field(page, "Search").fill("admin");
    const slow = await held;
    await field(page, "Search").fill("later");
    await found(page).toEqual(["later"]);
    load();
    await heading(page, "admin").waitFor();
    await slow.continue();
    await (await slow.request().response()).finished();
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))));
    expect(await page.locator(".result .name").allTextContents()).toEqual(["later"]);
  });
});
