import { exec } from "node:child_process";
import { promisify } from "node:util";
import { describe, expect, it } from "vitest";
import { useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";
import { button, confirm, executablePath, field, modal, takeToken, textOf, useBrowser } from "./browser.ts";

const hasTools = executablePath && findTool("curl", "the console's curl lines");

/** Pastes a line into a shell, and answers the JSON that it prints. */
const run = async (line) => JSON.parse((await promisify(exec)(line, { env: { PATH: process.env.PATH } })).stdout);
const commandIn = (page) => modal(page).locator(".copyable code").last().innerText();

async function createReadOnly(page) {
  await button(page, "Create key").click();
  await field(page, "Name").fill("first");
  await page.getByRole("radio", { name: "Read-only" }).check();
  await confirm(page, "Create key");
}

describe.skipIf(!hasTools)("trying a token", () => {
  const service = useService();
  const empty = useService();
  const asOnAws = useService();
  const unusual = useService({ config: { environment: "test", keyFrom: [{ header: "x-it's-$HOME", scheme: "Key" }] } });
  const open = useBrowser(service);

  async function rotate(key, on = service) {
    const page = await open({ url: on.url, token: on.rootKey, path: `/console/keys/${key.id}` });
    await button(page, "Rotate").click();
    await confirm(page, "Rotate key");
    return page;
  }

  it("leads from the server's bare address, through an empty console, to the sample API", async () => {
    const page = await open({ url: empty.url, token: empty.rootKey, path: "/" });
    await textOf(page.locator(".steps")).toMatch(/Create key.*the scope Read-only.*Call the sample API/);
    const template = await page.locator(".command").innerText();
    await createReadOnly(page);
    await textOf(modal(page)).toContain("The key is in the account root, and never expires.");
    const command = await commandIn(page);
    expect(command).toBe(template.replace("YOUR_TOKEN", await takeToken(page)));
    expect(await run(command)).toMatchObject({ route: "GET /demo/catalog", name: "first" });
  });

  it("names no sample API where there is none", async () => {
    // The local server adds the sample API to the settings that the console's function has on AWS.
    const prepare = (page) =>
      page.route("**/console", async (route) => {
        const response = await route.fetch();
        await route.fulfill({ response, body: (await response.text()).replace(/(id="sample-api">).*?</, "$1null<") });
      });
    const page = await open({ url: asOnAws.url, token: asOnAws.rootKey, prepare });
    await textOf(page.locator(".command")).toContain("/v1/key/info");
    expect(await page.locator("body").innerText()).not.toMatch(/sample|demo/);
    await createReadOnly(page);
    expect(await run(await commandIn(page))).toMatchObject({ name: "first", status: "active" });
    expect(await modal(page).innerText()).not.toMatch(/sample|demo/);
  });

  it.each([
    ["another of its scopes", { scopes: ["agents:write"] }, { route: "GET /demo/agents" }],
    ["none of its scopes", { scopes: ["orders:read"] }, { status: "active" }],
    ["only a role", { scopes: [], role: "verifier" }, { status: "active" }],
    ["the other environment", { environment: "test" }, { status: "active" }],
  ])("gives a line that works for a key with %s", async (_, fields, reply) => {
    expect(await run(await commandIn(await rotate(await service.makeKey(fields))))).toMatchObject(reply);
  });

  it("puts the token where the sample API looks for it, quoted for the shell", async () => {
    const page = await rotate(await unusual.makeKey({ environment: "test" }), unusual);
    expect(await run(await commandIn(page))).toMatchObject({ route: "GET /demo/catalog" });
  });

  it("says when the key expires, and that no token of a disabled key works", async () => {
    const page = await rotate(await service.makeKey({ disabled: true, expires_at: "2099-03-15T12:00:00Z" }));
    await textOf(modal(page)).toMatch(/expires on Mar 1\d, 2099.*none of its tokens works until you enable it/);
    expect(await modal(page).innerText()).not.toMatch(/stops working|this one works/);
  });

  it("says that a new token is refused while its balance is empty", async () => {
    await textOf(modal(await rotate(await service.makeKey({ prepaid: true })))).toContain("credits is used up");
  });
});
