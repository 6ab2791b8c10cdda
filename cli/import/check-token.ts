/** `--check-token`: a hash with a pepper, or of only part of its token, looks like any other until a token is tried. */
import bcrypt from "bcryptjs";
import { hashToken, LOOKUP_PREFIX_LENGTH, MOST_KEYS_PER_PREFIX } from "../../functions/rules/keys/token.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import type { Planned } from "./plan.ts";
import { readHash } from "./secrets.ts";

function rowWith(plan: Planned[], sha256: string | undefined): Planned | undefined {
  return plan.find(({ secret }) => secret && secret.hash.value === sha256);
}

function bcryptRow(plan: Planned[], token: string): Planned | undefined {
  const prefix = token.slice(0, LOOKUP_PREFIX_LENGTH);
  return plan
    .filter(({ secret }) => secret?.hash.algorithm === "bcrypt" && secret.key_prefix === prefix)
    .slice(0, MOST_KEYS_PER_PREFIX)
    .find(({ secret }) => bcrypt.compareSync(token, secret?.hash.value ?? ""));
}

function likelyCause(plan: Planned[], token: string): string {
  const parts = [...token.matchAll(/[^A-Za-z0-9]/g)].flatMap(({ index }) => [
    token.slice(0, index),
    token.slice(index + 1),
  ]);
  const partial = parts.map((part) => rowWith(plan, hashToken(part))).find(Boolean);
  if (partial) return `Line ${partial.line} has the hash of only a part of it, and Keyward checks a whole token.`;
  const asHash = rowWith(plan, readHash(token)?.value);
  if (asHash)
    return `Line ${asHash.line} has the token itself, which was read as a hash. Use --key-is plaintext or --column plaintext=NAME.`;
  const asToken = plan.find(({ secret }) => secret?.token && readHash(secret.token)?.value === hashToken(token));
  if (asToken)
    return `Line ${asToken.line} has its hash, which was read as a token. Use --key-is hash or --column hash=NAME.`;
  const unread = plan.find(({ secret, outcome }) => !secret && outcome?.status === "failed");
  const unreadable = unread && ` Some rows couldn't be read, such as line ${unread.line}: ${unread.outcome?.message}.`;
  return `The hashes may have a salt or a pepper, which Keyward can't check, or the key may not be in the file.${unreadable ?? ""}`;
}

/** The row that would let this token in. */
export function rowOfToken(plan: Planned[], token: string): Planned {
  const row = rowWith(plan, hashToken(token)) ?? bcryptRow(plan, token);
  if (row?.outcome) {
    throw new UsageError(
      `Nothing was sent: the token matches line ${row.line}, which would not go in: ${row.outcome.message}.`,
    );
  }
  if (row) return row;
  throw new UsageError(`Nothing was sent: no row matches the token of --check-token. ${likelyCause(plan, token)}`);
}
