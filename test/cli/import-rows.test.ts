/** How files and cells are read, with no service. */
import { describe, expect, it } from "vitest";
import { csvRows } from "../../cli/import/csv-rows.ts";
import { jsonRows } from "../../cli/import/json-rows.ts";
import { planImport } from "../../cli/import/plan.ts";
import { hashToken } from "../../functions/keys/token.ts";

const TOKEN = "legacy_0123456789abcdefghij";
const HASH = hashToken(TOKEN);
const DEFAULT_SCOPE = { kind: "read_only" };
const plan = (rows, choices) =>
  planImport(rows, { ignored: [], defaults: { scope: DEFAULT_SCOPE }, ...choices }, Date.UTC(2025, 0));
const planOne = (row, choices) => plan([{ line: 1, cells: Object.entries(row) }], choices)[0];
const only = (resources) => ({ scope: { kind: "restricted", resources } });

describe("a row's cells", () => {
  it.each([
    [{ hash: HASH.toUpperCase() }, { hash: { value: HASH }, scope: DEFAULT_SCOPE, disabled: false }],
    [{ hash: `\\x${HASH}` }, { hash: { value: HASH } }],
    [{ hash: { algorithm: "sha256", value: HASH } }, { hash: { value: HASH } }],
    [{ key_prefix: TOKEN }, { key_prefix: TOKEN.slice(0, 12) }],
    [{ Enabled: "f" }, { disabled: true }],
    [{ is_active: 0 }, { disabled: true }],
    [{ enabled: true, status: "Suspended" }, { disabled: true }],
    [{ revoked: "false", deleted_at: "\\N" }, { disabled: false }],
    [{ expires: 4073544000 }, { expires_at: "2099-01-31T12:00:00.000Z" }],
    [{ expires: "4073544000000" }, { expires_at: "2099-01-31T12:00:00.000Z" }],
    [{ "Expires At": "2099-01-31 14:00:00.000000+02" }, { expires_at: "2099-01-31T12:00:00.000Z" }],
    [{ expires_at: "2099-01-31" }, { expires_at: "2099-01-31T00:00:00.000Z" }],
    [{ permissions: ["documents.read", "a.b:write"] }, only({ documents: ["read"], "a.b": ["write"] })],
    [{ scopes: "{a:read,b:read}" }, only({ a: ["read"], b: ["read"] })],
    [{ scope: "full" }, { scope: { kind: "all" } }],
    [{ ratelimits: [{ name: "r", limit: 5, duration: 1500 }] }, { rate_limit: { limit: 5, window: "2s" } }],
    [
      { rate_limit: "0/1h", quota: "9/day" },
      { rate_limit: { limit: 0, window: "1h" }, quota: { limit: 9 } },
    ],
    [{ enabled: "0.0" }, { disabled: true }],
    [{ Notes: "for the shop" }, { metadata: { notes: "for the shop" } }],
    [{ remaining: 0 }, { quota: { limit: 0, period: "total" } }],
    [{ credits: { remaining: 1, refill: { interval: "daily", amount: 7 } } }, { quota: { limit: 7, period: "day" } }],
    [{ refill_amount: 7, refill_day: null }, { quota: { limit: 7, period: "day" } }],
    [{ identity: { id: "i", externalId: "u" } }, { metadata: { external_id: "u" } }],
  ])("reads %j", (cells, key) => {
    expect(planOne({ hash: HASH, ...cells }).key).toMatchObject(key);
  });

  it.each([[[]], ["[]"], ["{}"], [{}]])("takes the permissions %j to grant nothing", (permissions) => {
    expect(planOne({ hash: HASH, permissions }).key.scope).toEqual(only({}).scope);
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
    [{ expires_at: "2099-02-30" }, "failed", "expires_at must be a time"],
    [{ expires: "4.07E+12" }, "failed", "expires must be a time"],
    [{ remaining: "1.000" }, "failed", "plain digits"],
    [{ rateLimitMax: 5 }, "failed", "both its size and its window"],
    [{ ratelimits: [{ limit: 1 }, { limit: 2 }] }, "failed", "2 limits"],
    [{ identity: { ratelimits: [{ limit: 1 }] } }, "failed", "identity has rate limits"],
    [{ refillAmount: 5, refillInterval: 3_600_000 }, "failed", "daily or monthly"],
    [{ credits: { amount: 5 } }, "failed", "credits"],
    [{ permissions: "documents.*" }, "failed", "permissions must be resource:action"],
    [{ allowed_ips: "everywhere" }, "failed", "allowed_ips"],
    [{ environment: "staging" }, "failed", "environment"],
    [{ algorithm: "sha3-256" }, "failed", "algorithm must be"],
    [{ hash: HASH.slice(0, 40) }, "failed", "hash must be a SHA-256"],
    [{ hash: `$2b$12$${"a".repeat(53)}`, start: "short" }, "failed", "first 12 characters"],
    [{ hash: "", plaintext: TOKEN, name: TOKEN }, "failed", "another column"],
  ])("sends nothing for %j", (cells, status, cause) => {
    const { key, outcome } = planOne({ hash: HASH, ...cells });
    expect([key, outcome]).toEqual([undefined, { status, message: expect.stringContaining(cause) }]);
  });

  it("never takes a missing scope for full", () => {
    expect(planOne({ hash: HASH }, { defaults: {} }).outcome.message).toContain("--scope");
  });

  it.each(["banned", "role"])("stops at the column %s, unless it is empty or ignored", (name) => {
    expect(() => planOne({ hash: HASH, [name]: "admin" })).toThrow(`--ignore-column ${name}`);
    const plain = planOne({ hash: HASH });
    expect(planOne({ hash: HASH, [name]: "" })).toEqual(plain);
    expect(planOne({ hash: HASH, [name]: "admin" }, { ignored: [name.toUpperCase()] })).toEqual(plain);
  });

  it("doesn't guess whether a key column holds hashes", () => {
    expect(planOne({ key: TOKEN }).hash).toBe(HASH);
    expect(() => planOne({ key: HASH })).toThrow("--key-is");
    expect(planOne({ key: HASH }, { keyKind: "hash" }).hash).toBe(HASH);
    expect(planOne({ key: HASH }, { keyKind: "plaintext" }).hash).toBe(hashToken(HASH));
    expect(planOne({ key: TOKEN, rateLimitEnabled: false }).outcome.status).toBe("failed");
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
    expect(() => jsonRows('[\n{"key":1},\n{"key":2}\n')).toThrow("is not valid JSON");
  });
});
