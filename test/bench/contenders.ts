/** The authorizers that ours is measured against, and what each is run with. */
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { authorizerSettings, resolveSettings } from "../../functions/rules/settings/settings.ts";
import { REQUIRE_BANNER } from "../../scripts/require-banner.ts";

const CONTENDERS = join(import.meta.dirname, "contenders");
/** About as long as a real one, since signing hashes it. */
const SESSION_TOKEN = "t".repeat(900);

export async function bundleContenders(scratch) {
  execFileSync("npm", ["ci", "--silent"], { cwd: join(CONTENDERS, "better-auth"), stdio: "inherit" });
  const entryPoints = { usual: "usual.mjs", floor: "floor.mjs", "better-auth": "better-auth/handler.mjs" };
  await build({
    entryPoints,
    absWorkingDir: CONTENDERS,
    outdir: scratch,
    outExtension: { ".js": ".mjs" },
    mainFields: ["module", "main"],
    bundle: true,
    minify: true,
    format: "esm",
    platform: "node",
    logLevel: "error",
    banner: REQUIRE_BANNER,
  });
}

export function environmentOf(scratch, tableUrl, settings) {
  const file = join(scratch, "settings.json");
  writeFileSync(
    file,
    JSON.stringify(resolveSettings(authorizerSettings, { routes: { "GET /catalog": "catalog:read" }, ...settings })),
  );
  return {
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: "dummy",
    AWS_SECRET_ACCESS_KEY: "dummy",
    AWS_SESSION_TOKEN: SESSION_TOKEN,
    AWS_ENDPOINT_URL_DYNAMODB: tableUrl,
    AWS_EC2_METADATA_DISABLED: "true",
    HOME: scratch,
    KEYWARD_TABLE: "keyward",
    KEYWARD_SETTINGS_FILE: file,
    KEYWARD_USAGE_SECRET: "0".repeat(64),
  };
}
