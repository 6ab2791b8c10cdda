import { describe, expect, it } from "vitest";
import { addHistory } from "../support/history.ts";
import { useService } from "../support/service.ts";
import { button, cellsOf, eventually, executablePath, heading, link, table, textOf, useBrowser } from "./browser.ts";

describe.skipIf(!executablePath)("usage", () => {
  const service = useService();
  const withoutHistory = useService({ config: { usageHistory: false } });
  const open = useBrowser(service);
  const openKey = ({ id }, options) => open({ path: `/console/keys/${id}`, ...options });
  const requests = (page) => textOf(page.getByRole("region", { name: "Requests" }));

  it("charts a key's passed and refused requests over each range, with the same figures in a table", async () => {
    const key = await service.makeKey();
    await addHistory(service, key, [
      { hoursAgo: 3, valid: 1500, rate_limited: 400, insufficient_scope: 100 },
      { hoursAgo: 72, valid: 20, cost: 60 },
      { hoursAgo: 480, valid: 7 },
      { hoursAgo: 800, valid: 9000 },
    ]);
    const page = await openKey(key, { timezoneId: "Asia/Tokyo" });
    await requests(page).toContain(
      "Passed 1,500 Refused 500 25% Why refused Over the rate limit 400 Outside its scope 100",
    );
    await requests(page).toContain("Time zone: Asia/Tokyo");
    const hours = table(page, "Requests in the last 24 hours");
    await cellsOf(hours).toHaveLength(24);
    await cellsOf(hours).toContainEqual([
      expect.stringMatching(/:00 [AP]M GMT\+9$/),
      "1,500",
      "500",
      "Over the rate limit: 400, Outside its scope: 100",
    ]);
    expect(await page.locator(".chart-scale span").allTextContents()).toEqual(["2K", "1.5K", "1K", "500", "0"]);
    const shareOfChart = async (part) =>
      (await page.locator(`.bar .${part}`).boundingBox()).height / (await page.locator(".chart").boundingBox()).height;
    expect(await shareOfChart("passed")).toBeCloseTo(0.75);
    expect(await shareOfChart("refused")).toBeCloseTo(0.25);
    await page.locator(".bar .passed").hover();
    await textOf(page.locator(".tip")).toContain("GMT+9 Passed 1,500 Refused 500 Over the rate limit 400");

    await button(page, "7 days").click();
    await requests(page).toMatch(/Passed 1,520 .* Cost 1,560 .* Days are in UTC/);
    await cellsOf(table(page, "Requests in the last 7 days")).toHaveLength(7);
    await button(page, "30 days").click();
    await page.reload();
    await requests(page).toContain("Passed 1,527");
    expect(await page.locator(".bar").count()).toBe(30);
    await button(page, "Show table").click();
    await cellsOf(table(page, "Requests in the last 30 days")).toHaveLength(30);
    expect(await page.locator(".unseen table, .bar").count()).toBe(0);
  });

  it("names a day by its date in UTC, wherever the browser is", async () => {
    const key = await service.makeKey();
    const json = { data: [{ start: "2030-03-05T00:00:00.000Z", valid: 1, cost: 1, refused: {} }] };
    const prepare = (tab) => tab.route("**/v1/usage?*", (route) => route.fulfill({ json }));
    const page = await open({ path: `/console/keys/${key.id}?range=7d`, timezoneId: "Pacific/Pago_Pago", prepare });
    await cellsOf(table(page, "Requests in the last 7 days")).toEqual([["Mar 5 (UTC)", "1", "0", ""]]);
    expect(await page.locator(".bar time").allTextContents()).toEqual(["Mar 5"]);
  });

  it("says what to do when a key has no requests, and offers a longer range", async () => {
    const key = await service.makeKey();
    const page = await openKey(key);
    await requests(page).toContain("No requests in the last 24 hours Send the key's token to your API");
    await addHistory(service, key, [{ hoursAgo: 240, valid: 3 }]);
    await page.reload();
    await requests(page).toContain("The key was last used 10 days ago");
    await button(page, "Show 30 days").click();
    await requests(page).toContain("Passed 3 Refused 0");
  });

  it("gives real refusals in plain words, and a later release's reason by its code", async () => {
    const key = await service.makeKey();
    await addHistory(
      service,
      key,
      [1, 2, 3, 4].map((hoursAgo) => ({ hoursAgo, out_of_credit: 1 })),
    );
    expect(await service.use(key.key, "POST")).toBe(403);
    await service.root.keys.rotate(key.id, { overlap: "0s" });
    expect(await service.use(key.key)).toBe(401);
    const page = await openKey(key);
    const refusals = table(page, "refusals");
    await textOf(refusals).toMatch(
      new RegExp(
        `Old token The caller sent a token that a rotation had replaced. GET /demo/catalog 127.0.0.1 ${key.key_prefix}….*Outside its scope.*POST /demo/catalog.*Out of credit GET`,
      ),
    );
    await cellsOf(refusals).toHaveLength(5);
    await button(page, "Show all 6").click();
    await cellsOf(refusals).toHaveLength(6);
  });

  it("ranks an account's customers and keys for the week, those that were deleted too", async () => {
    const partner = await service.makeTenant({ name: "Partner", limits: { max_sub_accounts: 3 } });
    const busy = await service.makeTenant({ name: "Busy Ltd", parent_id: partner.id });
    const gone = await service.makeTenant({ parent_id: partner.id });
    const feed = await service.makeKey({ account_id: busy.id, name: "feed" });
    await addHistory(service, feed, [{ hoursAgo: 50, valid: 900, quota_exceeded: 30 }]);
    await addHistory(service, gone.admin, [{ hoursAgo: 5, valid: 70 }]);
    await addHistory(service, partner.admin, [
      { hoursAgo: 5, valid: 8 },
      { hoursAgo: 300, valid: 5000 },
    ]);
    await service.root.keys.revoke(gone.admin.id);
    await service.root.keys.delete(gone.admin.id);
    await service.root.accounts.delete(gone.id);

    const page = await open({ token: partner.token });
    await link(page, "Usage").click();
    await requests(page).toContain("Passed 978 Refused 30");
    await cellsOf(table(page, "Busiest sub-accounts")).toEqual([
      [`Busy Ltd ${busy.id}`, "900", "30"],
      [`Deleted account ${gone.id}`, "70", "0"],
      ["Partner its own keys", "8", "0"],
    ]);
    await cellsOf(table(page, "Busiest keys")).toEqual([
      [`feed in ${busy.id}`, "900", "30"],
      [`Deleted key ${gone.admin.id}`, "70", "0"],
      ["admin", "8", "0"],
    ]);
    await button(page, "30 days").click();
    await textOf(table(page, "Busiest keys")).toMatch(/admin 5,008 0 feed/);

    await link(page, "Busy Ltd").click();
    await heading(page, "Busy Ltd").waitFor();
    await cellsOf(table(page, "Requests in the last 30 days")).toHaveLength(30);
    await cellsOf(table(page, "Busiest keys")).toEqual([["feed", "900", "30"]]);
    await link(page, "feed").click();
    await heading(page, "feed").waitFor();
    await requests(page).toContain("Passed 900");
  });

  it("pages through a ranking, and recovers from a failure", async () => {
    const { id, token } = await service.makeTenant();
    for (let valid = 1; valid <= 12; valid++) {
      await addHistory(service, await service.makeKey({ account_id: id, name: `k${valid}` }), [{ hoursAgo: 1, valid }]);
    }
    const page = await open({ token });
    await page.route("**/v1/usage?*", (route) => route.abort());
    await link(page, "Usage").click();
    await eventually(() => button(page, "Try again").count()).toBe(2);
    await page.unrouteAll();
    await button(page, "Try again").first().click();
    await cellsOf(table(page, "Busiest keys")).toHaveLength(10);
    await button(page, "Next").click();
    await cellsOf(table(page, "Busiest keys")).toEqual([
      ["k2", "2", "0"],
      ["k1", "1", "0"],
    ]);
    expect(await button(page, "Next").getAttribute("aria-disabled")).toBe("true");
  });

  it("says that history is off, rather than that a key is unused", async () => {
    const key = await withoutHistory.makeKey();
    await withoutHistory.use(key.key);
    const page = await openKey(key, { url: withoutHistory.url, token: withoutHistory.rootKey });
    await requests(page).toMatch(/^Requests Usage history is off/);
    await textOf(table(page, "tokens")).toMatch(/Current (just now|.* ago)/);
    expect(await heading(page, "Latest refusals").count()).toBe(0);
    await link(page, "Usage").click();
    await heading(page, "Usage").waitFor();
    await requests(page).toMatch(/^Requests Usage history is off/);
    expect(page.requested.filter((request) => /v1\/usage|refusals/.test(request.url()))).toEqual([]);
  });
});
