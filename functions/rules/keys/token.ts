import { hash, randomInt } from "node:crypto";
import { crc32 } from "node:zlib";
import { ENVIRONMENTS, type Environment } from "./environment.ts";

const BASE62 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

export const ALPHABETS = {
  base62: BASE62,
  base64url: `${BASE62}_-`,
  base58: BASE62.replace(/[0OIl]/g, ""),
  base36: BASE62.replace(/[A-Z]/g, ""),
  hex: "0123456789abcdef",
} as const;

export interface KeyFormat {
  /** `{env}` stands for `live` or `test`. */
  prefix: string;
  alphabet: keyof typeof ALPHABETS;
  /** Random characters, not counting prefix and checksum. */
  length: number;
  checksum: boolean;
  /** Leading characters kept as `key_prefix`. */
  displayLength: number;
}

export const DEFAULT_KEY_FORMAT: KeyFormat = {
  prefix: "kw_{env}_",
  alphabet: "base62",
  length: 43,
  checksum: true,
  displayLength: 12,
};

export const MAX_TOKEN_LENGTH = 512;
/** An imported bcrypt key is found by this many leading characters. */
export const LOOKUP_PREFIX_LENGTH = 12;
/** A wrong token with a known prefix costs one bcrypt round for each key that shares it. */
export const MOST_KEYS_PER_PREFIX = 16;
export const CHECKSUM_LENGTH = 6;
const MIN_BITS = 128;
const RANDOM_CHARACTERS_SHOWN = 4;
export const MAX_DISPLAY_LENGTH = 64;

/** The CRC32 of the text as six base62 digits, most significant first. */
export function checksumOf(text: string): string {
  let digits = "";
  for (let rest = crc32(text); digits.length < CHECKSUM_LENGTH; rest = Math.floor(rest / 62)) {
    digits = BASE62.charAt(rest % 62) + digits;
  }
  return digits;
}

export function hasValidChecksum(token: string): boolean {
  return checksumOf(token.slice(0, -CHECKSUM_LENGTH)) === token.slice(-CHECKSUM_LENGTH);
}

export function prefixFor(format: KeyFormat, environment: Environment): string {
  return format.prefix.replaceAll("{env}", environment);
}

/** `pick` returns a uniform integer below its argument; `randomInt` has no modulo bias. */
export function generateToken(
  format: KeyFormat,
  environment: Environment,
  pick: (below: number) => number = randomInt,
): string {
  const alphabet = ALPHABETS[format.alphabet];
  let token = prefixFor(format, environment);
  for (let i = 0; i < format.length; i++) token += alphabet.charAt(pick(alphabet.length));
  return format.checksum ? token + checksumOf(token) : token;
}

export function hashToken(token: string): string {
  return hash("sha256", token);
}

/** Names a token by what is stored of it, so every token has an id, whichever release made it. It gives no hash away. */
export function tokenIdOf(storedHash: string): string {
  return hashToken(`id:${storedHash}`).slice(0, 16);
}

/** Whether the text could be a key of any format: visible ASCII, with no comma, since gateways join headers with one. */
export function isPresentable(token: string): boolean {
  return token.length <= MAX_TOKEN_LENGTH && /^[\x21-\x2b\x2d-\x7e]+$/.test(token);
}

/** The source of a regular expression for tokens of this format, without anchors. */
export function tokenPattern(format: KeyFormat): string {
  const prefix = format.prefix.replaceAll(".", "\\.").replaceAll("{env}", "(?:live|test)");
  const checksum = format.checksum ? `[${BASE62}]{${CHECKSUM_LENGTH}}` : "";
  return `${prefix}[${ALPHABETS[format.alphabet]}]{${format.length}}${checksum}`;
}

export function shapeOf(format: KeyFormat): RegExp {
  return new RegExp(`^${tokenPattern(format)}$`);
}

export const DEFAULT_SHAPE: RegExp = shapeOf(DEFAULT_KEY_FORMAT);

/** Half of the random part stays secret. */
function mostShownOf(format: KeyFormat): number {
  return prefixFor(format, "live").length + Math.floor(format.length / 2);
}

/** Fills in what a format leaves out. The default `displayLength` grows with the prefix, or all keys would look the same. */
export function completeKeyFormat({ displayLength, ...given }: Partial<KeyFormat>): KeyFormat {
  const format = { ...DEFAULT_KEY_FORMAT, ...given };
  const wanted = Math.max(format.displayLength, prefixFor(format, "live").length + RANDOM_CHARACTERS_SHOWN);
  return { ...format, displayLength: displayLength ?? Math.min(wanted, mostShownOf(format), MAX_DISPLAY_LENGTH) };
}

/** What is wrong with a format, as `[field, message]`, or undefined. */
export function keyFormatProblem(format: KeyFormat): [keyof KeyFormat, string] | undefined {
  if (!/^(?:[A-Za-z0-9_.-]|\{env\}){0,32}$/.test(format.prefix)) {
    return ["prefix", "may hold up to 32 letters, digits, '_', '.', '-' and {env}"];
  }
  const bitsEach = Math.log2(ALPHABETS[format.alphabet].length);
  if (format.length * bitsEach < MIN_BITS) {
    const least = Math.ceil(MIN_BITS / bitsEach);
    return ["length", `must give at least ${MIN_BITS} bits, which takes ${least} ${format.alphabet} characters`];
  }
  const mostShown = mostShownOf(format);
  if (format.displayLength > mostShown) {
    return ["displayLength", `must be at most ${mostShown}, so that half of the random part stays secret`];
  }
  if (!format.checksum && canLookLikeDefault(format)) {
    return ["checksum", "must be on for tokens of the default shape, which are always refused without one"];
  }
  return undefined;
}

function canLookLikeDefault(format: KeyFormat): boolean {
  return ENVIRONMENTS.some((environment) => DEFAULT_SHAPE.test(generateToken(format, environment, () => 0)));
}

/** Enough of a token to recognise it by, and never more than half of it. */
export function displayPrefix(token: string): string {
  return token.slice(0, Math.min(DEFAULT_KEY_FORMAT.displayLength, Math.floor(token.length / 2)));
}
