/** From whatever was thrown to one line and an exit code. */
import type { Command } from "commander";
import { KeywardError } from "../../provider/client/errors.ts";
import { needsUpgrade } from "../service/older-release.ts";
import { EXIT, UsageError } from "./exit-codes.ts";
import { errorAsTyped, fieldAsTyped } from "./name-flags.ts";
import { note } from "./output.ts";

const EXIT_BY_STATUS: Record<number, number> = {
  400: EXIT.usage,
  401: EXIT.refused,
  403: EXIT.refused,
  404: EXIT.notFound,
  409: EXIT.conflict,
  413: EXIT.usage,
  429: EXIT.conflict,
};

export function exitCodeOf(error: unknown): number {
  if (error instanceof UsageError) return EXIT.usage;
  if (!(error instanceof KeywardError)) return EXIT.no;
  if (needsUpgrade(error)) return EXIT.unavailable;
  if (error.code === "not_configured" || error.code === "invalid_request") return EXIT.usage;
  // A stranger's 404 must not pass for "no such key".
  if (error.code === "unexpected_reply") return EXIT.unavailable;
  return EXIT_BY_STATUS[error.status ?? 0] ?? EXIT.unavailable;
}

function adviceOn(error: KeywardError): string | undefined {
  if (error.code === "invalid_credentials" && !process.env.KEYWARD_TOKEN?.trim()) {
    const account = process.env.KEYWARD_ACCOUNT || "root";
    return `The job's OIDC token was sent: a trust of the account ${account} must match its issuer, audience and claims.`;
  }
  if (error.code === "already_done") return error.keyId && `The key is ${error.keyId}.`;
  return undefined;
}

/** With no command, as for a request that no flag went into, the fields keep the API's names. */
function messageOf(error: KeywardError, command: Command | undefined): string {
  if (!needsUpgrade(error)) return command ? errorAsTyped(error, command) : error.message;
  const unknown = error.details.map(({ field }) => (command ? fieldAsTyped(field, command) : field)).join(", ");
  return unknown
    ? `The service needs upgrading for this: it doesn't know ${unknown}.`
    : "The service needs upgrading for this: it has no such route. If it is up to date, check the path in KEYWARD_URL.";
}

export function describeFailure(error: unknown, command?: Command): string {
  if (!(error instanceof KeywardError)) return error instanceof Error ? error.message : String(error);
  const reference = error.requestId && `(${error.code}, request ${error.requestId})`;
  return [messageOf(error, command), adviceOn(error), reference].filter(Boolean).join(" ");
}

export function fail(error: unknown, command?: Command): void {
  note(`keyward: ${describeFailure(error, command)}`);
  for (const line of error instanceof UsageError ? error.lines : []) note(line);
  process.exitCode = exitCodeOf(error);
}
