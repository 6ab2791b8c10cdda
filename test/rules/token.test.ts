import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  ALPHABETS,
  checksumOf,
  DEFAULT_KEY_FORMAT,
  generateToken,
  hashToken,
  hasValidChecksum,
  isPresentable,
  shapeOf,
} from "../../functions/rules/keys/token.ts";
import { keyFormat, resolveSettings } from "../../functions/rules/settings/settings.ts";
import { tally } from "../support/service.ts";

const format = (given) => resolveSettings(keyFormat, given);

describe("fixed vectors, computed with Python's zlib and hashlib", () => {
  it.each([
    [
      "live",
      () => 0,
      "kw_live_00000000000000000000000000000000000000000000AwA6B",
      "ac122b588fd89c163a254e9c25d5c233a1761730e0be581bad84f95bdefb0952",
    ],
    [
      "test",
      (i) => i,
      "kw_test_0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefg3YMP92",
      "4588fbf65ebe1d3a1115ccff8beb029b7423c7ad0293ad5303af073eaa65b036",
    ],
    [
      "live",
      () => 61,
      "kw_live_zzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzzz1xJrja",
      "4331da3c2ba766080c1187f7b28a879dcf6f7e1e7d0ec2aace1b6adc40879172",
    ],
  ])("makes the %s token %#", (environment, digit, token, hash) => {
    let position = 0;
    expect(generateToken(DEFAULT_KEY_FORMAT, environment, () => digit(position++))).toBe(token);
    expect(hashToken(token)).toBe(hash);
  });

  it("pads a checksum to six characters", () => {
    expect([checksumOf("123456789"), checksumOf("")]).toEqual(["3jZRME", "000000"]);
  });
});

describe("key formats", () => {
  it.each([
    [undefined, /^kw_test_[0-9A-Za-z]{49}$/],
    [{ prefix: "shbx_", alphabet: "base64url", length: 64, checksum: false }, /^shbx_[\w-]{64}$/],
    [{ prefix: "ck-", length: 32, checksum: false, displayLength: 7 }, /^ck-[0-9A-Za-z]{32}$/],
    [{ prefix: "sk-", length: 48, checksum: false }, /^sk-[0-9A-Za-z]{48}$/],
    [{ prefix: "shp_svc_", length: 72, checksum: false }, /^shp_svc_[0-9A-Za-z]{72}$/],
    [{ prefix: "ck_{env}_", alphabet: "hex", length: 32 }, /^ck_test_[0-9a-f]{32}[0-9A-Za-z]{6}$/],
  ])("expresses %j", (given, shape) => {
    const token = generateToken(format(given), "test");
    expect(token).toMatch(shape);
    expect(token).toMatch(shapeOf(format(given)));
  });

  it.each([
    [{ length: 21 }, /length: must give at least 128 bits, which takes 22/],
    [{ alphabet: "hex", length: 31 }, /128 bits/],
    [{ prefix: "a b" }, /prefix/],
    [{ alphabet: "base64" }, /alphabet/],
    [{ displayLength: 40 }, /displayLength/],
    [{ length: 49, checksum: false }, /checksum: must be on/],
    [{ lenght: 50 }, /lenght: is not a known field/],
  ])("refuses %j", (given, message) => {
    expect(() => format(given)).toThrow(message);
  });

  it.each([
    [{}, 12],
    [{ prefix: "ck_" }, 12],
    [{ prefix: "acme_{env}_" }, 14],
    [{ prefix: "acme_platform_{env}_" }, 23],
    [{ prefix: "x".repeat(32), length: 22 }, 36],
    [{ prefix: "", length: 22 }, 11],
    [{ prefix: "{env}".repeat(32) }, 64],
    [{ prefix: "acme_platform_", displayLength: 12 }, 12],
  ])("shows, of %j, %i characters", (given, displayLength) => {
    expect(format(given).displayLength).toBe(displayLength);
    expect(format(format(given))).toEqual(format(given));
  });

  it("makes presentable tokens of its own shape, whatever the format", () => {
    const formats = fc.record({
      prefix: fc.stringMatching(/^[a-z._-]{0,8}(\{env\})?_$/),
      alphabet: fc.constantFrom(...Object.keys(ALPHABETS)),
      length: fc.integer({ min: 32, max: 256 }),
      checksum: fc.boolean(),
    });
    fc.assert(
      fc.property(formats, (given) => {
        const token = generateToken(format(given), "live");
        expect(isPresentable(token) && shapeOf(format(given)).test(token)).toBe(true);
        if (given.checksum) expect(hasValidChecksum(token)).toBe(true);
      }),
    );
  });
});

it("notices any one mistyped character", () => {
  const token = generateToken(DEFAULT_KEY_FORMAT, "live");
  for (let at = 0; at < token.length; at++) {
    const typos = [...ALPHABETS.base62]
      .filter((char) => char !== token[at])
      .map((char) => token.slice(0, at) + char + token.slice(at + 1));
    expect(typos.filter(hasValidChecksum)).toEqual([]);
  }
});

it("draws every character about equally often", () => {
  const drawn = Array.from({ length: 10_000 }, () => generateToken(DEFAULT_KEY_FORMAT, "live").slice(8, -6)).join("");
  const counts = Object.values(tally(drawn));
  // A byte modulo 62 would favour eight characters by a quarter. Chance alone stays within a few hundredths.
  expect(counts).toHaveLength(62);
  expect(Math.max(...counts) / Math.min(...counts)).toBeLessThan(1.18);
});
