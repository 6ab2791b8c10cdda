import { describe, expect, it } from "vitest";
import { sleep, useService } from "../support/service.ts";
import {
  button,
  cellsOf,
  confirm,
  eventually,
  executablePath,
  field,
  heading,
  LEAK,
  modal,
  table,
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

  it("shows what is left of its limits, with bars that fill as the account's key count does", async () => {
    const { id } = await service.makeTenant({ limits: { rate_limit: { limit: 500, window: "1h" } } });
    const limits = { rate_limit: { limit: 10, window: "2h" }, quota: { limit: 2000, period: "total" } };
    const key = await service.makeKey({ account_id: id, ...limits });
    for (let n = 0; n < 3; n++) await service.use(key.key);
    const page = await openKey(key);
    await textOf(page.getByRole("main")).toMatch(
      /3 of 10 used · 7 left 10 per 2 hours · resets in 2 hours.*3 of 2,000 used · 1,997 left.*3 of 500 used · 497 left/,
    );
    const bars = () =>
      eventually(() => page.locator(".meter span").evaluateAll((all) => all.map(({ style }) => style.width)));
    await bars().toEqual(["30%", "0.15%", "0.6%"]);
    await page.locator(".crumb").last().click();
    await page.getByText("2 of 25 keys").waitFor();
    await bars().toEqual(["8%"]);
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
    await textOf(table(page, "events")).toMatch(/Key updated Name: test → renamed Group: web → none.*Key created/);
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

  it("rotates with an overlap, even when the reply is lost, and then ends every earlier token for a leak", async () => {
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
    await field(page, "Old token stops working").selectOption(LEAK);
    await textOf(modal(page)).toContain(`1 earlier token will end now too: ${key.key_prefix}…`);
    await confirm(page, "Rotate key");
    const third = await takeToken(page);
    expect(await Promise.all([key.key, second, third].map((token) => service.use(token)))).toEqual([401, 401, 200]);
    await cellsOf(table(page, "tokens")).toHaveLength(1);
    await textOf(table(page, "events")).toContain("Earlier tokens ended: no → yes");
  });

  it("says which of its tokens is still in use, and ends an earlier one", async () => {
    const first = await service.makeKey();
    const second = await service.root.keys.rotate(first.id, { overlap: "3d" });
    const third = await service.root.keys.rotate(first.id, { overlap: "2h" });
    await service.use(first.key);
    const page = await openKey(first);
    const issued = expect.stringMatching(/\d{4}/);
    await cellsOf(table(page, "tokens")).toEqual([
      [`${third.key_prefix}…Current`, "No use recorded", "Never", issued, ""],
      [`${second.key_prefix}…Earlier`, "No use recorded", "in 2 hours", issued, "End"],
      [`${first.key_prefix}…Earlier`, expect.stringMatching(/just now|ago/), "in 3 days", issued, "End"],
    ]);
    await button(page, "Rotate").click();
    await textOf(modal(page)).toContain("2 earlier tokens will keep working");
    await confirm(page, "Cancel");

    await button(page, `End ${first.key_prefix}…`).click();
    await textOf(modal(page)).toContain("It was last used");
    await confirm(page, "End token");
    await cellsOf(table(page, "tokens")).toHaveLength(2);
    expect(await Promise.all([first, second, third].map(({ key }) => service.use(key)))).toEqual([401, 200, 200]);
    await textOf(table(page, "events")).toContain(`Key token ended Token: ${first.key_prefix} → none`);
  });

  it("shows and ends a token of which an older release recorded nothing", async () => {
    const key = await service.makeKey();
    await service.root.keys.rotate(key.id);
    const [current, { id, ends_at }] = await service.root.keys.tokens(key.id);
    const json = { data: [current, { id, ends_at, prefix: null, issued_at: null, last_used_at: null }] };
    const page = await openKey(key, { prepare: (tab) => tab.route("**/tokens", (route) => route.fulfill({ json })) });
    await textOf(table(page, "tokens")).toContain(`${id} Earlier No use recorded in 1 day Not recorded`);
    await button(page, `End ${id}`).click();
    await confirm(page, "End token");
    expect(await service.use(key.key)).toBe(401);
  });

  it("edits its metadata, says what is wrong with bad JSON, and clears it", async () => {
    const key = await service.makeKey({ metadata: { team: "web" } });
    const page = await openKey(key);
    const saved = async () => (await service.root.keys.get(key.id)).metadata;
    await button(page, "Edit metadata").click();
    expect(JSON.parse(await field(page, "Metadata").inputValue())).toEqual({ team: "web" });
    for (const [text, problem] of [
      ["{team: web}", "isn't valid JSON"],
      ["[1]", "must be a JSON object"],
      ['{"id": 1e999}', "holds a number too large"],
    ]) {
      await field(page, "Metadata").fill(text);
      await button(page, "Save metadata").click();
      await page.getByText(`Metadata ${problem}`).waitFor();
    }
    await field(page, "Metadata").fill('{"owner": {"ids": [1, "2"]}}');
    await confirm(page, "Save metadata");
    expect(await saved()).toEqual({ owner: { ids: [1, "2"] } });
    await textOf(page.locator("pre")).toContain('"owner"');
    await button(page, "Edit metadata").click();
    await field(page, "Metadata").fill("");
    await confirm(page, "Save metadata");
    expect(await saved()).toEqual({});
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
    for (const action of ["Edit", "Rotate", "Disable", "Revoke", "Edit metadata"]) {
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
