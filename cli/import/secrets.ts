/** Finds a row's hash. A token is hashed here, and goes no further. */

import { importedKey } from "../../functions/contract/requests.ts";
import { isObject } from "../../functions/keys/objects.ts";
import { displayPrefix, hashToken, isPresentable } from "../../functions/keys/token.ts";
import type { ImportKeyInput } from "../../provider/client/types.ts";
import { SHORTEST_SECRET } from "../arguments.ts";
import { UsageError } from "../exit.ts";
import { API_GATEWAY_MARKS, BETTER_AUTH_MARKS, plainName } from "./columns.ts";
import type { Row } from "./row.ts";

export type KeyKind = "hash" | "plaintext";
type Hash = ImportKeyInput["hash"];

export interface Secret {
  hash: Hash;
  key_prefix: string | undefined;
  /** Set when the file gave the token itself. */
  token?: string;
}

/** In the one spelling that the service stores, so that a key is known however its hash is written. */
function readHash(text: string): Hash | undefined {
  const algorithm = text.startsWith("$2") ? "bcrypt" : "sha256";
  // PostgreSQL writes bytes as \x and hex.
  return importedKey.shape.hash.safeParse({ algorithm, value: text.replace(/^\\x/, "") }).data;
}

/**
 * What a column named `key` holds, judged once for the file. A guess would be dangerous either way: a token taken for a
 * hash is stored as it is, and a hash taken for a token becomes a working key.
 */
export function keyKindOf(rows: Row[]): KeyKind {
  const has = (names: string[]): boolean => rows.some((row) => names.some((name) => row.cells.has(name)));
  if (has(API_GATEWAY_MARKS)) return "plaintext";
  if (has([...BETTER_AUTH_MARKS, "algorithm", "hashalgorithm"])) return "hash";
  const cells = rows.flatMap((row) => (row.all("hash").length > 0 ? [] : row.all("key")));
  const hashLike = cells.find(([, value]) => /^\$\w+\$/.test(String(value)) || readHash(String(value)));
  if (!hashLike) return "plaintext";
  throw new UsageError(
    `The column ${hashLike[0]} could hold hashes or tokens. Say which, with --key-is hash or --key-is plaintext.`,
  );
}

function hashIn(row: Row, given: unknown, name: string): Hash {
  const parts = isObject(given) ? given : { value: given, algorithm: row.text("algorithm") };
  const hash = typeof parts.value === "string" ? readHash(parts.value.trim()) : undefined;
  if (!hash) throw new UsageError(`${name} must be a SHA-256 hash in hex or base64, or bcrypt with a cost up to 14`);
  const stated = parts.algorithm ?? parts.variant;
  if (stated !== undefined && !plainName(String(stated)).startsWith(hash.algorithm)) {
    throw new UsageError(`the algorithm must be sha256 or bcrypt, and be that of ${name}`);
  }
  return hash;
}

function hashed(token: unknown, name: string): Secret {
  if (typeof token !== "string" || token.length < SHORTEST_SECRET || !isPresentable(token)) {
    throw new UsageError(
      `${name} must be a token of ${SHORTEST_SECRET} to 512 ASCII characters, with no space or comma`,
    );
  }
  return { token, hash: { algorithm: "sha256", value: hashToken(token) }, key_prefix: displayPrefix(token) };
}

export function secretOf(row: Row, keyKind: KeyKind): Secret {
  const withPrefix = (given: unknown, name: string): Secret => ({
    hash: hashIn(row, given, name),
    key_prefix: row.all("prefix").map(([, shown]) => String(shown).replace(/(?:\.{3}|…|\*+)$/, ""))[0],
  });
  const secret =
    row.read("hash", withPrefix) ??
    row.read("plaintext", hashed) ??
    row.read("key", keyKind === "hash" ? withPrefix : hashed);
  if (!secret) throw new UsageError("has no hash or key");
  return secret;
}
