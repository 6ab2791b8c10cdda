import { describe, expect, it } from "vitest";
import { uniqueId, useService } from "../support/service.ts";
import { eventually, executablePath, field, link, textOf, useBrowser } from "./browser.ts";

describe.skipIf(!executablePath)("an account that stops its keys", () => {
  const service = useService();
  const open = useBrowser(service);
  const badge = (page) => textOf(page.locator(".title .badge"));
  const statuses = (page) => eventually(() => page.locator("td[data-title=Status]").allTextContents());
  const makeAccount = async (fields) => (await service.root.accounts.create({ id: uniqueId(), ...fields })).id;

  it("is out of credits on its page, its live keys' rows, their pages and in search, until it is topped up", async () => {
    const account_id = await makeAccount({ prepaid: true });
    for (const fields of [{ name: "paying" }, { environment: "test" }, { disabled: true }])
      await service.makeKey({ account_id, ...fields });
    const page = await open({ path: `/console/accounts/${account_id}` });
    await badge(page).toBe("Out of credits");
    await statuses(page).toEqual(["Disabled", "Active", "Out of credits"]);
    await page.getByText("its live keys are refused until credits are added").waitFor();
    await link(page, "paying").click();
    await page.getByText("Requests with this key are refused").waitFor();
    await badge(page).toBe("Out of credits");
    await field(page, "Search").fill("paying");
    await textOf(page.locator(".result .badge")).toBe("Out of credits");

    await service.root.accounts.addCredits(account_id, 1);
    await page.goto(`${service.url}/console/accounts/${account_id}`);
    await badge(page).toBe("Active");
    await statuses(page).toEqual(["Disabled", "Active", "Active"]);
  });

  it("is a parent whose quota is used up, which a customer who can't see the parent is told too", async () => {
    const parent_id = await makeAccount({ limits: { max_sub_accounts: 1, quota: { limit: 1, period: "total" } } });
    const customer = await service.makeTenant({ parent_id });
    expect(await service.use(customer.token)).toBe(200);
    const page = await open({ path: `/console/accounts/${customer.id}` });
    await badge(page).toBe("Quota used up");
    await page.getByText(`parent, ${parent_id}, has used up its quota`).waitFor();
    await statuses(await open({ token: customer.token })).toEqual(["Quota used up"]);

    await service.root.accounts.update(parent_id, { disabled: true });
    await page.reload();
    await badge(page).toBe("Parent disabled");
    await statuses(page).toEqual(["Account disabled"]);
  });

  it("costs a list one more call for each environment, however many rows it has, and none that it needs", async () => {
    const account_id = await makeAccount({ prepaid: true });
    await service.fill(8, { account_id });
    await service.fill(8, { account_id, environment: "test" });
    const page = await open({ path: `/console/accounts/${account_id}` });
    await statuses(page).toHaveLength(16);
    expect(page.requested.filter((request) => request.url().includes("/v1/keys"))).toHaveLength(3);

    await page.route("**/v1/keys/*/usage", (route) =>
      route.fulfill({ status: 404, json: { error: "key_not_found", message: "" } }),
    );
    await page.reload();
    await statuses(page).toHaveLength(16);
  });
});
