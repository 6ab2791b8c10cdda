/** Each source is known by its whole layout, and read by its own rules. */
import { describe, expect, it, vi } from "vitest";
import { jsonRows } from "../../../cli/import/json-rows.ts";
import { hashToken } from "../../../functions/rules/keys/token.ts";
import { DEFAULT_SCOPE, HASH, plan, planOne, saying, scopedTo, TOKEN } from "./planning.ts";

const ROWS = {
  unkey: { keyId: "k", start: "lega", enabled: true, createdAt: 1, plaintext: TOKEN, permissions: ["a.read"] },
  "better-auth": {
    ...{ key: Buffer.from(HASH, "hex").toString("base64url"), referenceId: "u", permissions: '{"a":["read"]}' },
    ...{ enabled: 1, rateLimitEnabled: 1, rateLimitTimeWindow: 1000, rateLimitMax: 5, requestCount: 0 },
  },
  "api-gateway": { id: "a", value: TOKEN, enabled: true, createdDate: 1, lastUpdatedDate: 1, stageKeys: [] },
  kong: { id: "a", key: TOKEN, consumer: { id: "c" }, created_at: 1, tags: null, ttl: null },
  dynamodb: { keyHash: { S: HASH } },
};
const from = (source, more, choices) => planOne({ ...ROWS[source], ...more }, choices);
const failsWith = (cause) => ({ outcome: { status: "failed", message: expect.stringContaining(cause) } });

it.each(Object.keys(ROWS))("knows a row of %s", (source) => {
  expect(from(source)).toMatchObject({ source, key: { hash: { value: HASH } }, warnings: [] });
});

it.each([
  { key: TOKEN, referenceId: "u", rateLimitEnabled: false, lastRequest: null },
  { id: "a", value: TOKEN, enabled: true, createdDate: 1, lastUpdatedDate: 1 },
  { name: "n", key: TOKEN, usagePlanIds: "", owner: "o" },
  { id: "a", type: "", value: TOKEN },
  { id: "a", key: TOKEN, created_at: 1, tags: null, consumer: "", owner: "o" },
  { id: "a", hash: HASH, key_auth_id: "" },
])("takes %j for the user's own table", (row) => expect(planOne(row).source).toBe("table"));

it("reads a part of a layout by its source's rules once --from names it", () => {
  expect(planOne({ value: HASH, enabled: 1 }, { from: "api-gateway" }).key.hash.value).toBe(hashToken(HASH));
  expect(planOne({ key: HASH }, { from: "better-auth" }).key.hash.value).toBe(HASH);
  expect(planOne({ key: TOKEN }, { from: "dynamodb", mapped: new Map() })).toMatchObject(
    failsWith("not in DynamoDB's JSON"),
  );
});

describe("Unkey", () => {
  const limit = (name, autoApply) => ({ id: "rl", name, limit: 2, duration: 60_000, autoApply });
  const rule = { limit: 2, window: "1m" };

  it("counts a limit without autoApply only where it is named", () => {
    const { key, warnings } = from("unkey", { ratelimits: [limit("all", true), limit("Big_Exports", false)] });
    expect([key.rate_limit, key.limits]).toEqual([rule, { "big-exports": { ...rule, only_when_named: true } }]);
    expect(warnings).toEqual(saying("renamed", "only where a route"));
    const both = from("unkey", { ratelimits: [limit("a", true), limit("b", 1)] }).key;
    expect([both.rate_limit, both.limits]).toEqual([null, { a: rule, b: rule }]);
    expect(from("unkey", { ratelimits: [limit("a_b", false), limit("a-b", false)] })).toMatchObject(
      failsWith("one name"),
    );
  });

  it("warns of a key that had no permissions, and takes none for a wildcard", () => {
    expect(from("unkey", { permissions: undefined })).toMatchObject({
      key: { scope: DEFAULT_SCOPE },
      warnings: saying("passed no check"),
    });
    for (const word of ["*", "a.*", "full"])
      expect(from("unkey", { permissions: [word] })).toMatchObject(failsWith("stands for others"));
  });

  it("fails a hash whose migration is pending, unless its key has ended", () => {
    const row = { id: "k", key_auth_id: "", hash: HASH, start: "", workspace_id: "w", pending_migration_id: "m" };
    expect(planOne(row)).toMatchObject(failsWith("pending migration"));
    expect(planOne({ ...row, deleted_at_m: 1714694470000 }).outcome.status).toBe("skipped");
    expect(planOne({ ...row, pending_migration_id: "NULL" }).key).toBeDefined();
  });
});

describe("better-auth", () => {
  it.each([
    [{}, { rate_limit: { limit: 5, window: "1s" }, ...scopedTo({ a: ["read"] }) }],
    [{ rateLimitEnabled: null }, { rate_limit: { limit: 5 } }],
    [{ rateLimitEnabled: 0 }, { rate_limit: null }],
    [{ rateLimitMax: null }, { rate_limit: null }],
    [{ refillAmount: 9, refillInterval: 3_600_000, remaining: null }, { quota: null }],
    [{ refillAmount: 9, refillInterval: null, remaining: 4 }, { quota: { limit: 4, period: "total" } }],
    [{ refillAmount: 9, refillInterval: 604_800_000, remaining: 0 }, { quota: { limit: 9, period: "week" } }],
  ])("applies to %j what its plugin did", (cells, key) => expect(from("better-auth", cells).key).toMatchObject(key));

  it("never stores a token of a table whose hashing was off", () => {
    for (const key of ["aZ".repeat(32), `aZ${"x1".repeat(20)}0`]) {
      expect(from("better-auth", { key, start: key.slice(0, 6) })).toMatchObject(failsWith("--key-is plaintext"));
      expect(from("better-auth", { key }, { keyKind: "plaintext" }).key.hash.value).toBe(hashToken(key));
    }
  });
});

it("API Gateway: warns that a usage plan's list doesn't say whether a key is enabled", () => {
  for (const ignored of [[], ["type"]]) {
    const row = planOne({ id: "a", type: "API_KEY", value: TOKEN }, { ignored });
    expect(row).toMatchObject({ source: "api-gateway", warnings: saying("whether the key is enabled") });
  }
});

it("Kong: keeps the consumer, and ends a key by its ttl", () => {
  expect(from("kong", { tags: ["t"] }).key.metadata).toEqual({ source_id: "a", consumer_id: "c", tags: ["t"] });
  expect(from("kong", { ttl: 60 })).toMatchObject({
    key: { expires_at: "2025-01-01T00:01:00.000Z" },
    warnings: saying("outlives"),
  });
  expect(from("kong", { ttl: 0 }).outcome.status).toBe("skipped");
  const stored = {
    id: "a",
    key: TOKEN,
    consumer_id: "c",
    created_at: 1,
    tags: "{}",
    ttl: "2030-01-01 00:00:00+00",
    ws_id: "w",
  };
  expect(planOne(stored)).toMatchObject({ key: { expires_at: "2030-01-01T00:00:00.000Z" }, warnings: [] });
});

it("DynamoDB: reads every type, from a scan and from an export", () => {
  const item = {
    hash: { B: Buffer.from(HASH, "hex").toString("base64") },
    ...{
      enabled: { BOOL: false },
      scopes: { SS: ["a:read"] },
      expires: { N: "4073544000" },
      revoked_at: { NULL: true },
    },
    meta: { M: { n: { L: [{ N: "1.5" }, { N: "12345678901234567890" }] }, S: { NS: ["2"] } } },
  };
  const key = {
    hash: { value: HASH },
    disabled: true,
    expires_at: "2099-01-31T12:00:00.000Z",
    ...scopedTo({ a: ["read"] }),
  };
  for (const file of [{ Items: [item], Count: 1 }, { Item: item }]) {
    expect(plan(jsonRows(JSON.stringify(file)))[0].key).toMatchObject({
      ...key,
      metadata: { n: [1.5, "12345678901234567890"], S: [2] },
    });
  }
});

it("DynamoDB: fails a damaged item alone", () => {
  const rows = plan(jsonRows(`${JSON.stringify({ Item: ROWS.dynamodb })}\n{"Item":{"keyHash":"bare"}}`));
  expect(rows).toMatchObject([{ key: { hash: { value: HASH } } }, failsWith("not in DynamoDB's JSON")]);
});

it.each([
  [{ data: [], next: "/key-auths?offset=a" }, 1],
  [{ data: [], next: null }, 0],
  [{ data: [], pagination: { hasMore: true } }, 1],
  [{ data: [], pagination: { hasMore: false, cursor: "c" } }, 0],
  [{ items: [], NextToken: "t" }, 1],
  [{ Items: [], LastEvaluatedKey: { pk: { S: "a" } } }, 1],
])("tells whether %j has more pages", (page, warnings) => {
  const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  jsonRows(JSON.stringify(page));
  jsonRows(`{"data":[],"next":"a"}\n${JSON.stringify(page)}`);
  const said = write.mock.calls.filter(([text]) => text.includes("other pages"));
  write.mockRestore();
  expect(said).toHaveLength(2 * warnings);
});
