/** From a row's scopes or permissions to a key's scope. */
import { isObject } from "../../functions/rules/json-values.ts";
import { listedScopes } from "../../functions/rules/keys/scope.ts";
import { scopeOf } from "../commands/flags-to-fields.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import type { Row } from "./row.ts";
import { listIn } from "./values.ts";

const VERB = /^(?:read|write|create|update|delete|manage|edit|view|list|get|admin)$/i;

/** `read:user` would grant the action `user` on a resource `read`, and `read:admin` every action on it. */
function isActionFirst(word: string): boolean {
  const [first = "", second = ""] = word.split(":");
  if (word === "admin:*") return false;
  return VERB.test(first) && second !== "" && second !== first && (second === "admin" || !VERB.test(second));
}

/** Unkey, among others, writes documents.read. */
const withColon = (word: string): string => word.replace(/^([^:]+)\.([^.:]+)$/, "$1:$2");

function scopeIn(row: Row, cell: unknown, name: string, spell = (word: string): string => word): unknown {
  const given = listIn(cell, name);
  if (given === undefined || (isObject(given) && typeof given.kind === "string")) return given;
  const actionsOf = isObject(given) && Object.entries(given);
  const list = actionsOf
    ? actionsOf.flatMap(([resource, all]) => [all].flat().map((one) => typeof one === "string" && `${resource}:${one}`))
    : given;
  if (!Array.isArray(list) || !list.every((entry) => typeof entry === "string")) {
    throw new UsageError(`${name} must be a list of texts, or each resource with its actions`);
  }
  const words = list.map(spell);
  if (words.length === 0) {
    row.warn(
      `${name} is an empty list, so the key can do nothing. If it meant no restriction, add --ignore-column ${name} and --scope`,
    );
    return scopeOf(["none"]);
  }
  const isPlain = row.layout.source.hasPlainPermissions && row.all("permissions").some(([column]) => column === name);
  if (isPlain && words.some((word) => word.includes("*") || !word.includes(":"))) {
    throw new UsageError(
      `${name} must be a resource and an action each. In ${row.layout.source.title} no * or single word stands for others`,
    );
  }
  if (words.includes("*") || words.includes("*:*")) return scopeOf(["full"]);
  if (!isPlain && words.some(isActionFirst)) {
    throw new UsageError(
      `${name} has the action first, as in read:user. Here the resource comes first, as in user:read, so rewrite the column`,
    );
  }
  // Here the action `admin` stands for every action.
  const scope = scopeOf(
    words.map((word) => word.replace(/(?<=:)\*$/, "admin")),
    name,
  );
  const implying = listedScopes(scope).filter((one) => words.includes(one) && /:(?:write|admin)$/.test(one));
  if (implying.length > 0) {
    row.warn(
      `${name} has write or admin. Here write also grants read, create, update and delete, and admin grants every action`,
    );
  }
  return scope;
}

/** Undefined only where the cells are blank, which leaves the scope to `--scope`. */
export function scopeOfRow(row: Row): unknown {
  const scope = row.read("scope", (cell, name) => scopeIn(row, cell, name));
  const permissions = row.read("permissions", (cell, name) => scopeIn(row, cell, name, withColon));
  if (scope && permissions) throw new UsageError("has both scopes and permissions; leave one out with --ignore-column");
  if (scope ?? permissions) return scope ?? permissions;
  const { source } = row.layout;
  if (source.hasPlainPermissions) {
    row.warn(
      `it has no permissions in the file, and without any it passed no check of one in ${source.title}. Here it gets --scope`,
    );
  } else if (row.layout.speaksOf("scope", "permissions")) row.warn("it has no scope of its own, and gets --scope");
  return undefined;
}
