/** A hash never becomes a token, and a token is never stored. */
import { createHash, pbkdf2Sync } from "node:crypto";
import bcrypt from "bcryptjs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { rowOfToken } from "../../../cli/import/check-token.ts";
import { hashToken } from "../../../functions/rules/keys/token.ts";
import { TokenSpotter } from "../../../functions/rules/keys/tokens-in-imported-fields.ts";
import { HASH, plan, planOne, rowsOf, saying, TOKEN } from "./planning.ts";

const digest = (kind, encoding, text = TOKEN) => createHash(kind).update(text).digest(encoding);
const BCRYPT = { hash: bcrypt.hashSync(TOKEN, 4), key_prefix: TOKEN.slice(0, 12) };

describe("a column named key", () => {
  it("stops the import for a digest of any usual kind and spelling", () => {
    const kinds = fc.constantFrom("md5", "sha1", "sha224", "sha256", "sha384", "sha512", "sha3-256", "blake2b512");
    const spellings = fc.constantFrom(
      (bytes) => bytes.toString("base64"),
      (bytes) => bytes.toString("base64url"),
      (bytes) => `\\x${bytes.toString("hex")}`,
      (bytes) => `0x${bytes.toString("hex").toUpperCase()}`,
      (bytes) => bytes.toString("hex").match(/../g).join(":"),
      (bytes) => `NaCl$${bytes.toString("hex")}`,
      (bytes) => `${bytes.toString("base64")}:NaCl`,
      (bytes) => `\\\\x${bytes.toString("hex")}`,
      (bytes) => `X'${bytes.toString("hex")}'`,
      (bytes) => `${bytes.toString("base64")}\\n`,
      (bytes) => encodeURIComponent(bytes.toString("base64")),
      (bytes) => btoa(bytes.toString("hex")),
      (bytes) => `NaCl.${bytes.toString("base64url")}`,
      (bytes) => `sha256~${bytes.toString("base64url")}`,
      (bytes) => `sha512-${bytes.toString("base64")}`,
    );
    const property = fc.property(kinds, spellings, fc.string(), (kind, spell, text) => {
      expect(() => planOne({ key: spell(digest(kind, undefined, text)) })).toThrow("--key-is");
    });
    fc.assert(property, { seed: 15, numRuns: 500 });
  });

  it.each([
    HASH,
    HASH.slice(1),
    digest("sha512", "hex"),
    pbkdf2Sync(TOKEN, "salt", 1, 50, "sha256").toString("hex"),
    BCRYPT.hash,
    "$argon2id$v=19$m=16,t=2,p=1$c2FsdHNhbHQ$aGFzaGhhc2g",
    "pbkdf2_sha256$600000$salt$aGFzaGhhc2g=",
    "scrypt:32768:8:1$salt$00ff",
    "{SSHA}aGFzaGhhc2hzYWx0",
    "A2".repeat(26),
  ])("stops it for %s, whichever familiar names stand beside it", (api_key) => {
    for (const more of [{}, { last_updated_date: "2024-01-01" }, { reference_id: "r" }, { rateLimitEnabled: false }]) {
      expect(() => plan(rowsOf({ api_key: TOKEN, ...more }, { api_key, ...more }))).toThrow(/on line 2 .*--key-is/);
    }
  });

  it("is what the user says, or a hash beside a stated algorithm", () => {
    expect(planOne({ key: HASH }, { keyKind: "hash" }).key.hash.value).toBe(HASH);
    expect(planOne({ key: HASH, algorithm: "SHA-256" }).key.hash.value).toBe(HASH);
    expect(planOne({ key: HASH, algorithm: "sha256" }, { from: "kong" }).key.hash.value).toBe(HASH);
    expect(planOne({ key: HASH }, { keyKind: "plaintext" }).key.hash.value).toBe(hashToken(HASH));
    expect(planOne({ key: digest("sha512", "hex") }, { keyKind: "hash" }).outcome.message).toContain("can't check");
  });

  it.each([
    [TOKEN, []],
    [`sk_${HASH}`, saying("--check-token")],
    ["3f2b8c1e-7a4d-4e0b-9c55-0d1e2f3a4b5c", []],
    [`eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJhIn0.${digest("sha256", "base64url")}`, []],
    [HASH.slice(0, 32), saying("--check-token")],
    [HASH.slice(0, 40), saying("--check-token")],
  ])("holds the token %s", (key, warnings) => {
    expect(planOne({ key })).toMatchObject({ key: { hash: { value: hashToken(key) } }, warnings });
  });
});

describe.each([
  ["its SHA-256", { hash: HASH }],
  ["its bcrypt hash", BCRYPT],
  ["the token", { plaintext: TOKEN }],
])("given %s, a token in another cell", (_what, secret) => {
  it.each([
    { name: TOKEN },
    { description: `curl -H 'Authorization: Bearer ${TOKEN}'` },
    { description: `See https://example.com/hook?a=1&key=${TOKEN}#top, or ask.` },
    { meta: JSON.stringify({ a: [{ b: JSON.stringify({ c: TOKEN }) }] }) },
    { meta: { [TOKEN]: true } },
    { identity: { externalId: TOKEN } },
    { scopes: `${TOKEN}:read` },
    { limits: { [TOKEN]: { limit: 1, period: "day" } } },
  ])("fails its row, and isn't repeated: %j", (cells) => {
    const { key, outcome } = planOne({ ...secret, ...cells });
    expect([key, outcome.status]).toEqual([undefined, "failed"]);
    expect(outcome.message).not.toContain(TOKEN);
  });

  it("is left out of a column that is kept unasked, also in another row", () => {
    const other = { hash: hashToken("another"), id: `was:${TOKEN}`, owner: "o" };
    for (const row of plan(rowsOf({ ...secret, id: TOKEN, owner: "o" }, other))) {
      expect([row.key.metadata, row.dropped, row.warnings]).toEqual([
        { owner: "o" },
        ["id"],
        saying("id holds a token"),
      ]);
    }
  });

  it("is not suspected in a prefix as it is shown", () => {
    expect(planOne({ ...secret, name: `${TOKEN.slice(0, 12)}...ghij` }).key).toBeDefined();
  });
});

it("finds a token that the file has, even glued to a word of another row", () => {
  for (const holder of [{ key: TOKEN }, { hash: hashToken("peppered"), key: TOKEN }]) {
    const [, other] = plan(rowsOf(holder, { hash: hashToken("another"), description: `replaces${TOKEN}now` }));
    expect(other.outcome.message).toContain("stored as its description");
  }
});

it("spots a token of any characters between any of the usual separators", () => {
  const tokens = fc.stringMatching(/^[\w+/.|-]{16,60}={0,2}$/);
  const around = fc.constantFrom("", " ", '"', "'", "=", ":", ";", ",", "&");
  const property = fc.property(tokens, around, around, (token, before, after) => {
    const spotter = new TokenSpotter([{ algorithm: "sha256", value: hashToken(token) }]);
    const text = `${before && `a${before}`}${token}${after && `${after}b`}`;
    expect([spotter.isIn({ a: [text] }), spotter.isIn(text.replace(token, token.slice(1, -3)))]).toEqual([true, false]);
  });
  fc.assert(property, { seed: 15, numRuns: 300 });
});

describe("--check-token", () => {
  it.each([{ hash: HASH }, BCRYPT, { key: TOKEN }])("finds its row", (row) => {
    expect(rowOfToken(plan(rowsOf({ hash: hashToken("another") }, row)), TOKEN).line).toBe(2);
  });

  it.each([
    [{ hash: HASH }, `17|${TOKEN}`, {}, "only a part"],
    [{ hash: hashToken(`pepper${TOKEN}`) }, TOKEN, {}, "pepper"],
    [{ ...BCRYPT, key_prefix: "another_pref" }, TOKEN, {}, "no row matches"],
    [{ hash: HASH, revoked: true }, TOKEN, {}, "would not go in: revoked is set"],
    [{ hash: HASH }, HASH, {}, "read as a hash"],
    [{ key: HASH }, TOKEN, { keyKind: "plaintext" }, "read as a token"],
    [{ hash: digest("sha512", "hex") }, TOKEN, {}, "line 1: hash looks like SHA-512"],
  ])("says why %j doesn't match", (row, token, choices, cause) => {
    expect(() => rowOfToken(plan(rowsOf(row), choices), token)).toThrow(cause);
  });
});
