/**
 * Handles an import row whose hash was imported before: reports the state of its key and how that differs from the row,
 * and updates the key if asked to.
 */
import type { Body } from "../../../contract/route-table.ts";
import { invalidField } from "../../../rules/errors.ts";
import { KEY_FIELDS, type Key, type KeyWithTokens, statusOf, workingTokens } from "../../../rules/keys/key.ts";
import { TokenSpotter } from "../../../rules/keys/tokens-in-imported-fields.ts";
import { widenedBy } from "../../../rules/privilege.ts";
import { type Changes, changesBetween, editsIn } from "../../../rules/stored/field-declarations.ts";
import { durationMs, timestamp } from "../../../rules/time.ts";
import type { Call } from "../../call.ts";
import { retryingChange } from "../../changes.ts";
import { edited, loadToChange, saveEdit } from "../keys/change.ts";
import type { ImportRow, Result } from "./read-rows.ts";

/** No edit changes these. */
const FIXED = ["account_id", "environment", "managed_by"] as const;

/** The row as a PATCH. `expires_in` counts from the first import, so that a repeat never prolongs a key. */
function patchOf({ fields, given }: ImportRow, key: Key): Body<"updateKey"> {
  const { expires_in, name, scope, scopes, ...others } = fields;
  const expires_at = expires_in ? timestamp(Date.parse(key.created_at) + durationMs(expires_in)) : fields.expires_at;
  return { ...others, name: given.includes("name") ? name : undefined, scope: scope ?? scopes, expires_at };
}

function fixedDifferences({ fields, given, hash }: ImportRow, key: Key): string[] {
  // A bcrypt token is looked up by its prefix, so a different prefix matters. For other tokens it is only displayed.
  const isMisfiled = hash.algorithm === "bcrypt" && key.rotated_at === null && hash.prefix !== key.key_prefix;
  return [
    ...FIXED.filter((name) => given.includes(name) && fields[name] !== key[name]),
    ...(isMisfiled ? ["key_prefix"] : []),
  ];
}

function differences(row: ImportRow, key: Key): string[] {
  const after = { ...key, ...editsIn(KEY_FIELDS, patchOf(row, key)) };
  return [...fixedDifferences(row, key), ...Object.keys(changesBetween(KEY_FIELDS, key, after))];
}

/** The result for a row that was imported before. `key` is undefined if the key or its account has been deleted. */
export function standingOf(row: ImportRow, key_id: string, key: KeyWithTokens | undefined): Result {
  const now = Date.now();
  const status = key ? statusOf(key, now) : "deleted";
  if (!key || status === "revoked" || status === "expired") {
    const ended = status as "deleted" | "revoked" | "expired";
    return { status: "exists", key_id, ended, message: `Its key ${key_id} is ${ended}, and stays so.` };
  }
  const isReplaced = !workingTokens(key, now).some(({ hash }) => hash.value === row.hash.value);
  const differs = differences(row, key);
  const remarks = [
    isReplaced ? "has been rotated, and this token has ended" : [],
    differs.length > 0 ? `differs in ${differs.join(", ")}` : [],
  ].flat();
  return {
    status: "exists",
    key_id,
    ...(isReplaced && { ended: "replaced" as const }),
    ...(differs.length > 0 && { differs }),
    ...(remarks.length > 0 && { message: `Its key ${key_id} ${remarks.join(". It ")}.` }),
  };
}

/** An earlier release may have stored the token in a field that is now corrected. The audit event mustn't copy it. */
function withoutToken(changes: Changes, { hash }: ImportRow): Changes {
  const spotter = new TokenSpotter([hash]);
  const holding = Object.entries(changes).filter(([, { from }]) => spotter.isIn(from));
  return Object.fromEntries(holding.map(([name, { to }]) => [name, { from: "(held the token)", to }]));
}

export function correct(first: Call, row: ImportRow, key_id: string, isDryRun: boolean): Promise<Result> {
  return retryingChange(first, async (call) => {
    const readAt = Date.now();
    const before = await loadToChange(call, key_id);
    const { key } = before;
    const standing = standingOf(row, key_id, key);
    if (!standing.differs || standing.ended) return standing;
    const [fixed] = fixedDifferences(row, key);
    if (fixed) throw invalidField(fixed, `can't be changed on the key ${key_id}. Delete it, and import it again`);

    const patch = patchOf(row, key);
    // An import doesn't enable a key that has been edited since. Someone may have disabled it for a reason that the old
    // system doesn't know about.
    const staysDisabled = key.disabled && patch.disabled === false && key.updated_at !== key.created_at;
    const after = edited(call, before, staysDisabled ? { ...patch, disabled: undefined } : patch);
    const changes = changesBetween(KEY_FIELDS, key, after);
    const updated = Object.keys(changes);
    if (updated.length > 0 && !isDryRun) await saveEdit(call, before, after, readAt, withoutToken(changes, row));
    const remarks = [
      updated.length > 0 ? `${isDryRun ? "would get" : "has got"} the row's ${updated.join(", ")}` : [],
      staysDisabled ? "stays disabled, since it was edited after its import" : [],
    ].flat();
    return {
      ...standing,
      updated,
      widened: widenedBy(key, after),
      message: `Its key ${key_id} ${remarks.join(". It ")}.`,
    };
  });
}
