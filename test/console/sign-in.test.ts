import { afterAll, beforeEach, describe, expect, it } from "vitest";
import { samplesOf } from "../support/samples.ts";
import { sleep, useService } from "../support/service.ts";
import {
  button,
  confirm,
  eventually,
  executablePath,
  field,
  heading,
  LEAK,
  link,
  modal,
  signIn,
  takeToken,
  textOf,
  useBrowser,
} from "./browser.ts";
import { CLIENT_ID, startProvider } from "./provider.ts";

const [SAMPLE_SETTINGS, SAMPLE_TRUST] = samplesOf("docs/guides/use-the-console.md", "json");

describe.skipIf(!executablePath)("signing in", () => {
  let provider;
  const fromDocs = (sample) => JSON.parse(sample.replaceAll("https://login.example.com", provider.url));
  const service = useService(async () => {
    provider = await startProvider();
    return { config: fromDocs(SAMPLE_SETTINGS) };
  });
  const open = useBrowser(service);
  afterAll(() => provider.close());

  const alert = (page) => textOf(page.getByRole("alert"));
  const stored = (page, where) => page.evaluate((name) => JSON.stringify({ ...window[name] }), where);

  async function expectOnlyInTab(page, token) {
    expect(await stored(page, "localStorage")).toBe("{}");
    expect(await page.context().cookies()).toEqual([]);
    expect([page.url(), ...page.requested.map((request) => request.url())].join()).not.toContain(token);
    expect(await page.content()).not.toContain(token);
  }

  describe("with a key", () => {
    it("opens the address that was asked for, survives a reload, and leaves nothing behind", async () => {
      const { token } = await service.makeTenant();
      const page = await open({ token: `  Bearer ${token} `, path: "/console/audit" });
      await page.reload();
      await heading(page, "Audit log").waitFor();
      await expectOnlyInTab(page, token);
      expect(page.requested.filter((request) => !request.url().startsWith(`${service.url}/`))).toEqual([]);

      await button(page, "Sign out").click();
      await field(page, "API key").waitFor();
      expect(await stored(page, "sessionStorage")).toBe("{}");
    });

    it("hands the session to a link that is opened in a new tab, to no other tab, and ends it in both", async () => {
      const { token, admin } = await service.makeTenant();
      const page = await open({ token });
      const context = page.context();
      const tabs = [];
      for (const how of [{ modifiers: ["ControlOrMeta"] }, { button: "middle" }]) {
        const [tab] = await Promise.all([context.waitForEvent("page"), link(page, "admin").click(how)]);
        await heading(tab, "admin").waitFor();
        await expectOnlyInTab(tab, token);
        tabs.push(tab);
      }

      // Messages arrive in order, so a later tab's session shows that the stranger's question has been dealt with.
      const stranger = await context.newPage();
      await stranger.goto(`${service.url}/console/keys/${admin.id}`);
      await field(stranger, "API key").waitFor();
      await link(page, "Audit log").dispatchEvent("contextmenu");
      const fromMenu = await context.newPage();
      await fromMenu.goto(`${service.url}/console/audit`);
      await heading(fromMenu, "Audit log").waitFor();
      expect(await stored(stranger, "sessionStorage")).toBe("{}");
      await signIn(stranger, service.rootKey);
      await heading(stranger, "admin").waitFor();

      await button(page, "Sign out").click();
      for (const tab of [...tabs, fromMenu]) {
        await alert(tab).toContain("You signed out in another tab");
        expect(await stored(tab, "sessionStorage")).toBe("{}");
      }
      expect(await button(stranger, "Sign out").count()).toBe(1);
    });

    it("says what is wrong with a key that can't be used", async () => {
      const page = await open({ token: null });
      const cases = [
        ["kw_live_wrong", "That key isn't valid"],
        ["“kw_live_quoted”", "Paste the token alone"],
        [(await service.makeKey()).key, "this key has no role"],
        [(await service.makeKey({ role: "verifier" })).key, "this key has the role verifier"],
        [(await service.makeKey({ role: "admin", allowed_ips: ["203.0.113.9"] })).key, "another network"],
      ];
      for (const [token, words] of cases) {
        await signIn(page, token);
        await alert(page).toContain(words);
      }
      expect(await stored(page, "sessionStorage")).toBe("{}");
    });

    it.each([
      ["revoked", (id) => service.root.keys.revoke(id), "Your key no longer works"],
      ["left with no role", (id) => service.root.keys.update(id, { role: null }), "this key has no role"],
    ])("returns to sign-in and says why when the key is %s", async (_how, end, words) => {
      const { token, admin } = await service.makeTenant();
      const page = await open({ token });
      await link(page, "admin").waitFor();
      await end(admin.id);
      await link(page, "Audit log").click();
      await alert(page).toContain(words);
      await field(page, "API key").waitFor();
      expect(await stored(page, "sessionStorage")).toBe("{}");
    });

    it("ends an idle session when the service agrees that its key has expired", async () => {
      const key = await service.makeKey({ role: "viewer", expires_in: "1h" });
      const page = await open({ token: key.key, prepare: (tab) => tab.clock.install() });
      const asked = page.waitForResponse("**/v1/whoami");
      await page.clock.fastForward("02:00:00");
      expect((await asked).status()).toBe(200);
      expect(await button(page, "Sign out").count()).toBe(1);

      await service.root.keys.update(key.id, { expires_in: "1s" });
      await sleep(1100);
      await eventually(async () => {
        await page.clock.fastForward("02:00:00");
        return page.getByRole("alert").allInnerTexts();
      }).toEqual(["Your key expired. Sign in with another."]);
    });

    it("keeps the session of someone who rotates their own key, and warns before they revoke it", async () => {
      const { token, admin } = await service.makeTenant();
      const page = await open({ token, path: `/console/keys/${admin.id}` });
      await button(page, "Rotate").click();
      await field(page, "Old token stops working").selectOption(LEAK);
      await confirm(page, "Rotate key");
      expect(await service.use(await takeToken(page))).toBe(200);
      await page.getByText("Key rotated").waitFor();

      await button(page, "Revoke").click();
      await textOf(modal(page)).toContain("this ends your session");
      await confirm(page, "Revoke key");
      await alert(page).toContain("Your key no longer works");
    });
  });

  describe("through the identity provider", () => {
    const CONTINUE = "Continue with single sign-on";
    beforeEach(() => {
      Object.assign(provider, { claims: { sub: "support-7", groups: ["support"] }, answer: {} });
      provider.issuer.isDown = false;
    });

    async function trustedAccount(more = {}) {
      const { id } = await service.makeTenant();
      return service.root.trusts.create({ ...fromDocs(SAMPLE_TRUST), account_id: id, ...more });
    }

    async function signedOn(path) {
      const page = await open({ token: null, path });
      await button(page, CONTINUE).click();
      return page;
    }

    it("takes the account from a link, returns to that link, and acts within the trust", async () => {
      const trust = await trustedAccount();
      expect(trust.audience).toBe(CLIENT_ID);
      const path = `/console?account=${trust.account_id}&status=active`;
      const page = await signedOn(path);
      await link(page, "admin").waitFor();
      expect(page.url()).toBe(service.url + path);
      await expectOnlyInTab(page, provider.idTokens.at(-1));

      await page.reload();
      await button(page, "Create key").click();
      expect((await field(page, "Expires").locator("option").allTextContents()).join()).not.toMatch(/Never|365/);
      expect(await field(page, "Role").count()).toBe(0);
      await field(page, "Name").fill("by a person");
      await page.getByText("Read every resource").click();
      await confirm(page, "Create key");
      const made = await service.clientFor(await takeToken(page)).keys.info();
      expect(made).toMatchObject({ account_id: trust.account_id, created_by: `trust:${trust.id}` });
      expect(Date.parse(made.expires_at) - Date.parse(made.created_at)).toBe(90 * 86_400_000);

      await link(page, "by a person").waitFor();
      await service.root.trusts.delete(trust.id);
      await link(page, "Audit log").click();
      await alert(page).toContain(`Your access to the account ${trust.account_id} has ended`);
    });

    it("says that root doesn't let a customer in, and then takes the account that they type", async () => {
      const trust = await trustedAccount({ role: "viewer" });
      const page = await signedOn("/console");
      await alert(page).toContain("The account root doesn't let you in");
      await field(page, "Account ID").fill(trust.account_id);
      await button(page, CONTINUE).click();
      await textOf(page.getByRole("banner")).toContain("support-7 Viewer");
    });

    it.each([
      ["a refusal", { answer: { error: "access_denied", error_description: "Not in the group" } }, "Not in the group"],
      ["another attempt's state", { answer: { state: "other" } }, "answer wasn't valid"],
      ["an unknown code", { answer: { code: "other" } }, "invalid_grant"],
      ["another attempt's nonce", { claims: { groups: ["support"], nonce: "other" } }, "answer wasn't valid"],
    ])("stays signed out after %s", async (_what, behaviour, words) => {
      const { account_id } = await trustedAccount();
      Object.assign(provider, behaviour);
      const page = await signedOn(`/console?account=${account_id}`);
      await alert(page).toContain(words);
      expect(page.url()).not.toContain("callback");
      expect(await stored(page, "sessionStorage")).toBe("{}");
    });

    it("puts the focus on the account, and doesn't take a key for one", async () => {
      const page = await open({ token: null });
      await field(page, "Account ID").and(page.locator(":focus")).waitFor();
      await page.keyboard.insertText(service.rootKey);
      await page.keyboard.press("Enter");
      await alert(page).toContain("That is a key");
      expect(await stored(page, "sessionStorage")).toBe("{}");
    });

    it("ignores a callback that the tab didn't ask for", async () => {
      const page = await open({ token: null, path: "/console/callback?code=a&state=b" });
      await field(page, "API key").waitFor();
      expect(page.url()).toBe(`${service.url}/console`);
      expect(page.requested.filter((request) => request.method() === "POST")).toEqual([]);
    });

    it("still takes a key while the provider is down", async () => {
      provider.issuer.isDown = true;
      const page = await signedOn("/console");
      await alert(page).toContain("can't be reached");
      await signIn(page, service.rootKey);
      await heading(page, "API keys").waitFor();
    });
  });
});
