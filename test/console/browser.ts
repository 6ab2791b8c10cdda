import { chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { findTool } from "../support/tools.ts";

export const executablePath = findTool("chromium", "the console's browser tests");

const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];
const PATIENCE_MS = 30_000;

/**
 * A browser for a file's tests. Whatever else it checks, a test fails if its page throws, breaks its own policy,
 * opens an alert, or calls anything but loopback.
 */
export function useBrowser(service) {
  let browser;
  const contexts = [];
  const faults = [];

  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: QUIET });
  });
  afterAll(() => browser?.close());
  afterEach(async () => {
    await Promise.all(contexts.splice(0).map((context) => context.close()));
    expect(faults.splice(0)).toEqual([]);
  });

  function watch(page) {
    page.requested = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => {
      faults.push(`alert: ${dialog.message()}`);
      return dialog.dismiss();
    });
    page.on("console", (line) => /Content Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
    page.on("request", (request) => {
      page.requested.push(request);
      if (!/^(?:data:|http:\/\/127\.0\.0\.1:)/.test(request.url())) faults.push(request.url());
    });
  }

  /** A new tab, signed in with `token` unless that is null. Other options are those of a Playwright context. */
  async function open({ token = service.rootKey, path = "/console", url = service.url, prepare, ...options } = {}) {
    const context = await browser.newContext({ viewport: { width: 1360, height: 860 }, ...options });
    contexts.push(context);
    context.setDefaultTimeout(PATIENCE_MS);
    context.on("page", watch);
    const page = await context.newPage();
    await prepare?.(page);
    await page.goto(url + path);
    if (token !== null) {
      await signIn(page, token);
      await button(page, "Sign out").waitFor();
    }
    return page;
  }
  return open;
}

export const button = (within, name) => within.getByRole("button", { name, exact: true });
export const link = (within, name) => within.getByRole("link", { name, exact: true });
export const field = (within, label) => within.getByLabel(label, { exact: true });
export const heading = (page, name) => page.getByRole("heading", { name, exact: true });
export const menuItem = (page, name) => page.getByRole("menuitem", { name, exact: true });
export const table = (page, name) => page.getByRole("table", { name, exact: true });
export const modal = (page) => page.getByRole("dialog");
export const row = (page, name) => page.getByRole("row").filter({ has: link(page, name) });
export const names = (page) => page.locator("td.lead a").allTextContents();

/** Retries `read` until the matcher that follows is met. */
export const eventually = (read) => expect.poll(read, { timeout: PATIENCE_MS });
export const textOf = (locator) => eventually(async () => (await locator.innerText()).replace(/\s+/g, " "));

export async function signIn(page, token) {
  await field(page, "API key").fill(token);
  await button(page, "Sign in").click();
}

/** Presses the open dialog's button, and waits for the dialog to go. */
export async function confirm(page, verb) {
  await button(modal(page), verb).click();
  await button(modal(page), verb).waitFor({ state: "detached" });
}

export async function takeToken(page) {
  const token = await modal(page).locator(".copyable code").first().innerText();
  await confirm(page, "Done");
  return token;
}

/** The text of each cell of a table's body, row by row. */
export const cellsOf = (locator) =>
  eventually(() =>
    locator
      .locator("tbody tr")
      .evaluateAll((rows) =>
        rows.map(({ cells }) => [...cells].map((cell) => cell.textContent.replace(/\s+/g, " ").trim())),
      ),
  );

export const LEAK = "Now, with every earlier token (for a leak)";
