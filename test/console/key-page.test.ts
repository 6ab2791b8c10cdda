import { describe, expect, it } from "vitest";
import { sleep, useService } from "../support/service.ts";
import {
  button,
  confirm,
  eventually,
  executablePath,
  field,
  heading,
  modal,
  takeToken,
  textOf,
  useBrowser,
} from "./browser.ts";

describe.skipIf(!executablePath)("a key's page", () => {
  const service = useService();
  const open = useBrowser(service);
  const openKey = ({ id }, options) => open({ path: `/console/keys/${id}`, ...options });
  const actions = (page) => eventually(() => page.locator(".actions button").allTextContents());

  async function act(page, action) {
    await button(page, action).click();
    await confirm(page, `${action} key`);
  }

  it("shows what is left of its limits", async () => {
    const { id } = await service.makeTenant({ limits: { rate_limit: { limit: 500, window: "1h" } } });
    const limits = { rate_limit: { limit: 10, window: "2h" }, quota: { limit: 2000, period: "total" } };
    const key = await service.makeKey({ account_id: id, ...limits });
    for (let n = 0; n < 3; n++) await service.use(key.key);
    await textOf((await openKey(key)).getByRole("main")).toMatch(
      /7 of 10 left 10 requests per 2 hours · resets in 2 hours.*1,997 of 2,000 left.*497 of 500 left/,
    );
  });

  it("sends only what was edited, and shows the change in the audit trail", async () => {
    const key = await service.makeKey({ group: "web", rate_limit: { limit: 5, window: "10s" }, expires_in: "9d" });
    const page = await openKey(key);
    await button(page, "Edit").click();
    await service.root.keys.update(key.id, { description: "set meanwhile", scopes: ["agents:read"] });
    await field(page, "Name").fill("renamed");
    await field(page, "Group").fill("");
    await field(page, "Rate limit").fill("6");
    await field(page, "Expires").selectOption("Never");
    await confirm(page, "Save changes");
    expect(await service.root.keys.get(key.id)).toMatchObject({
      name: "renamed",
      group: null,
      rate_limit: { limit: 6, window: "10s" },
      expires_at: null,
      description: "set meanwhile",
      scope: { resources: { agents: ["read"] } },
    });
    await heading(page, "renamed").waitFor();
    await textOf(page.getByRole("table")).toMatch(/Key updated Name: test → renamed Group: web → none.*Key created/);
  });

  // The instant is in the second of New York's two 1:30s on that day, and has seconds that the control can't show.
  it.each([
    ["America/New_York", "2098-11-02T01:30"],
    ["Asia/Kathmandu", "2098-11-02T12:15"],
    ["Pacific/Pago_Pago", "2098-11-01T19:30"],
  ])("keeps an untouched expiry's instant in %s", async (timezoneId, shown) => {
    const expires_at = "2098-11-02T06:30:45.678Z";
    const key = await service.makeKey({ expires_at });
    const page = await openKey(key, { timezoneId });
    await button(page, "Edit").click();
    expect(await field(page, "Expiry date").inputValue()).toBe(shown);
    await field(page, "Name").fill("renamed");
    await confirm(page, "Save changes");
    await act(page, "Rotate");
    expect(await service.clientFor(await takeToken(page)).keys.info()).toMatchObject({ name: "renamed", expires_at });
  });

  it("disables, enables, revokes and deletes, asking first each time", async () => {
    const key = await service.makeKey();
    const page = await openKey(key);
    await act(page, "Disable");
    expect(await service.use(key.key)).toBe(401);
    await act(page, "Enable");
    await actions(page).toEqual(["Edit", "Rotate", "Disable", "Revoke"]);

    await button(page, "Revoke").click();
    await textOf(modal(page)).toContain("can't be undone");
    await confirm(page, "Cancel");
    expect(await service.use(key.key)).toBe(200);
    await act(page, "Revoke");
    expect(await service.use(key.key)).toBe(401);

    await actions(page).toEqual(["Delete"]);
    await act(page, "Delete");
    await heading(page, "API keys").waitFor();
    await page.goto(`${service.url}/console/keys/${key.id}`);
    await page.getByText("No such key").waitFor();
  });

  it("rotates with an overlap, even when the reply is lost, and then with none", async () => {
    const key = await service.makeKey();
    const page = await openKey(key);
    let unseen;
    const lose = async (route) => {
      unseen = (await (await route.fetch()).json()).key;
      await route.abort();
    };
    await page.route("**/rotate", lose, { times: 1 });
    await act(page, "Rotate");
    const second = await takeToken(page);
    expect(unseen).toMatch(/^kw_live_/);
    expect(await Promise.all([key.key, unseen, second].map((token) => service.use(token)))).toEqual([200, 401, 200]);

    await button(page, "Rotate").click();
    await field(page, "Old token stops working").selectOption("Now");
    await confirm(page, "Rotate key");
    const third = await takeToken(page);
    expect([await service.use(second), await service.use(third)]).toEqual([401, 200]);
  });

  it("brings an expired key back by rotating it with a new expiry", async () => {
    const key = await service.makeKey({ expires_in: "1s" });
    await sleep(1100);
    const page = await openKey(key);
    await actions(page).toEqual(["Edit", "Rotate", "Revoke"]);
    await act(page, "Rotate");
    expect([await service.use(await takeToken(page)), await service.use(key.key)]).toEqual([200, 401]);
  });

  it("warns of drift on a key declared in Pulumi, before every change", async () => {
    const page = await openKey(await service.makeKey({ declared_in: "pulumi:shop/prod" }));
    const warning = /declared in the Pulumi stack shop\/prod\. A change made here is drift/;
    await textOf(page.getByRole("main")).toMatch(warning);
    for (const action of ["Edit", "Rotate", "Disable", "Revoke"]) {
      await button(page, action).click();
      await textOf(modal(page)).toMatch(warning);
      await confirm(page, "Cancel");
    }
  });

  it("reports a change that fails after its dialog was closed", async () => {
    const key = await service.makeKey();
    const page = await openKey(key);
    await button(page, "Disable").click();
    await service.root.keys.revoke(key.id);
    const { promise: closed, resolve: proceed } = Promise.withResolvers();
    await page.route(`**/v1/keys/${key.id}`, (route) => closed.then(() => route.continue()));
    await button(page, "Disable key").click();
    await confirm(page, "Cancel");
    proceed();
    await page.getByText("Disable key failed. The key is revoked").waitFor();
  });
});
