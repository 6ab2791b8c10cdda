/** The service names the API's fields in its errors. This puts them in the words of the command that was typed. */
import type { Command } from "commander";
import type { FieldProblem } from "../../functions/rules/errors.ts";
import type { KeywardError } from "../../provider/client/errors.ts";

/** Any other field has the flag of its own name, with hyphens. */
const FLAG_OF_FIELD = new Map([
  ["account_id", "--account"],
  ["parent_id", "--parent"],
  ["key_id", "--key"],
  ["allowed_ips", "--allowed-ip"],
  ["scopes", "--scope"],
  ["limits", "--limit"],
  ["claims", "--claim"],
  ["end_earlier", "--leaked"],
]);

/** The fields that come from an argument or from standard input. */
const WORDS_FOR_FIELD = new Map([
  ["id", "The id"],
  ["token_id", "The token's id"],
  ["key", "The token"],
  ["query", "The text"],
]);

/** Below these, a field's path goes on with a name that the user chose, which tells apart the flag's several values. */
const NAMED_BY_USER = ["limits", "claims", "metadata"];

function flagOf(field: string, command: Command): string | undefined {
  // The service judges an expiry as a time, however it was given.
  if (field === "expires_at" && command.getOptionValue("expiresIn") !== undefined) return "--expires-in";
  const flag = FLAG_OF_FIELD.get(field) ?? `--${field.replaceAll("_", "-").toLowerCase()}`;
  return command.options.some(({ long }) => long === flag) ? flag : undefined;
}

/** Such as `--rate-limit's window` for `rate_limit.window`. A field that the command has no flag for stays as it is. */
export function fieldAsTyped(path: string, command: Command): string {
  const [field = "", ...rest] = path.split(".");
  const flag = flagOf(field, command);
  // Each of an account's `limits` has a flag of its own.
  if (!flag && field === "limits" && rest.length > 0) return fieldAsTyped(rest.join("."), command);
  if (!flag) return WORDS_FOR_FIELD.get(path) ?? path;
  const name = NAMED_BY_USER.includes(field) && !/^\d+$/.test(rest[0] ?? "") ? rest.shift() : undefined;
  const subject = name ? `${flag} ${name}` : flag;
  return rest[0] === "window" || rest[0] === "period" ? `The ${rest[0]} of ${subject}` : subject;
}

/** A sentence of the service's, with the fields that it mentions as flags. */
function messageAsTyped(message: string, command: Command): string {
  // A plain word may be English, so it counts as a field only in the phrases that the errors of a span use.
  const fields = /(?<![\w.-])[a-z]+(?:_[a-z]+)+(?![\w-])|(?<=\b(?:after|before|unless) )to\b|\bstep(?= hour| day)/g;
  return message.replace(fields, (field) => flagOf(field, command) ?? field);
}

function ruleAsTyped({ field, message }: FieldProblem, command: Command): string {
  const choices = /^Invalid option: expected one of (.+)$/.exec(message)?.[1];
  if (choices) return `must be one of ${choices.replaceAll('"', "").replaceAll("|", ", ")}`;
  // An issuer's claims can have the names of our fields, such as account_id.
  return field === "claims" ? message : messageAsTyped(message, command);
}

function problemAsTyped(problem: FieldProblem, command: Command): string {
  if (problem.field === "prepaid" && command.name() === "credits")
    return `It isn't prepaid, so it has no balance. First run \`${command.parent?.name()} update\` with --prepaid.`;
  const rule = ruleAsTyped(problem, command);
  const isPredicate = /^(?:must|may|is|can't|needs|would|holds)\b/.test(rule);
  return `${fieldAsTyped(problem.field, command)}${isPredicate ? "" : ":"} ${rule}${/[.?]$/.test(rule) ? "" : "."}`;
}

export function errorAsTyped({ code, details, message }: KeywardError, command: Command): string {
  if (code === "api_key_not_revoked") return "Revoke the key first, or add --force.";
  return details.map((problem) => problemAsTyped(problem, command)).join(" ") || messageAsTyped(message, command);
}
