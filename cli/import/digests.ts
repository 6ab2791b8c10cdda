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
  /^(?:hmac[_-]?)?(?:md5|sha-?\d{1,3}|sha3[_-]\d+|blake\d\w?|pbkdf2|[bs]crypt|argon2\w{0,2})(?:[_-]sha\d+)?[$:=_.~-]/i,
  /^md5[0-9a-f]{32}$/,
];

/** Without the quotes of SQLite and Python, the line break that Ruby's base64 ends with, and the escapes of COPY and URLs. */
export function unescaped(text: string): string {
  return text
    .replace(/^(?:[xb]?)(['"])(.*)\1$/i, "$2")
    .replace(/(?:\\+n|%0A)+$/i, "")
    .replace(/^\\+x/, "\\x")
    .replace(/%(2B|2F|3D)/gi, (_all, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}

function inHex(text: string): string | undefined {
  const digits = text.replace(/^(?:\\x|0x)/i, "").replace(/(?<=^(?:..[:-])*..)[:-]/g, "");
  if (!/^[0-9a-f]{32,}$/i.test(digits)) return undefined;
  return KINDS_BY_BYTES.get(digits.length / 2) ?? (digits.length > 40 ? SOME_HASH : undefined);
}

function inBase64(text: string): string | undefined {
  if (!/^(?:[A-Za-z0-9+/]+|[\w-]+)={0,2}$/.test(text)) return undefined;
  const bytes = Buffer.from(text, "base64");
  const ofHex = inHex(bytes.toString("latin1"));
  if (ofHex) return `${ofHex}, encoded twice`;
  // Many tokens have the length of some digest. Few also end as an encoder would, and have letters of both cases.
  const isAsEncoded =
    bytes.toString("base64url").at(-1) === text.replace(/=+$/, "").at(-1)?.replace("+", "-").replace("/", "_");
  const isLikely = bytes.length === 32 || (isAsEncoded && /[a-z]/.test(text) && /[A-Z]/.test(text));
  return isLikely ? KINDS_BY_BYTES.get(bytes.length) : undefined;
}

function inBase32(text: string): string | undefined {
  const digits = /^([A-Z2-7]+|[a-z2-7]+)=*$/.exec(text)?.[1] ?? "";
  return { 32: /^(?=.*\d)[A-Z2-7]+$/.test(digits) ? "SHA-1" : undefined, 52: "SHA-256", 103: "SHA-512" }[digits.length];
}

/** The kind of hash that the value looks like, or undefined. */
export function digestKind(given: string): string | undefined {
  if (given.length > 1024) return undefined;
  const text = unescaped(given);
  const whole = inHex(text) ?? inBase64(text) ?? inBase32(text);
  if (whole) return whole;
  if (LABELLED.some((pattern) => pattern.test(text))) return SOME_HASH;
  // A salt may stand beside the hash. Two dots divide a JWT, whose signature is base64.
  const parts = text.split(text.split(".").length === 2 ? /[$:|.]/ : /[$:|]/);
  return parts.some((part) => inHex(part) ?? inBase64(part)) ? "a salted hash" : undefined;
}

/** Plain hex of these lengths could be MD5 or SHA-1, and long hex behind a word any hash. Far more often they are tokens. */
export function isCommonHexToken(text: string): boolean {
  return /^(?:[0-9a-f]{32}|[0-9a-f]{40})$/i.test(text) || (!digestKind(text) && /[0-9a-f]{41}/i.test(text));
}
