/** Takes the README's picture, docs/console.png, from the demo. It needs a build, and `chromium` on PATH. */
import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

const PICTURE = "docs/console.png";
/** An hour in which the rate limit refused requests, counted from the chart's left. */
const BUSY_BAR = 18;

async function takePicture(url: string, rootKey: string): Promise<void> {
  const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking"] });
  try {
    const viewport = { width: 1360, height: 866 };
    const page = await browser.newPage({ viewport, deviceScaleFactor: 1.5, colorScheme: "light", timezoneId: "UTC" });
    await page.goto(url);
    await page.getByLabel("API key").fill(rootKey);
    await page.getByRole("button", { name: "Sign in" }).click();
    await page.getByRole("link", { name: "Checkout service" }).click();
    await page.getByText("Earlier", { exact: true }).waitFor();
    await page.locator(".bar").nth(BUSY_BAR).hover();
    await page.screenshot({ path: PICTURE, animations: "disabled" });
  } finally {
    await browser.close();
  }
}

const rootKey = randomUUID();
const demo = spawn(process.execPath, ["dist/lib/cli.js", "dev", "--demo", "--port", "0"], {
  env: { ...process.env, KEYWARD_ROOT_KEY: rootKey },
  stdio: ["ignore", "pipe", "inherit"],
});
try {
  const lines = createInterface({ input: demo.stdout });
  const [first] = await Promise.race([once(lines, "line"), once(lines, "close")]);
  const url = /listening on (\S+)/.exec(first ?? "")?.[1];
  if (!url) throw new Error("The demo did not start.");
  await takePicture(url, rootKey);
  console.log(`Wrote ${PICTURE}.`);
} finally {
  demo.kill();
}
