import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { GITHUB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { samplesOf } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";
import { allAre, stackOn } from "./support.ts";

const [quickstart, ...samples] = samplesOf("docs/guides/declare-keys-in-pulumi.md", "ts");

it("shows the quickstart as it is in examples", () => {
  expect(quickstart).toBe(readFileSync(join(CHECKOUT, "examples/quickstart/index.mjs"), "utf8"));
});

describe.skipIf(!findTool("pulumi", "the samples of the guide to Pulumi"))("the guide to Pulumi", () => {
  const service = useService({ config: { issuers: [{ issuer: GITHUB_ISSUER }] } });

  it("has samples that run", async () => {
    const [stack, legacy] = await Promise.all([stackOn(service), service.makeKey()]);
    const plain = [`url=${service.url}`, `keyId=${legacy.id}`].flatMap((setting) => ["--plaintext", setting]);
    await stack.run("config", "set-all", ...plain, "--secret", `token=${service.rootKey}`);
    for (const [n, sample] of samples.entries()) writeFileSync(join(stack.folder, `${n}.js`), sample);
    const imports = samples.map((_, n) => `import * as sample${n} from "./${n}.js";`);
    stack.write(`${imports.join("\n")}
      export const tokens = [${samples.map((_, n) => `sample${n}.token`)}].filter(Boolean);`);

    const { ops } = await stack.run("up");
    expect(ops).toEqual(allAre("create", ["smoke-test", "acme", "deploys", "storefront", "ci", "legacy"]));
    const { tokens } = await stack.outputs();
    expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([200, 200, 200]);
  });
});
