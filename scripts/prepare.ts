/**
 * npm runs this after it installs the checkout's dependencies, and before it packs the package or installs it from git.
 * Type declarations take longer than all the rest of the build, and the checkout itself has no use for them.
 */
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";

await import("./build.ts");

const { npm_command: command = "", INIT_CWD: startedIn } = process.env;
const isSettingUpCheckout = ["ci", "install"].includes(command) && startedIn === process.cwd();
if (!isSettingUpCheckout) {
  const tsc = createRequire(import.meta.url).resolve("typescript/lib/tsc.js");
  execFileSync(process.execPath, [tsc, "-p", "tsconfig.json"], { stdio: "inherit" });
}
