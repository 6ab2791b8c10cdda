/** From a row's cells to a key's settings. */
import { NAME_OF_IMPORTS } from "../../functions/contract/requests.ts";
import { isObject } from "../../functions/rules/json-values.ts";
import { parseJson } from "../../functions/runtime/text.ts";
import { documentedUse, type Meaning, meaningOf } from "./columns.ts";
import { isDisabled } from "./lifetime.ts";
import { quotaOfRow, rateLimitsOfRow } from "./limits.ts";
import type { Row } from "./row.ts";
import { scopeOfRow } from "./scopes.ts";
import { type Cell, isEmptyCell, listIn, unpacked } from "./values.ts";

/** The columns that speak of each setting that can be cleared. */
const SPOKEN_OF_BY: Record<string, Meaning[]> = {
  description: ["description"],
  group: ["group"],
  metadata: ["metadata", "identity"],
  allowed_ips: ["allowedIps"],
  rate_limit: ["rateLimit", "rateMax"],
  limits: ["limits"],
  quota: ["quota", "credits", "remaining", "refill", "refillAmount"],
  expires_at: ["expiresAt", "expiresIn"],
};
const DESCRIPTIVE: Meaning[] = ["name", "description", "group", "metadata", "prefix", "declaredIn", "createdAt"];
const SECRET: Meaning[] = ["hash", "plaintext", "key", "algorithm"];

/** Says what the row loses, and where that matters. */
function noteLosses(row: Row): void {
  for (const [name, , use] of row.used()) {
    if ("keptAs" in use && use.isRestriction) {
      row.warn(
        `${name} is kept in metadata and NOT enforced. Give what it stood for with --scope, --rate-limit and --quota`,
      );
    }
    if (!("dropped" in use)) continue;
    row.dropped.push(name);
    if (use.dropped === "private") {
      row.warn(`${name} is left out, since the key's holder could read it. To keep it, add --column metadata=${name}`);
    }
    const meant = row.layout.unheeded(name);
    if (meant && ![...DESCRIPTIVE, ...SECRET].includes(meant))
      row.warn(`${name} is left out, so it no longer restricts the key`);
  }
  row.drop("createdAt");
}

/** `holdsToken` judges the columns that import keeps unasked, which it can as well leave out. */
function metadataOf(row: Row, holdsToken: (value: unknown) => boolean): Record<string, unknown> | undefined {
  const kept = row.used().flatMap(([name, value, use]): Cell[] => {
    if (!("keptAs" in use)) return [];
    if (!holdsToken(value)) return [[use.keptAs, value]];
    row.warn(`${name} holds a token, and is left out`);
    row.dropped.push(name);
    return [];
  });
  const identity = row.json("identity");
  if (isObject(identity) && identity.externalId) kept.push(["external_id", identity.externalId]);
  const own = row.all("metadata").flatMap(([name, cell]): Cell[] => {
    // A note that the user has mapped may start with a bracket.
    const isText = meaningOf(documentedUse(name)) !== "metadata" && "problem" in parseJson(String(cell));
    const given = isText ? cell : (unpacked(cell, name) ?? {});
    return isObject(given) ? Object.entries(given) : isEmptyCell(given) ? [] : [[name, given]];
  });
  return kept.length + own.length > 0 ? Object.fromEntries([...kept, ...own]) : undefined;
}

function addressesIn(row: Row, cell: unknown, name: string): unknown {
  const given = listIn(cell, name);
  if (!isEmptyCell(given)) return given;
  row.warn(`${name} is an empty list, so the key works from any address`);
  return undefined;
}

/** Undefined where the row says nothing. The contract's schema judges the result. */
export function settingsOf(row: Row, holdsToken: (value: unknown) => boolean): Record<string, unknown> {
  const settings = {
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
    metadata: metadataOf(row, holdsToken),
    scope: scopeOfRow(row),
    disabled: row.layout.speaksOf("enabled", "disabled", "status") ? isDisabled(row) : undefined,
    allowed_ips: row.read("allowedIps", (cell, name) => addressesIn(row, cell, name)),
    ...rateLimitsOfRow(row),
    quota: quotaOfRow(row),
  };
  noteLosses(row);
  return settings;
}

/**
 * What a blank means in each column that the file has, so that it clears its setting on `--update`. A setting that the
 * file doesn't speak of is left as it is.
 */
export function blanksOf({ layout }: Row): Record<string, unknown> {
  const spokenOf = Object.entries(SPOKEN_OF_BY).filter(([, meanings]) => layout.speaksOf(...meanings));
  return {
    ...Object.fromEntries(spokenOf.map(([setting]) => [setting, null])),
    ...(layout.speaksOf("name") && { name: NAME_OF_IMPORTS }),
  };
}
