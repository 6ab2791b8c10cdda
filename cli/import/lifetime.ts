/** Whether a row's key is disabled, when it ends, and whether it has. */
import {
  DURATION_RULE,
  durationMs,
  earliest,
  hasPassed,
  parseDuration,
  timestamp,
} from "../../functions/rules/time.ts";
import { instantOf } from "../commands/times.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import type { Row } from "./row.ts";
import { booleanOf, timeOf } from "./values.ts";

const DISABLED = ["disabled", "inactive", "suspended"];
const ENDED = ["revoked", "deleted", "expired"];

/** PostgreSQL's infinity, MySQL's zero date, and the zero time of Go and .NET, as text or in Unix time. */
const NEVER = /^(?:never|infinity|0000-00-00\b.*|0001-01-01(?:[T ].*)?|-62135596800(?:000)?)$/i;
/** A revoke that was written in local time, with no offset, can seem this far ahead. */
const CLOCKS_DIFFER_MS = 14 * 3_600_000;
/** In seconds: September 2001, or a lifetime of 31 years. */
const EARLIEST_UNIX_TIME = 1e9;
const TIME_RULE = "must be a time such as 2030-01-31T12:00:00Z, or Unix seconds or milliseconds";

function statusOf(row: Row): string {
  const status = row.text("status")?.toLowerCase() ?? "active";
  if (["active", "enabled", ...DISABLED, ...ENDED].includes(status)) return status;
  throw new UsageError("status must be active, disabled, revoked or expired");
}

export function isDisabled(row: Row): boolean {
  if (row.layout.speaksOf("enabled", "status") && row.all("enabled").length + row.all("status").length === 0) {
    row.warn("it doesn't say whether its key is enabled, and is imported as enabled");
  }
  return [row.boolean("enabled") === false, row.boolean("disabled"), DISABLED.includes(statusOf(row))].some(Boolean);
}

function timeIn(value: unknown, name: string, rule = TIME_RULE): string {
  const time = timeOf(value);
  if (!time) {
    // This throws a more exact error if the date doesn't exist.
    instantOf(String(value).slice(0, 10), name);
    throw new UsageError(`${name} ${rule}`);
  }
  if (Date.parse(time) === 0)
    throw new UsageError(`${name} is the start of 1970, which may mean never or long ago. Empty it if it means never`);
  return time;
}

/** Some systems write 0 or -1 for "never", and others for a key that has ended. To guess would revive dead tokens. */
function assertPositive(value: unknown, name: string): void {
  if (!/^(?:-[\d.]+|[0.]+)[a-z]*$/i.test(String(value))) return;
  throw new UsageError(
    `${name} is 0 or less, which may mean never or already ended. Empty it if it means never, and otherwise leave the row out`,
  );
}

function endIn(value: unknown, name: string): string | null {
  if (NEVER.test(String(value))) return null;
  assertPositive(value, name);
  return timeIn(value, name);
}

/** A plain number is seconds, as in OAuth. One that looks more like milliseconds or a Unix time would give a key years too many. */
function lifetimeMs(value: unknown, name: string): number {
  assertPositive(value, name);
  const text = String(value).replace(/^(\d+)\.0$/, "$1");
  const isPlain = /^\d+$/.test(text);
  if (isPlain && (Number(text) % durationMs("1h") === 0 || Number(text) >= EARLIEST_UNIX_TIME)) {
    throw new UsageError(
      `${name} may be seconds, milliseconds or a time. Give it a unit, such as 90d or 3600s, or for a time add --column expires_at=${name}`,
    );
  }
  const ms = parseDuration(isPlain ? `${text}s` : text);
  if (ms === undefined) throw new UsageError(`${name}, unless it is seconds, ${DURATION_RULE}`);
  return ms;
}

function endOfLifetime(row: Row, value: unknown, name: string, now: number): string | null {
  if (/^(?:never|infinity)$/i.test(String(value))) return null;
  const ms = lifetimeMs(value, name);
  const created = row.read("createdAt", (time, column) => timeIn(time, column));
  if (!created) row.warn(`${name} counts from now, since no created_at says when the key was made`);
  return timestamp((created ? Date.parse(created) : now) + ms);
}

/** When a row's key ends, in the form in which it is sent. */
export interface Expiry {
  expires_at?: string;
  expires_in?: string;
}

/** `end` is null for never. */
function expiryOf(row: Row, now: number): { end: string | null; expiry: Expiry } {
  const at = row.read("expiresAt", endIn);
  const afterLifetime = row.read("expiresIn", (value, name) => endOfLifetime(row, value, name, now));
  // A revoke may have been set for a later time.
  const revokes = row.all("ended").map(([name, value]) => {
    const time = NEVER.test(String(value)) ? undefined : timeOf(value);
    if (time) row.warn(`${name} is still to come, and is read as the key's expiry`);
    return time;
  });
  const end = [at, afterLifetime, ...revokes].reduce<string | null>(
    (soonest, one) => earliest(soonest, one ?? null),
    null,
  );
  if (end === null) return { end, expiry: {} };
  // A lifetime that counts from now is sent as one. The service then counts it from the first import, and no repeat prolongs it.
  const isFromNow = end === afterLifetime && row.all("createdAt").length === 0;
  return { end, expiry: isFromNow ? { expires_in: `${(Date.parse(end) - now) / 1000}s` } : { expires_at: end } };
}

function hasCome(value: unknown, name: string, now: number): boolean {
  return !NEVER.test(String(value)) && hasPassed(timeIn(value, name, "must be empty, true, false or a time"), now);
}

/** Why the old system no longer accepts the key and never will, or else the key's expiry. */
export function lifetimeOf(row: Row, now: number): { ended: string } | { expiry: Expiry } {
  const set = row
    .all("ended")
    .find(([name, value]) => booleanOf(value) ?? hasCome(value, name, now + CLOCKS_DIFFER_MS));
  if (set) return { ended: `${set[0]} is set` };
  const status = statusOf(row);
  if (ENDED.includes(status)) return { ended: `its status is ${status}` };
  const { end, expiry } = expiryOf(row, now);
  return hasPassed(end, now) ? { ended: `it expired at ${end}` } : { expiry };
}
