/** The manual's form, and the samples that need nothing but Node. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { PROBLEM_CODES } from "../../functions/rules/refusals.ts";
import { PARTITION } from "../../functions/store/layout.ts";
import { generatedFiles } from "../../scripts/docs/generate.ts";
import { anchorOf } from "../../scripts/docs/markdown.ts";
import { envFor, folderWith, start } from "../cli/keyward.ts";
import { CHECKOUT, CLI } from "../support/checkout.ts";
import { startDev } from "../support/dev.ts";
import { PAGES, readPage, samplesOf, samplesOfGuides } from "../support/samples.ts";
import { useService } from "../support/service.ts";

const ALL = ["README.md", "CONTRIBUTING.md", ...PAGES];
const service = useService();

const found = (page, pattern) => [...readPage(page).matchAll(pattern)].map(([, ...parts]) => parts.join(" "));
const foundIn = (pages, pattern) => pages.flatMap((page) => found(page, pattern).map((text) => `${page}: ${text}`));

it.each(ALL)("%s links only to what exists", (page) => {
  const broken = found(page, /\]\((?!https?:)([^)]+)\)/g).filter((link) => {
    const [path, anchor] = link.split("#");
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(CHECKOUT, target))) return true;
    return anchor && !found(target, /^#+ (.*)/gm).some((heading) => anchorOf(heading) === anchor);
  });
  expect(broken).toEqual([]);
});

it("lists every page in the index", () => {
  const listed = found("docs/README.md", /\]\((\w[^)#]*)/g).map((link) => `docs/${link}`);
  expect([...new Set(listed), "docs/README.md"].sort()).toEqual(PAGES);
});

it("has the generated parts that npm run docs would write", () => {
  for (const [path, text] of generatedFiles(CHECKOUT)) expect(readPage(path), `${path}: run npm run docs`).toBe(text);
});

it("speaks of other releases on the upgrade page alone", () => {
  const others = ALL.filter((page) => page !== "docs/upgrading.md");
  expect(foundIn(others, /(first release|(?:release|of|before|on) 0\.[12]\b(?!\.?\d))/gi)).toEqual([]);
});

it("asks for one version of Node, and names others on the page on installing alone", () => {
  const others = ALL.filter((page) => page !== "docs/guides/install.md");
  expect(foundIn(others, /(Node(?:\.js)? (?!24\b)\d+)/g)).toEqual([]);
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

it("says what to do about every problem that a key can have", () => {
  const page = readPage("docs/guides/debug-a-refused-key.md");
  for (const code of PROBLEM_CODES) expect(page).toMatch(new RegExp(`^\\| 40.*\`${code}\``, "m"));
});

it("lists every correction to the emulator", () => {
  const corrections = found("test/deploy/emulator/corrections.py", /^ {4}(\w+)\(\)$/gm);
  expect(corrections).not.toEqual([]);
  expect(found("docs/contributing/aws-behaviour.md", /^\| `(\w+)` \|/gm)).toEqual(corrections);
});

it("gives every kind of table item", () => {
  expect(found("docs/contributing/architecture.md", /^\| `([A-Z]+#)`/gm).sort()).toEqual(
    Object.values(PARTITION).sort(),
  );
});

it("runs the client's sample, which prints what its comments say", async () => {
  const [sample] = samplesOf("docs/guides/use-the-client.md", "ts");
  const options = { cwd: CHECKOUT, env: envFor(service) };
  const { stdout, stderr } = await start(process.execPath, ["--input-type=module", "-e", sample], options).ended;
  const promised = [...sample.matchAll(/console\.log.* \/\/ (.*)/g)].map(([, text]) => `${text}\n`);
  expect({ stdout, stderr }).toEqual({ stdout: promised.join(""), stderr: "" });
});

it("starts the local server with the sample settings", async () => {
  const folder = folderWith({ "keyward.json": samplesOf("docs/guides/run-locally.md", "json")[0] });
  const { url, rootKey } = await startDev(folder, ["--config", "keyward.json"]);
  const env = { KEYWARD_URL: url, KEYWARD_TOKEN: rootKey };
  const args = [CLI, "keys", "create", "--name", "a", "--scope", "orders:read"];
  expect((await start(process.execPath, args, { env }).ended).stdout).toMatch(/^ck_live_\w{38}\n$/);
});

it("shows in the README only programs that another page's test runs", () => {
  const tested = samplesOfGuides("ts");
  const shown = samplesOf("README.md", "ts");
  expect(shown).not.toEqual([]);
  for (const sample of shown) expect(tested.join("\n")).toContain(sample);
});
