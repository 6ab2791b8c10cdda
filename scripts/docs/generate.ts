/** The files that have generated parts, each as it should be. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { TENANT_CLAIMS } from "../../functions/rules/trusts/shared-issuers.ts";
import { commands } from "./cli.ts";
import { ARGUMENT_TYPES, withDocComments } from "./doc-comments.ts";
import { auditActions, errorCodes, routes } from "./http-api.ts";
import { code, codeList, table } from "./markdown.ts";
import { resources } from "./pulumi.ts";

function sharedIssuers(): string {
  const rows = Object.entries(TENANT_CLAIMS).map(([issuer, claims]) => [code(issuer), codeList(claims, "or")]);
  return table(["Issuer", "A trust must name"], rows);
}

const PARTS: Record<string, () => string> = { routes, errorCodes, auditActions, commands, resources, sharedIssuers };

/** A page asks for a part with these two comments, and what stands between them is replaced. */
export const GENERATED_PART = /(<!-- generated: (\w+)\b.*?-->\n).*?(<!-- end -->)/gs;

function withParts(page: string): string {
  return page.replace(GENERATED_PART, (_all, start: string, name: string, end: string) => {
    const make = PARTS[name];
    if (!make) throw new Error(`There is no generated part called ${name}.`);
    return `${start}\n${make()}\n\n${end}`;
  });
}

export function generatedFiles(checkout: string): Map<string, string> {
  const read = (path: string): string => readFileSync(join(checkout, path), "utf8");
  const pages = readdirSync(join(checkout, "docs/reference")).map((name) => `docs/reference/${name}`);
  return new Map([
    ...pages.map((path): [string, string] => [path, withParts(read(path))]),
    ...ARGUMENT_TYPES.map(([path, type, resource]): [string, string] => [
      path,
      withDocComments(read(path), type, resource),
    ]),
  ]);
}
