import { build } from "esbuild";
import { CHECKOUT } from "../support/checkout.ts";
import { printTargets } from "./report.ts";

/** What `keyward/client` adds to a user's own bundle. */
export async function clientKilobytes() {
  const stdin = { contents: 'export * from "keyward/client";', resolveDir: CHECKOUT };
  const { outputFiles } = await build({
    stdin,
    bundle: true,
    minify: true,
    platform: "node",
    format: "esm",
    write: false,
  });
  return outputFiles[0].contents.length / 1000;
}

export const benchClient = async () =>
  printTargets([["keyward/client, bundled and minified, kB", await clientKilobytes(), 30]]);
