import { execFileSync } from "node:child_process";
import { CLI } from "../support/checkout.ts";
import { interleave, median, printTable, printTargets, spread, timed } from "./report.ts";

export async function benchCli() {
  const node =
    (...args) =>
    () =>
      timed(() => execFileSync(process.execPath, args));
  const ms = await interleave(31, {
    "`keyward --help`": node(CLI, "--help"),
    "`node -e 0`": node("-e", "0"),
  });
  printTable(
    "The CLI",
    ["", "ms"],
    Object.entries(ms).map(([name, times]) => [name, spread(times)]),
  );
  const [help, bare] = Object.values(ms).map(median);
  printTargets([["--help against node -e 0", help / bare, 2.5]]);
}
