/** Gives the TypeScript arguments of each resource the descriptions of its schema, which editors then show. */
import ts from "typescript";
import { inputDescriptions } from "./pulumi.ts";

/** Each file with its interface, and the resource whose inputs that has. */
export const ARGUMENT_TYPES: [path: string, type: string, resource: string][] = [
  ["provider/dynamic/api-key.ts", "ApiKeyArgs", "ApiKey"],
  ["provider/dynamic/account.ts", "AccountArgs", "Account"],
  ["provider/dynamic/trust.ts", "TrustArgs", "Trust"],
  ["provider/dynamic/provider.ts", "ProviderArgs", "Provider"],
  ["infra/aws/service.ts", "KeyServiceArgs", "KeyService"],
  ["infra/aws/authorizer.ts", "AuthorizerArgs", "HttpAuthorizer"],
  ["infra/aws/rest-authorizer.ts", "RestAuthorizerArgs", "RestAuthorizer"],
];

/** These take something else in TypeScript than in the plugin, so their comments are written by hand. */
const DIFFERENT = ["id", "service"];

const MOST_CHARACTERS = 112;

function commentOf(text: string): string {
  if (text.length < MOST_CHARACTERS) return `/** ${text} */`;
  const lines = text.match(new RegExp(`\\S.{0,${MOST_CHARACTERS}}(?=\\s|$)`, "g")) ?? [];
  return ["/**", ...lines.map((line) => `   * ${line}`), "   */"].join("\n");
}

export function withDocComments(source: string, type: string, resource: string): string {
  const file = ts.createSourceFile("", source, ts.ScriptTarget.Latest, true);
  const declaration = file.statements.filter(ts.isInterfaceDeclaration).find(({ name }) => name.text === type);
  if (!declaration) throw new Error(`There is no interface ${type}.`);
  const descriptions = inputDescriptions(resource);
  // From the last to the first, so that an edit doesn't move the members that are still to come.
  return declaration.members.toReversed().reduce((text, member) => {
    const name = member.name?.getText() ?? "";
    if (DIFFERENT.includes(name)) return text;
    const description = descriptions[name];
    if (!description) throw new Error(`${type}.${name} is not an input of ${resource}.`);
    return `${text.slice(0, member.getFullStart())}\n  ${commentOf(description)}\n  ${text.slice(member.getStart())}`;
  }, source);
}
