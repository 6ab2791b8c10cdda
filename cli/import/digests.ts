/** Whether a value could be a hash, of any usual kind and spelling. Read as a token, a hash would become a working key. */

const KINDS_BY_BYTES = new Map([
  [16, "MD5"],
  [20, "SHA-1"],
  [28, "SHA-224"],
  [32, "SHA-256"],
  [48, "SHA-384"],
  [64, "SHA-512"],
]);
const SOME_HASH = "PBKDF2 or another hash";

/** `$argon2id$…`, LDAP's `{SSHA}…`, ASP.NET's and MySQL's own, and a name such as `sha512:` or `pbkdf2_sha256$`. */
const LABELLED = [
  /^\$[\w-]+\$/,
  /^\{[\w-]+\}./,
  /^AQAAAA[A-Za-z0-9+/]{70,}=*$/,
  /^\*[0-9a-f]{40}$/i,
  /^(?:hmac[_-]?)?(?:md5|sha-?\d{1,3}|sha3[_-]\d+|blake\d\w?|pbkdf2|[bs]crypt|argon2\w{0,2})(?:[_-]sha\d+)?[$:=_.-]/i,
];

function inHex(text: string): string | undefined {
  const digits = text.replace(/^(?:\\x|0x)/i, "").replace(/(?<=^(?:..[:-])*..)[:-]/g, "");
  if (digits.length < 32 || !/^(?:[0-9a-f]{2})+$/i.test(digits)) return undefined;
  return KINDS_BY_BYTES.get(digits.length / 2) ?? (digits.length > 40 ? SOME_HASH : undefined);
}

function inBase64(text: string): string | undefined {
  if (!/^(?:[A-Za-z0-9+/]+|[\w-]+)={0,2}$/.test(text)) return undefined;
  const bytes = Buffer.from(text, "base64");
  // Many tokens have the length of some digest. Few also end as an encoder would, and have letters of both cases.
  const isAsEncoded =
    bytes.toString("base64url").at(-1) === text.replace(/=+$/, "").at(-1)?.replace("+", "-").replace("/", "_");
  const isLikely = bytes.length === 32 || (isAsEncoded && /[a-z]/.test(text) && /[A-Z]/.test(text));
  return isLikely ? KINDS_BY_BYTES.get(bytes.length) : undefined;
}

function inBase32(text: string): string | undefined {
  const digits = /^([A-Z2-7]+|[a-z2-7]+)=*$/.exec(text)?.[1] ?? "";
  return { 52: "SHA-256", 103: "SHA-512" }[digits.length];
}

/** The kind of hash that the value looks like, or undefined. */
export function digestKind(text: string): string | undefined {
  if (text.length > 1024) return undefined;
  const whole = inHex(text) ?? inBase64(text) ?? inBase32(text);
  if (whole) return whole;
  if (LABELLED.some((pattern) => pattern.test(text))) return SOME_HASH;
  // A salt may stand beside the hash. Dots also divide a JWT, whose signature is base64.
  const isSalted =
    (/[$:|]/.test(text) && text.split(/[$:|]/).some((part) => inHex(part) ?? inBase64(part))) ||
    (text.includes(".") && text.split(".").some((part) => part.length > 40 && inHex(part)));
  return isSalted ? "a salted hash" : undefined;
}

/** These could be MD5 or SHA-1, but are far more often tokens. */
export function isCommonHexToken(text: string): boolean {
  return /^(?:[0-9a-f]{32}|[0-9a-f]{40})$/i.test(text);
}
