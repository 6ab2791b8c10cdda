/** From a row's cells to a key's settings. */
import { isObject } from "../../functions/keys/objects.ts";
import { hasPassed } from "../../functions/keys/time.ts";
import { UsageError } from "../exit.ts";
import { listOf, scopeOf } from "../flags.ts";
import { KEPT } from "./columns.ts";
import { quotaOfRow, rateLimitOfRow } from "./limits.ts";
import { booleanOf, type Cell, isBlank, type Row, timeOf, unpacked } from "./row.ts";

const DISABLED = ["disabled", "inactive", "suspended"];
const ENDED = ["revoked", "deleted", "expired"];

export function isEmptyCell(value: unknown): boolean {
  return isBlank(value) || /^(?:\[\]|\{\})$/.test(typeof value === "string" ? value : JSON.stringify(value));
}

function statusOf(row: Row): string {
  const status = row.text("status")?.toLowerCase() ?? "active";
  if (["active", "enabled", ...DISABLED, ...ENDED].includes(status)) return status;
  throw new UsageError("status must be active, disabled, revoked or expired");
}

function expiryOf(row: Row): string | undefined {
  return row.read("expiresAt", (value, name) => {
    const time = timeOf(value);
    if (time || /^never$/i.test(String(value))) return time;
    throw new UsageError(`${name} must be a time such as 2030-01-31T12:00:00Z, or Unix seconds or milliseconds`);
  });
}

/** Why the old system no longer accepts the key and never will, or undefined. */
export function whyEnded(row: Row, now: number): string | undefined {
  const mark = row.all("ended").find(([name, value]) => {
    const isSet = booleanOf(value) ?? (timeOf(value) === undefined ? undefined : true);
    if (isSet === undefined) throw new UsageError(`${name} must be empty, true, false or a time`);
    return isSet;
  });
  if (mark) return `${mark[0]} is set`;
  const status = statusOf(row);
  if (ENDED.includes(status)) return `its status is ${status}`;
  const expiry = expiryOf(row);
  return expiry && hasPassed(expiry, now) ? `it expired at ${expiry}` : undefined;
}

/** JSON's arrays, PostgreSQL's `{a,b}`, or words with separators between them. */
function listIn(cell: unknown, name: string): unknown {
  const braced = typeof cell === "string" ? /^\{([^"]*)\}$/.exec(cell)?.[1] : undefined;
  const given = braced ?? unpacked(cell, name);
  return typeof given === "string" ? listOf([given]) : given;
}

function textsIn(list: unknown, name: string): string[] {
  if (Array.isArray(list) && list.every((entry) => typeof entry === "string")) return list;
  throw new UsageError(`${name} must be a list of texts`);
}

/** An empty list grants nothing. Only a blank cell leaves the scope to `--scope`. */
function scopeIn(cell: unknown, name: string, spell = (word: string): string => word): unknown {
  const given = listIn(cell, name);
  if (given === undefined) return undefined;
  if (isObject(given)) return typeof given.kind === "string" ? given : { kind: "restricted", resources: given };
  const words = textsIn(given, name).map(spell);
  return scopeOf(words.length > 0 ? words : ["none"], name);
}

function scopeOfRow(row: Row): unknown {
  const scope = row.read("scope", scopeIn);
  // Unkey writes documents.read.
  const permissions = row.read("permissions", (cell, name) =>
    scopeIn(cell, name, (word) => word.replace(/^([^:]+)\.([^.:]+)$/, "$1:$2")),
  );
  if (scope && permissions) throw new UsageError("has both scopes and permissions; leave one out with --ignore-column");
  return scope ?? permissions;
}

function metadataOf(row: Row): Record<string, unknown> {
  const kept = [...row.cells].flatMap(([plain, [, value]]): Cell[] => {
    const name = KEPT.get(plain);
    return name && !isEmptyCell(value) ? [[name, value]] : [];
  });
  const identity = row.json("identity");
  if (isObject(identity) && identity.externalId) kept.push(["external_id", identity.externalId]);
  const own = row.all("metadata").flatMap(([name, cell]): Cell[] => {
    const given = unpacked(cell, name) ?? {};
    return isObject(given) ? Object.entries(given) : [[name, given]];
  });
  return Object.fromEntries([...kept, ...own]);
}

/** Undefined where the row says nothing. The contract's schema judges the result. */
export function settingsOf(row: Row): Record<string, unknown> {
  const switches = [row.boolean("enabled") === false, row.boolean("disabled"), DISABLED.includes(statusOf(row))];
  return {
    name: row.text("name"),
    description: row.text("description"),
    group: row.text("group"),
    account_id: row.text("account"),
    managed_by: row.text("managedBy"),
    declared_in: row.text("declaredIn"),
    environment: row
      .text("environment")
      ?.toLowerCase()
      .replace(/^prod(?:uction)?$/, "live"),
    metadata: metadataOf(row),
    scope: scopeOfRow(row),
    disabled: switches.some(Boolean),
    allowed_ips: row.read("allowedIps", listIn),
    rate_limit: rateLimitOfRow(row),
    quota: quotaOfRow(row),
    expires_at: expiryOf(row),
    expires_in: row.text("expiresIn"),
  };
}
