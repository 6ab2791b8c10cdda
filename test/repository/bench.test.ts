import { execFileSync } from "node:child_process";
import { expect, it } from "vitest";
import { CHECKOUT } from "../support/checkout.ts";

/** No test runs the benchmark, and tests aren't type-checked. Node itself, unlike Vitest, refuses an import that is gone. */
it("the benchmark loads", () => {
  const program = 'console.log(Object.keys((await import("./test/bench/parts.ts")).PARTS).join())';
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", program], { cwd: CHECKOUT });
  expect(String(printed)).toContain("authorizer,");
});
