/** Finds a row's hash. A token is hashed here, and goes no further. */

import { importedKey } from "../../functions/contract/requests.ts";
import { isObject } from "../../functions/rules/json-values.ts";
import { displayPrefix, hashToken, isPresentable, LOOKUP_PREFIX_LENGTH } from "../../functions/rules/keys/token.ts";
import type { ImportKeyInput } from "../../provider/client/types.ts";
import { SHORTEST_SECRET } from "../commands/secrets-in-arguments.ts";
import { UsageError } from "../terminal/exit-codes.ts";
import { COLUMNS, plainName } from "./columns.ts";
import { digestKind, isCommonHexToken, unescaped } from "./digests.ts";
import type { Row } from "./row.ts";
import type { KeyKind } from "./sources/conventions.ts";
import type { Cell } from "./values.ts";

type Hash = ImportKeyInput["hash"];

export interface Secret {
  hash: Hash;
  key_prefix: string | undefined;
  /** The token itself, or a cell beside the hash that may be it. */
  token?: string;
}

/** How a dashboard shows a token of which it hides a part. */
const MASKED = /\*{3}|#{4}|\.{3}|[…•]|redacted/i;

const IF_TOKEN = "For tokens, use --key-is plaintext or --column plaintext=NAME";

/** In the one spelling that the service stores, so that a key is known however its hash is written. */
export function readHash(text: string): Hash | undefined {
  const algorithm = text.startsWith("$2") ? "bcrypt" : "sha256";
  // PostgreSQL writes bytes as \x and hex, and MySQL as 0x.
  const value = unescaped(text).replace(/^(?:\\x|0x)(?=.{64}$)|^sha-?256[:=](?=.{43})/i, "");
  return importedKey.shape.hash.safeParse({ algorithm, value }).data;
}

/** The cells named `key` or the like that nothing else in their row explains. */
function unexplained(row: Row): Cell[] {
  return (["hash", "plaintext", "algorithm"] as const).some((one) => row.all(one).length > 0) ? [] : row.all("key");
}

/**
 * For a file whose source and user don't say what its column `key` holds. A guess would be dangerous either way: a token
 * taken for a hash is stored as it is, and a hash taken for a token becomes a working key.
 */
export function assertNoDigests(rows: { line: number; row: Row }[]): void {
  for (const [index, { line, row }] of rows.entries()) {
    for (const [name, value] of unexplained(row)) {
      const kind = digestKind(String(value));
      if (isCommonHexToken(String(value))) {
        row.warn(
          `${name} is read as the token. If it is a hash, that hash would work as the key: make sure with --check-token`,
        );
      } else if (kind) {
        const place = rows[index - 1]?.line === line ? `line ${line}, row ${index + 1},` : `line ${line}`;
        throw new UsageError(
          `The column ${name} could hold hashes or tokens: on ${place} it looks like ${kind}. Say which, with --key-is hash or --key-is plaintext.`,
        );
      }
    }
  }
}

function whyNoHash(value: unknown): string {
  const text = typeof value === "string" ? value : "";
  if (/^\$2[aby]\$/.test(text)) return "must be a whole bcrypt hash, with a cost up to 14";
  const kind = digestKind(text);
  if (kind?.startsWith("SHA-256"))
    return "looks like SHA-256 in a spelling that import doesn't read. Export it as plain hex";
  if (!kind) return `must be a SHA-256 hash in hex or base64, or bcrypt. ${IF_TOKEN}`;
  return `looks like ${kind}, a kind of hash that Keyward can't check. It checks only plain SHA-256 and bcrypt, so this key must be issued anew. ${IF_TOKEN}`;
}

function hashIn(row: Row, given: unknown, name: string): Hash {
  const parts = isObject(given) ? given : { value: given, algorithm: row.text("algorithm") };
  const hash = typeof parts.value === "string" ? readHash(parts.value.trim()) : undefined;
  if (!hash) throw new UsageError(`${name} ${whyNoHash(parts.value)}`);
  const stated = parts.algorithm ?? parts.variant;
  if (
    stated !== undefined &&
    !new RegExp(`^${hash.algorithm}(?:hex|base64(?:url)?)?$`).test(plainName(String(stated)))
  ) {
    throw new UsageError(`the algorithm must be sha256 or bcrypt, and be that of ${name}`);
  }
  return hash;
}

function hashed(token: unknown, name: string): Secret {
  if (typeof token === "string" && MASKED.test(token)) {
    throw new UsageError(`${name} is masked, as a dashboard shows it. Export whole tokens, or their hashes`);
  }
  if (typeof token !== "string" || token.length < SHORTEST_SECRET || !isPresentable(token)) {
    throw new UsageError(
      `${name} must be a token of ${SHORTEST_SECRET} to 512 ASCII characters, with no space or comma`,
    );
  }
  return { token, hash: { algorithm: "sha256", value: hashToken(token) }, key_prefix: displayPrefix(token) };
}

/** Of several prefixes, that whose name is listed first. One that the user mapped comes before all. */
function prefixOf(row: Row, hash: Hash): string | undefined {
  const rank = ([name]: Cell): number => (COLUMNS.prefix as readonly string[]).indexOf(plainName(name));
  const [cell] = row.all("prefix").toSorted((a, b) => rank(a) - rank(b));
  const prefix = cell && String(cell[1]).replace(/(?:\.{3}|…|\*).*$/s, "");
  return prefix && hashToken(prefix) === hash.value ? displayPrefix(prefix) : prefix;
}

/** A column `key` beside a hash may be the token, or only its id. */
function tokenBeside(row: Row, hash: Hash): Pick<Secret, "token"> {
  const [name, value] = row.all("plaintext")[0] ?? row.all("key")[0] ?? [];
  const token = String(value ?? "");
  const differs = name && hash.algorithm === "sha256" && hashToken(token) !== hash.value;
  if (differs && row.all("plaintext").length > 0) {
    throw new UsageError(`its hash is not the SHA-256 of ${name}; leave the wrong one out with --ignore-column`);
  }
  row.drop("key");
  if (token.length < SHORTEST_SECRET || readHash(token)?.value === hash.value) return {};
  if (differs)
    row.warn(`its hash is not the SHA-256 of ${name}. If that is the token, it won't work: leave the hash out`);
  return { token };
}

/** `keyKind` is the user's word on the column `key`. Without it, a stated algorithm counts, and then the source's rule. */
export function secretOf(row: Row, keyKind: KeyKind | undefined): Secret {
  const withPrefix = (given: unknown, name: string): Secret => {
    const hash = hashIn(row, given, name);
    const key_prefix = prefixOf(row, hash);
    // A token can have the shape of base64's SHA-256, but a hash doesn't start as its token does.
    if (
      key_prefix &&
      key_prefix.length >= 4 &&
      !/^[0-9a-f]+$/i.test(key_prefix) &&
      String(given).startsWith(key_prefix)
    ) {
      throw new UsageError(`${name} starts with the row's prefix, so it is the token and no hash. ${IF_TOKEN}`);
    }
    // The column may hold whole tokens.
    return { hash, key_prefix: key_prefix?.slice(0, LOOKUP_PREFIX_LENGTH) };
  };
  const stored = row.read("hash", withPrefix);
  if (stored) return { ...stored, ...tokenBeside(row, stored.hash) };
  const plain = row.read("plaintext", hashed);
  if (plain) row.drop("key");
  const isHash = (keyKind ?? (row.all("algorithm").length > 0 ? "hash" : row.layout.source.keyIs)) === "hash";
  const secret = plain ?? row.read("key", isHash ? withPrefix : hashed);
  if (!secret) throw new UsageError("has no hash or key");
  if (!plain && row.layout.speaksOf("hash", "plaintext")) {
    row.warn(
      `it has no hash, so ${row.all("key")[0]?.[0]} is read in its place. If that is only an id, the id would work as the key`,
    );
  }
  if (/x{8}/i.test(secret.token ?? "")) row.warn("its token has a run of x, as one that is masked does");
  return secret;
}
