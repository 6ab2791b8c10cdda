/** Builds the Lambda bundles into dist/functions, the package's entry points into dist/lib, and the plugin into dist/plugin. */
import { mkdir, readdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, extname } from "node:path";
import { type BuildOptions, build } from "esbuild";
import { pluginSchema } from "../infra/plugin/schema.ts";
import { REQUIRE_BANNER } from "./require-banner.ts";

const FUNCTIONS = {
  "api/index": "functions/api/index.ts",
  "authorizer/index": "functions/authorizer/index.ts",
  "console/index": "functions/console/index.ts",
  "upkeep/index": "functions/upkeep/index.ts",
  "usage/index": "functions/usage/index.ts",
  "demo/index": "infra/local/sample-api.ts",
};

const ENTRY_POINTS = {
  aws: "infra/aws/index.ts",
  cli: "cli/index.ts",
  client: "provider/client/index.ts",
  middy: "functions/middleware/middy.ts",
  provider: "provider/dynamic/host.ts",
  pulumi: "provider/dynamic/index.ts",
  server: "functions/middleware/server.ts",
};

const LAUNCHERS = "provider/plugin/launchers";

const CONSOLE_PAGE = ["main.tsx", "styles/index.css", "icon.svg"].map((file) => `functions/console/page/${file}`);

// Node 20 syntax costs nothing on Lambda's Node 24, and lets the CLI run on older machines.
const SHARED: BuildOptions = { bundle: true, format: "esm", platform: "node", target: "node20", write: false };

/** Each file is replaced in one step, so that a server or test running from dist never loads half of one. */
async function write(path: string, text: string): Promise<void> {
  const draft = `${path}.${process.pid}`;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(draft, text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
  await rename(draft, path);
}

async function emit(options: BuildOptions): Promise<void> {
  const { outputFiles = [] } = await build({ ...SHARED, ...options });
  for (const { path, text } of outputFiles) await write(path, text);
}

/** The plugin needs no package but, for the AWS components, the program's own Pulumi, which CommonJS can be pointed at. */
async function emitPlugin(): Promise<void> {
  const options: BuildOptions = {
    format: "cjs",
    minify: true,
    define: { "import.meta.dirname": "__dirname", "import.meta.url": "__filename" },
  };
  await emit({ ...options, entryPoints: ["provider/plugin/index.ts"], outfile: "dist/plugin/plugin.cjs" });
  await emit({
    ...options,
    entryPoints: ["infra/plugin/components.ts"],
    outfile: "dist/plugin/components.cjs",
    external: ["@pulumi/*"],
  });
  const { version } = JSON.parse(await readFile("package.json", "utf8"));
  await write("dist/plugin/schema.json", JSON.stringify(pluginSchema(version), null, 2));
  for (const name of await readdir(LAUNCHERS))
    await write(`dist/plugin/${name}`, await readFile(`${LAUNCHERS}/${name}`, "utf8"));
}

/** The console's files by extension, as the JSON that its handler is built with. */
async function consoleFiles(): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: CONSOLE_PAGE,
    outdir: "dist",
    write: false,
    bundle: true,
    minify: true,
    format: "esm",
    target: ["chrome123", "firefox126", "safari17.5"],
    loader: { ".svg": "copy" },
  });
  return JSON.stringify(Object.fromEntries(outputFiles.map(({ path, text }) => [extname(path).slice(1), text])));
}

await Promise.all([
  emit({
    entryPoints: FUNCTIONS,
    outdir: "dist/functions",
    outExtension: { ".js": ".mjs" },
    minify: true,
    define: { CONSOLE_FILES: await consoleFiles() },
    mainFields: ["module", "main"],
    banner: REQUIRE_BANNER,
  }),
  emit({ entryPoints: ENTRY_POINTS, outdir: "dist/lib", splitting: true, packages: "external" }),
  emitPlugin(),
]);
