/** The README, and the pages that have no test beside their subject's. */
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { ROUTES, routeKeyOf } from "../../functions/contract/route-table.ts";
import { ERROR_STATUS } from "../../functions/rules/errors.ts";
import { PARTITION } from "../../functions/store/layout.ts";
import { envFor, folderWith, start } from "../cli/keyward.ts";
import { CHECKOUT, CLI } from "../support/checkout.ts";
import { startDev } from "../support/dev.ts";
import { readPage, samplesOf } from "../support/samples.ts";
import { useService } from "../support/service.ts";

const DOCS = readdirSync(join(CHECKOUT, "docs"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);
const service = useService();

const found = (page, pattern) => [...readPage(page).matchAll(pattern)].map(([, ...parts]) => parts.join(" "));
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");

it.each(["README.md", "CONTRIBUTING.md", ...DOCS])("%s links only to what exists", (page) => {
  const broken = found(page, /\]\((?!https?:)([^)]+)\)/g).filter((link) => {
    const [path, anchor] = link.split("#");
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(CHECKOUT, target))) return true;
    return anchor && !found(target, /^#+ (.*)/gm).some((heading) => anchorOf(heading) === anchor);
  });
  expect(broken).toEqual([]);
});

it("lists every page in the README", () => {
  const table = readPage("README.md").split("## Docs")[1];
  expect(table.match(/(?<=\()docs\/.*?(?=\))/g).sort()).toEqual(DOCS.toSorted());
});

it("names in CONTRIBUTING.md every tier, and only tests and scripts that exist", () => {
  const { scripts } = JSON.parse(readPage("package.json"));
  expect(found("CONTRIBUTING.md", /npm run ([\w:]+)/g).filter((name) => !scripts[name])).toEqual([]);
  for (const name of Object.keys(scripts).filter((one) => one.startsWith("test:")))
    expect(readPage("CONTRIBUTING.md")).toContain(`npm run ${name}`);
  const runs = [...readPage("CONTRIBUTING.md").matchAll(/npm test -- (\S+\.ts)(?: -t "(.*)")?/g)];
  expect(runs).toHaveLength(3);
  for (const [, file, title = "it("] of runs) expect(readPage(file)).toContain(title);
});

it("gives every route with its role, and every error with its status", () => {
  expect(found("docs/api.md", /^\| `([A-Z]+ \/\S*)` \| (\w+)/gm).sort()).toEqual(
    Object.values(ROUTES)
      .map((route) => `${routeKeyOf(route)} ${route.access}`)
      .sort(),
  );
  for (const [code, status] of Object.entries(ERROR_STATUS)) {
    expect(readPage("docs/api.md")).toMatch(new RegExp(`^\\| ${status} \\|.*\`${code}\``, "m"));
  }
});

it("gives every kind of table item", () => {
  expect(found("docs/architecture.md", /^\| `([A-Z]+#)`/gm).sort()).toEqual(Object.values(PARTITION).sort());
});

it("runs the client's sample, which prints what its comments say", async () => {
  const [sample] = samplesOf("docs/client.md", "ts");
  const options = { cwd: CHECKOUT, env: envFor(service) };
  const { stdout, stderr } = await start(process.execPath, ["--input-type=module", "-e", sample], options).ended;
  const promised = [...sample.matchAll(/console\.log.* \/\/ (.*)/g)].map(([, text]) => `${text}\n`);
  expect({ stdout, stderr }).toEqual({ stdout: promised.join(""), stderr: "" });
});

it("starts the local server with the sample settings", async () => {
  const folder = folderWith({ "keyward.json": samplesOf("docs/local.md", "json")[0] });
  const { url, rootKey } = await startDev(folder, ["--config", "keyward.json"]);
  const env = { KEYWARD_URL: url, KEYWARD_TOKEN: rootKey };
  const args = [CLI, "keys", "create", "--name", "a", "--scope", "orders:read"];
  expect((await start(process.execPath, args, { env }).ended).stdout).toMatch(/^ck_live_\w{38}\n$/);
});

it("shows in the README only programs that another page's test runs", () => {
  const tested = ["pulumi", "deploy"].flatMap((page) => samplesOf(`docs/${page}.md`, "ts"));
  const shown = samplesOf("README.md", "ts");
  expect(shown).not.toEqual([]);
  for (const sample of shown) expect(tested.join("\n")).toContain(sample);
});
