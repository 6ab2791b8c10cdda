/** How files and cells are read, with no service. */
import { describe, expect, it } from "vitest";
import { csvRows } from "../../../cli/import/csv-rows.ts";
import { jsonRows } from "../../../cli/import/json-rows.ts";
import { mappingOf } from "../../../cli/import/layout.ts";
import { DEFAULT_SCOPE, HASH, plan, planOne, saying, scopedTo, TOKEN } from "./planning.ts";

describe("a row's cells", () => {
  it.each([
    [{ hash: HASH.toUpperCase() }, { hash: { value: HASH }, scope: DEFAULT_SCOPE }],
    [{ hash: `\\x${HASH}` }, { hash: { value: HASH } }],
    [{ hash: { algorithm: "sha256", value: HASH } }, { hash: { value: HASH } }],
    [{ key_prefix: TOKEN }, { key_prefix: TOKEN.slice(0, 12) }],
    [{ Enabled: "f" }, { disabled: true }],
    [{ is_active: 0 }, { disabled: true }],
    [{ enabled: true, status: "Suspended" }, { disabled: true }],
    [{ revoked: "false", deleted_at: "\\N", enabled: "t" }, { disabled: false }],
    [{ hash: `\\\\x${HASH}` }, { hash: { value: HASH } }],
    [{ hash: `sha256:${HASH}` }, { hash: { value: HASH } }],
    [{ expires: "infinity", revoked_at: "0001-01-01T00:00:00Z" }, { expires_at: null }],
    [{ expires: "0000-00-00 00:00:00", deleted_at: "0001-01-01 00:00:00 +0000 UTC" }, { expires_at: null }],
    [{ expires_in: "90d", created_at: "2024-12-01" }, { expires_at: "2025-03-01T00:00:00.000Z" }],
    [
      { expires_in: 172800, created_at: "2024-12-31", expires: "2030-01-01" },
      { expires_at: "2025-01-02T00:00:00.000Z" },
    ],
    [{ tags: '{prod,"eu west","a\\"b"}' }, { metadata: { tags: ["prod", "eu west", 'a"b'] } }],
    [{ scopes: "{*}" }, { scope: { kind: "all" } }],
    [{ scopes: "a:*,admin:read,list:read" }, scopedTo({ a: ["admin"], admin: ["read"], list: ["read"] })],
    [{ permissions: { a: "*" } }, scopedTo({ a: ["admin"] })],
    [{ limits: '{"burst":{"limit":1,"window":"1s"}}' }, { limits: { burst: { limit: 1 } } }],
    [{ expires: 4073544000 }, { expires_at: "2099-01-31T12:00:00.000Z" }],
    [{ expires: "4073544000000" }, { expires_at: "2099-01-31T12:00:00.000Z" }],
    [{ "Expires At": "2099-01-31 14:00:00.000000+02" }, { expires_at: "2099-01-31T12:00:00.000Z" }],
    [{ expires_at: "2099-01-31" }, { expires_at: "2099-01-31T00:00:00.000Z" }],
    [{ permissions: ["documents.read", "a.b:update"] }, scopedTo({ documents: ["read"], "a.b": ["update"] })],
    [{ scopes: "{a:read,b:read}" }, scopedTo({ a: ["read"], b: ["read"] })],
    [{ scope: "full" }, { scope: { kind: "all" } }],
    [{ ratelimits: [{ name: "r", limit: 5, duration: 1500 }] }, { rate_limit: { limit: 5, window: "2s" } }],
    [
      { rate_limit: "0/1h", quota: "9/day" },
      { rate_limit: { limit: 0, window: "1h" }, quota: { limit: 9 } },
    ],
    [
      { rate_limit: "5/24H", quota: "9/MONTH" },
      { rate_limit: { window: "24h" }, quota: { period: "month" } },
    ],
    [{ expires_in: "never", created_at: "2024-01-01" }, { expires_at: null }],
    [{ enabled: "0.0" }, { disabled: true }],
    [{ remaining: 0 }, { quota: { limit: 0, period: "total" } }],
    [{ identity: { id: "i", externalId: "u" } }, { metadata: { external_id: "u" } }],
  ])("reads %j", (cells, key) => {
    expect(planOne({ hash: HASH, ...cells })).toMatchObject({ key, warnings: [] });
  });

  it.each([
    ...[[], "[]", "{}", {}].map((permissions) => [{ permissions }, scopedTo({}), "can do nothing"]),
    [{ scopes: "" }, { scope: DEFAULT_SCOPE }, "gets --scope"],
    [{ scopes: "a:write" }, scopedTo({ a: ["write"] }), "write also grants"],
    [{ allowed_ips: "{}" }, { allowed_ips: null }, "from any address"],
    [{ expires_in: "1d" }, { expires_in: "86400s" }, "counts from now"],
    [{ revoked_at: "2031-01-01" }, { expires_at: "2031-01-01T00:00:00.000Z" }, "still to come"],
    [{ is_active: "NULL" }, { disabled: false }, "imported as enabled"],
    [{ api_key: `${TOKEN}-other` }, { hash: { value: HASH } }, "not the SHA-256 of api_key"],
    [{ hash: "", api_key: TOKEN }, { hash: { value: HASH } }, "the id would work"],
    [{ Notes: "pays late" }, { metadata: null }, "--column metadata=Notes"],
    [{ roles: "a" }, { metadata: { roles: "a" } }, "NOT enforced"],
    [
      { credits: { remaining: 1, refill: { interval: "daily", amount: 7 } } },
      { quota: { limit: 7, period: "day" } },
      "starts full",
    ],
    [{ refill_amount: 7, refill_day: null }, { quota: { limit: 7, period: "day" } }, "starts full"],
    [{ refill_amount: 7, refill_day: 1, remaining: null }, { quota: null }, "gets no quota"],
  ])("reads %j with a warning", (cells, key, warning) => {
    expect(planOne({ hash: HASH, ...cells })).toMatchObject({ key, warnings: saying(warning) });
  });

  it.each([
    [{ status: "REVOKED" }, "skipped", "revoked"],
    [{ is_deleted: 1 }, "skipped", "is_deleted"],
    [{ expires: 1600000000 }, "skipped", "expired at 2020-09-13"],
    [{ enabled: "maybe" }, "failed", "enabled must be true or false"],
    [{ enabled: true, active: false }, "failed", "differ"],
    [{ status: "pending" }, "failed", "status must be"],
    [{ revoked_at: "last week" }, "failed", "revoked_at must be"],
    [{ expires_at: "01/02/2099" }, "failed", "expires_at must be a time"],
    [{ expires_at: "2099-02-30" }, "failed", "expires_at names a day that doesn't exist"],
    [{ expires: "4.07E+12" }, "failed", "expires must be a time"],
    [{ remaining: "1.000" }, "failed", "plain digits"],
    [{ rateLimitMax: 5 }, "failed", "both its size and its window"],
    [{ ratelimits: [{ limit: 1 }, { limit: 2 }] }, "failed", "each needs a name"],
    [{ identity: { ratelimits: [{ limit: 1 }] } }, "failed", "identity has rate limits"],
    [{ refillAmount: 5, refillInterval: 3_600_000 }, "failed", "daily, weekly or monthly"],
    [{ credits: { amount: 5 } }, "failed", "credits"],
    [{ permissions: "*.read" }, "failed", "permissions must be resource:action"],
    ...["read:admin", "write:repo", "admin:org", "read:*", { read: ["users"] }].map((scopes) => [
      { scopes },
      "failed",
      "action first",
    ]),
    [{ expires_in: "30d", created_at: "2024-01-01" }, "skipped", "expired at 2024-01-31"],
    [{ expires_in: "30d", created_at: "last week" }, "failed", "created_at must be a time"],
    ...[0, "0", "0.0", "00", "0s", "0d", -1, "-1.0", -3600, "-1s"].flatMap((zero) => [
      [{ expires_in: zero, created_at: "2024-01-01" }, "failed", "may mean never or already ended"],
      [{ expires_in: zero }, "failed", "may mean never or already ended"],
      [{ expires_at: zero }, "failed", "may mean never or already ended"],
    ]),
    ...["expires_in", "expires_at", "remaining", "credits", "quota", "rate_limit", "limits"].flatMap((column) =>
      [false, -1].map((value) => [{ [column]: value }, "failed", column]),
    ),
    ...["credits", "quota", "rate_limit", "limits"].map((column) => [{ [column]: 0 }, "failed", column]),
    [{ refill_amount: 0 }, "failed", "may mean no limit or no requests"],
    [{ expires_in: 86_400_000, created_at: "2024-01-01" }, "failed", "seconds, milliseconds or a time"],
    [{ expires_in: 1_704_067_201 }, "failed", "seconds, milliseconds or a time"],
    [{ expires_in: "1M" }, "failed", "write a month as 30d"],
    [{ rate_limit: "1000/1M" }, "failed", "minutes or months"],
    [{ quota: "1000/M" }, "failed", "minutes or months"],
    [{ rate_limit: { limit: 1, window: "1M" } }, "failed", "write a month as 30d"],
    ...[0, 60, 1800, 3600, 86_400].map((ratelimit_duration) => [
      { ratelimit_limit: 5, ratelimit_duration },
      "failed",
      "seconds or milliseconds",
    ]),
    [{ expires: "1970-01-01 00:00:00" }, "failed", "may mean never"],
    [{ hash: "", key: "sk_live_********************abcd" }, "failed", "masked"],
    [{ plaintext: `${TOKEN}x` }, "failed", "not the SHA-256 of plaintext"],
    [{ algorithm: "sha256-hmac" }, "failed", "algorithm must be"],
    [{ meta: `${"[".repeat(50_000)}${"]".repeat(50_000)}` }, "failed", "deep"],
    [{ allowed_ips: "everywhere" }, "failed", "allowed_ips"],
    [{ environment: "staging" }, "failed", "environment"],
    [{ algorithm: "sha3-256" }, "failed", "algorithm must be"],
    [{ hash: HASH.slice(0, 40) }, "failed", "hash looks like SHA-1, a kind of hash that Keyward can't check"],
    [{ hash: "abc" }, "failed", "hash must be a SHA-256"],
    [{ hash: `$2b$12$${"a".repeat(53)}`, start: "short" }, "failed", "first 12 characters"],
  ])("sends nothing for %j", (cells, status, cause) => {
    const { key, outcome } = planOne({ hash: HASH, ...cells });
    expect([key, outcome]).toEqual([undefined, { status, message: expect.stringContaining(cause) }]);
  });

  it("takes a short window for milliseconds where the source is known to", () => {
    const { key } = planOne({ hash: HASH, ratelimit_limit: 5, ratelimit_duration: 500 }, { from: "unkey" });
    expect(key.rate_limit).toEqual({ limit: 5, window: "1s" });
  });

  it("never takes a missing scope for full", () => {
    expect(planOne({ hash: HASH }, { defaults: {} }).outcome.message).toContain("--scope");
  });

  it.each(["banned", "role"])("stops at the column %s, unless it is empty or ignored", (name) => {
    expect(() => planOne({ hash: HASH, [name]: "admin" })).toThrow(`--ignore-column ${name}`);
    const { key } = planOne({ hash: HASH });
    expect(planOne({ hash: HASH, [name]: "" })).toMatchObject({ key, dropped: [] });
    expect(planOne({ hash: HASH, [name]: "admin" }, { ignored: [name.toUpperCase()] })).toMatchObject({
      key,
      dropped: [name],
    });
  });

  it("warns when a column that restricts is left out", () => {
    const row = { hash: HASH, name: "n", expires_at: "2030-01-01" };
    expect(planOne(row, { ignored: ["name", "expires_at"] }).warnings).toEqual(saying("expires_at is left out"));
  });

  it("reads the columns that --column maps, and refuses a mapping that can't be meant", () => {
    const row = { "Secret Digest": HASH, Banned: "yes", notes: "[VIP] a", tier: "gold", customer: "acme" };
    const pairs = ["hash=secret_digest", "disabled=banned", "metadata=notes", "metadata=tier", "account_id=customer"];
    const key = {
      hash: { value: HASH },
      disabled: true,
      account_id: "acme",
      metadata: { notes: "[VIP] a", tier: "gold" },
    };
    expect(planOne(row, { mapped: mappingOf(pairs) })).toMatchObject({ key, warnings: [] });
    expect(() => planOne(row, { mapped: mappingOf([...pairs, "name=title"]) })).toThrow("title, which is not a column");
    for (const pair of ["role=tier", "hash", "hash="]) expect(() => mappingOf([pair])).toThrow("--column must be");
  });

  it("imports a repeated key once, and not at all if its rows disagree", () => {
    const statuses = (last) =>
      plan(csvRows(`hash,name,revoked\n${HASH},a,0\n${HASH},b,${last}`)).map(({ outcome }) => outcome?.status);
    expect(statuses(0)).toEqual([undefined, "skipped"]);
    expect(statuses(1)).toEqual(["failed", "failed"]);
  });
});

describe("lines", () => {
  const linesOf = (rows) => rows.map(({ line, problem }) => (problem ? `${line}!` : line)).join(" ");

  it("are counted in CSV past a title, blank rows and cells with line breaks", () => {
    const text = 'sep=;\nKeys\n\nkey;name;enabled\na;"x\ny";1\n\n;;\nb;cut short\nkey;name;enabled\nc;z;1;\nd;z;1;more';
    expect(linesOf(csvRows(text))).toBe("5 9! 11 12!");
    expect(() => csvRows(`key,name\na,b\n${TOKEN},"open\nc,d`)).toThrow(/^The row on line 3 has a quote/);
    expect(() => csvRows('key,name,enabled\na,"open,1\nb,"shut",1')).toThrow("line 2 has a quote");
    expect(csvRows('key,name\na,5" disk')[0].cells[1]).toEqual(["name", '5" disk']);
    expect(() => csvRows("key,Enabled,enabled\na,1,0")).toThrow("twice");
    expect(csvRows("key,usagePlanIds,name\na,'p,q',n")[0].cells[1]).toEqual(["usagePlanIds", "p,q"]);
  });

  it("are counted in JSON and JSON Lines", () => {
    expect(linesOf(jsonRows('\n[\n{"a":"[,\\"{",\n"b":[1,\n2]},\n\n7, {}\n]'))).toBe("3 7! 7");
    expect(linesOf(jsonRows('{"warnings":[\n"w"],\n"items":[\n{},\n{}]}'))).toBe("4 5");
    expect(linesOf(jsonRows('{"key":\n{"key":1}\n\n{"key":2}\n[3]'))).toBe("1! 2 4 5!");
    expect(() => jsonRows('[\n{"key":1},\n{"key":2}\n')).toThrow("is not valid JSON (line ");
    expect(() => jsonRows(`[\n{"a":1},\n{"a":2},\n{"key": ${TOKEN}},\n{}\n]`)).toThrow(
      /^The file is not valid JSON \(line 4\)\.$/,
    );
  });
});
