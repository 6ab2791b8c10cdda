import { join } from "node:path";
import { build } from "esbuild";
import { describe, expect, it } from "vitest";
import { DEFAULT_SHAPE, hashToken, hasValidChecksum } from "../../functions/rules/keys/token.ts";
import { REQUIRE_BANNER } from "../../scripts/require-banner.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { findTool } from "../support/tools.ts";
import { stackOn } from "./support.ts";

describe.skipIf(!findTool("pulumi", "RootKey's test"))("RootKey", () => {
  it("is made once with no service, and again only for new keepers or --replace", async () => {
    const stack = await stackOn(undefined);
    // No entry point exports it, so the program gets a bundle of its own.
    await build({
      entryPoints: [join(CHECKOUT, "provider/dynamic/root-key.ts")],
      outfile: join(stack.folder, "root-key.js"),
      bundle: true,
      format: "esm",
      platform: "node",
      external: ["@pulumi/pulumi"],
      banner: REQUIRE_BANNER,
    });
    const declare = (generation) =>
      stack.write(`import { RootKey } from "./root-key.js";
        const keys = [
          new RootKey("kept", { keepers: ${generation === 1 ? "undefined" : "{ absent: null }"} }),
          new RootKey("renewed", { keepers: { generation: ${generation} } }),
          new RootKey("replaced"),
        ];
        export const made = keys.map(({ key, hash, urn }) => ({ key, hash, urn }));`);

    declare(1);
    await stack.run("up");
    const { made } = await stack.outputs();
    for (const { key, hash } of made) {
      expect(key).toMatch(DEFAULT_SHAPE);
      expect(hasValidChecksum(key)).toBe(true);
      expect(hash).toBe(hashToken(key));
    }

    await stack.run("refresh", "--expect-no-changes");
    declare(2);
    const { ops } = await stack.run("up", "--replace", made[2].urn);
    const { made: now } = await stack.outputs();
    expect(ops).toEqual({ kept: "same", renewed: "replace", replaced: "replace" });
    expect(now.map(({ key }, index) => key === made[index].key)).toEqual([true, false, false]);
    for (const { key } of [...made, ...now]) expect(stack.storedText()).not.toContain(key);
  });
});
