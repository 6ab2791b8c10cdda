import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { expect, it } from "vitest";
import { CHECKOUT } from "../support/checkout.ts";
import { readPage } from "../support/samples.ts";

const LAYERS = [
  ...readPage("docs/contributing/architecture.md").matchAll(/^\| `((?:functions|provider|infra|cli)[\w/]*)` \|/gm),
].map(([, folder]) => `${folder}/`);
const layerOf = (file) => LAYERS.findIndex((folder) => file.startsWith(folder));

const FILES = ["functions", "provider", "infra", "cli"]
  .flatMap((top) => readdirSync(join(CHECKOUT, top), { recursive: true }).map((file) => join(top, file)))
  .filter((file) => /\.tsx?$/.test(file));

/** Type imports and dynamic ones included. A file goes by its path in the checkout, and a package by its name. */
const IMPORTS = FILES.flatMap((from) =>
  ts.preProcessFile(readFileSync(join(CHECKOUT, from), "utf8")).importedFiles.map(({ fileName }) => ({
    from,
    to: fileName.startsWith(".") ? join(dirname(from), fileName) : fileName,
  })),
);

const importsOf = (from, to) => IMPORTS.filter((one) => from.test(one.from) && to.test(one.to));

it("has every source file in a folder that docs/contributing/architecture.md lists", () => {
  expect(FILES.filter((file) => layerOf(file) < 0)).toEqual([]);
  expect(LAYERS[0]).toBe("functions/rules/");
});

it("imports only up that list", () => {
  expect(IMPORTS.filter(({ from, to }) => layerOf(to) > layerOf(from))).toEqual([]);
});

it.each([
  ["only the store loads the AWS SDK", /^(?!functions\/store\/)/, /^@aws-sdk\//],
  ["the rules reach no file, network or AWS", /^functions\/rules\//, /^(?:node:(?!crypto$|zlib$)|aws|@)/],
  [
    "the provider and the command know the service only by its contract",
    /^(?:provider|cli)\//,
    /^functions\/(?!rules\/|runtime\/|contract\/)/,
  ],
  [
    "the table knows nothing of what is stored in it",
    /^functions\/store\/table\//,
    /^functions\/(?:store\/(?!table\/)|rules\/(?!time))/,
  ],
  ["only the dev command runs a server", /^cli\/(?!dev\.ts)/, /^infra\//],
  [
    "the console has no way to the table",
    /^functions\/console\//,
    /^functions\/(?!console\/|rules\/|runtime\/|contract\/)/,
  ],
  ["the rule for a lost token brings nothing into the console's page", /^functions\/contract\/lost-token\.ts/, /^/],
  [
    "only resources and AWS components need Pulumi",
    /^(?!provider\/(?:dynamic|plugin)\/|infra\/(?:aws\/|index|plugin\/components\.ts))/,
    /^@pulumi\//,
  ],
])("%s", (_rule, from, to) => {
  expect(FILES.filter((file) => from.test(file))).not.toEqual([]);
  expect(importsOf(/^/, to)).not.toEqual([]);
  expect(importsOf(from, to)).toEqual([]);
});

it.each(["authorizer", "api", "console", "upkeep", "usage"])(
  "nothing else imports the %s function's folder",
  (name) => {
    const folder = `functions/${name}/`;
    expect(IMPORTS.filter(({ from, to }) => to.startsWith(folder) && !from.startsWith(folder))).toEqual([]);
  },
);

it("has no cycle of files", () => {
  let left = IMPORTS;
  for (let before = 0; left.length !== before; ) {
    before = left.length;
    const [importing, imported] = ["from", "to"].map((end) => new Set(left.map((one) => one[end])));
    left = left.filter(({ from, to }) => importing.has(to) && imported.has(from));
  }
  expect(left).toEqual([]);
});
