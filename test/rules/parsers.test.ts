import { BlockList } from "node:net";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Cursors } from "../../functions/api/cursors.ts";
import { readRequest } from "../../functions/authorizer/gateway-request.ts";
import { presentedKey } from "../../functions/check/find-credential.ts";
import { addressesFitWithin, allowsAddress, isAddressRange } from "../../functions/rules/keys/allowed-ips.ts";
import { isAmbiguousPath, isRouteKey, matchTemplate } from "../../functions/rules/routes/routes.ts";
import * as field from "../../functions/rules/settings/shared-schemas.ts";
import { parseDuration } from "../../functions/rules/time.ts";
import { readJson } from "../../functions/runtime/text.ts";
import { EVENTS } from "../support/events.ts";

const holds = (...parts) => fc.assert(fc.property(...parts));

describe("durations", () => {
  it("are a whole number times its unit", () => {
    holds(
      fc.nat(36_500),
      fc.constantFrom(["s", 1], ["m", 60], ["h", 3600], ["d", 86_400]),
      (number, [unit, seconds]) => {
        expect(parseDuration(`${number}${unit}`)).toBe(number * seconds * 1000);
      },
    );
  });

  it.each(["", "30", "1.5h", "-1s", "1w", "1M", "1h30m", " 1s", "1s\n", "1e3s", "36501d"])("refuse %j", (text) => {
    expect(parseDuration(text)).toBeUndefined();
  });
});

describe("times", () => {
  it("keep their instant in any offset", () => {
    holds(fc.integer({ min: 0, max: 4e12 }), fc.integer({ min: -12, max: 14 }), (ms, hours) => {
      const offset = `${hours < 0 ? "-" : "+"}${String(Math.abs(hours)).padStart(2, "0")}:00`;
      const local = new Date(ms + hours * 3_600_000).toISOString().replace("Z", offset);
      expect(field.instant.parse(local)).toBe(new Date(ms).toISOString());
    });
  });

  it.each(["2030-01-01T00:00:00", "2030-01-01", "2030-02-30T00:00:00Z", "tomorrow", "9999-12-31T23:59:59-10:00"])(
    "refuse %j",
    (text) => {
      expect(field.instant.safeParse(text).success).toBe(false);
    },
  );
});

describe("addresses", () => {
  it("agree with Node's own BlockList", () => {
    const near = fc.tuple(fc.ipV4(), fc.nat(255)).map(([ip, last]) => [ip, ip.replace(/\d+$/, last)]);
    holds(fc.oneof(near, fc.tuple(fc.ipV4(), fc.ipV4())), fc.nat(32), ([base, source], bits) => {
      const list = new BlockList();
      list.addSubnet(base, bits);
      for (const spelling of [source, `${source}:443`, `::ffff:${source}`]) {
        expect(allowsAddress([`${base}/${bits}`], spelling)).toBe(list.check(source));
      }
    });
  });

  it.each([
    [["2001:db8::/32"], "2001:DB8:0:0::1", true],
    [["2001:db8::/32"], "[2001:db8::1]:443", true],
    [["2001:db8::/32"], "2001:db9::1", false],
    [["::ffff:10.0.0.0/104"], "10.1.2.3", true],
    [["0.0.0.0/0"], "::1", false],
    [["::/0"], "10.0.0.1", false],
    [["10.0.0.1"], "::10.0.0.1", false],
    [["0.0.0.0/0"], "test-invoke-source-ip", false],
    [["0.0.0.0/0"], undefined, false],
    [null, undefined, true],
  ])("%j allows %s: %s", (ranges, source, expected) => {
    expect(allowsAddress(ranges, source)).toBe(expected);
  });

  it.each([
    "10.1",
    "010.0.0.1",
    "0x7f.0.0.1",
    "10.0.0.0/33",
    "10.0.0.0/",
    "10.0.0.0/08",
    "::/129",
    "fe80::1%eth0",
    "localhost",
    "",
  ])("refuse %j", (text) => {
    expect(isAddressRange(text)).toBe(false);
  });

  it("never throw", () => {
    holds(fc.oneof(fc.string(), fc.stringMatching(/^[0-9a-f:./[\]]{0,30}$/)), (text) => {
      expect(allowsAddress(["192.0.2.255"], text) && isAddressRange(text)).toBe(text === "192.0.2.255");
    });
  });

  it("fit within wider ranges only", () => {
    expect(addressesFitWithin(["10.1.0.0/16", "10.2.3.4"], ["10.0.0.0/8"])).toBe(true);
    expect(addressesFitWithin(["10.0.0.0/7"], ["10.0.0.0/8"])).toBe(false);
    expect(addressesFitWithin(null, ["10.0.0.0/8"])).toBe(false);
  });
});

describe("credentials in headers", () => {
  const tokens = fc.stringMatching(/^[\w-]{1,60}$/);
  const anyCase = (text) => fc.mixedCase(fc.constant(text));
  const spaces = fc.stringMatching(/^[ \t]{0,3}$/);

  it("are found in any case and spacing", () => {
    holds(
      tokens,
      anyCase("authorization"),
      anyCase("bearer"),
      anyCase("x-api-key"),
      spaces,
      (token, name, scheme, other, gap) => {
        expect(presentedKey({ headers: { [name]: `${gap}${scheme} ${gap}${token}${gap}` } }).token).toBe(token);
        expect(presentedKey({ headers: { [other]: `${gap}${token}${gap}` } }).token).toBe(token);
      },
    );
  });

  it("are refused when they differ, however the gateway passes them", () => {
    holds(fc.uniqueArray(tokens, { minLength: 2, maxLength: 2 }), ([a, b]) => {
      for (const event of [
        { headers: { authorization: `Bearer ${a}`, "x-api-key": b } },
        { headers: { authorization: `Bearer ${a},Bearer ${b}` } },
        { headers: { "x-api-key": a, "X-Api-Key": b } },
        { headers: { "x-api-key": b }, multiValueHeaders: { "x-api-key": [a, b] } },
      ]) {
        expect(presentedKey(event)).toEqual({ reason: "conflicting_keys" });
      }
    });
  });

  it("pass over other schemes, and missing maps", () => {
    expect(presentedKey({ headers: { authorization: "Basic dTpw", "x-api-key": "k" } }).token).toBe("k");
    expect(presentedKey({ headers: { authorization: "Basic dTpw" } })).toEqual({ reason: "no_key" });
    expect(presentedKey({ headers: null, multiValueHeaders: null })).toEqual({ reason: "no_key" });
  });
});

describe("routes and paths", () => {
  const segments = fc.array(fc.stringMatching(/^[a-z:*]{1,6}$/), { minLength: 1, maxLength: 5 });

  it("prefer a literal to a parameter to a greedy one", () => {
    holds(segments, (parts) => {
      const path = `/${parts.join("/")}`;
      const [greedy, withParameter] = ["/{proxy+}", `/${[...parts.slice(0, -1), "{id}"].join("/")}`];
      expect(matchTemplate([greedy, withParameter, path], path).template).toBe(path);
      expect(matchTemplate([greedy, withParameter], path)).toEqual({
        template: withParameter,
        parameters: { id: parts.at(-1) },
      });
      expect(matchTemplate([greedy], path).parameters).toEqual({ proxy: parts.join("/") });
      expect(matchTemplate([withParameter], `${path}/more`)).toBeUndefined();
    });
  });

  it("call a path plain only if decoding and cleaning it leave its segments in place", () => {
    const pieces = fc.constantFrom("/", "/", "a", ".", "..", "%2e", "%2F", "%5c", "%25", "\\", "%20", "%61");
    holds(fc.array(pieces, { maxLength: 8 }), (parts) => {
      const path = `/${parts.join("")}`;
      fc.pre(!isAmbiguousPath(path));
      expect(new URL(decodeURIComponent(path).replaceAll(" ", "%20"), "http://host").pathname).toBe(path);
    });
  });

  it("never let the caller's path into the policy's resource", () => {
    holds(fc.string({ unit: "binary" }), (path) => {
      const { stageArn } = readRequest(EVENTS.restToken("k", { path: `/${path}` }), {});
      expect(stageArn).toBe("arn:aws:execute-api:eu-west-1:123456789012:abc123/prod/*");
    });
  });

  it.each(["get /a", "GET a", "GET /a/", "GET /a/*", "GET /{proxy+}/b", "GET /a?b", "/a", "$disconnect"])(
    "refuse the route %j",
    (text) => {
      expect(isRouteKey(text)).toBe(false);
    },
  );
});

describe("JSON", () => {
  it("reads the same in UTF-8 and UTF-16, with a byte-order mark", () => {
    holds(fc.json({ stringUnit: "grapheme" }), (text) => {
      const little = Buffer.from(`\ufeff${text}`, "utf16le");
      for (const bytes of [Buffer.from(text), Buffer.from(`\ufeff${text}`), little, Buffer.from(little).swap16()]) {
        expect(readJson(bytes)).toEqual({ value: JSON.parse(text) });
      }
    });
  });

  it("never quotes what it can't read", () => {
    holds(fc.string(), (text) => {
      expect(readJson(Buffer.from(`${text}{"key": secret`)).problem).toMatch(
        /^is not valid JSON( \(line \d+, column \d+\))?$/,
      );
    });
  });
});

it("takes back only the cursors that it gave for that list", () => {
  const cursors = new Cursors("secret");
  holds(fc.uuid(), fc.string({ minLength: 1 }), (position, junk) => {
    const cursor = cursors.cursorAt("list", position);
    expect(cursors.positionOf("list", cursor)).toBe(position);
    for (const forged of [junk, cursor + junk, junk + cursor])
      expect(() => cursors.positionOf("list", forged)).toThrow(/cursor/);
    expect(() => cursors.positionOf("other", cursor)).toThrow(/cursor/);
  });
});
