import { createHash } from "node:crypto";
import { describe, expect, it } from "vitest";
import { advanceClock } from "../../support/clock.ts";
import { atOnce, collect, outcomeOf, tally, uniqueId, useService } from "../../support/service.ts";
import { scanTable } from "../../support/table.ts";

const service = useService();
const statusesOf = (keys) => Promise.all(keys.map(({ key }) => service.use(key)));

describe("creating", () => {
  it("answers with the whole key and its token, which is never shown again", async () => {
    const { status, body, headers } = await service.call("POST", "/v1/keys", {
      body: { name: "production", scope: { kind: "all" } },
    });
    const { key, ...record } = body;
    expect([status, headers.get("cache-control")]).toEqual([201, "no-store"]);
    expect(key).toMatch(/^kw_live_[0-9A-Za-z]{49}$/);
    expect(record).toEqual({
      id: expect.stringMatching(/^[0-9a-f]{8}-[0-9a-f]{4}-7/),
      account_id: "root",
      name: "production",
      description: null,
      group: null,
      metadata: {},
      key_prefix: key.slice(0, 12),
      environment: "live",
      scope: { kind: "all" },
      role: null,
      status: "active",
      allowed_ips: null,
      rate_limit: null,
      quota: null,
      limits: null,
      prepaid: false,
      created_by: "root",
      managed_by: "root",
      declared_in: null,
      expires_at: null,
      last_used_at: null,
      rotated_at: null,
      revoked_at: null,
      created_at: expect.stringMatching(/^\d{4}-.*Z$/),
      updated_at: record.created_at,
    });
    expect(await service.root.keys.get(record.id)).toEqual(record);
    expect((await service.root.keys.page({ limit: 1 })).data).toEqual([record]);
  });

  it("stores the token's SHA-256, in items that all carry a format version", async () => {
    const { key } = await service.makeKey();
    const items = await scanTable(service.tableUrl);
    expect(items.map(({ pk }) => pk)).toContain(`TOKEN#${createHash("sha256").update(key).digest("hex")}`);
    expect(items.filter(({ v }) => v !== 1)).toEqual([]);
  });

  it("makes test keys that a live authorizer doesn't know", async () => {
    const { key } = await service.makeKey({ environment: "test" });
    expect(key).toMatch(/^kw_test_/);
    expect(await service.use(key)).toBe(401);
    expect((await service.root.keys.verify({ key })).code).toBe("invalid_credentials");
    expect((await service.root.keys.verify({ key, environment: "test" })).valid).toBe(true);
  });

  it("keeps the root key to the management API", async () => {
    expect(await service.use(service.rootKey)).toBe(401);
    expect((await service.root.keys.verify({ key: service.rootKey })).valid).toBe(false);
    expect(await service.root.keys.info()).toMatchObject({ id: "root", role: "admin", scope: { kind: "all" } });
    expect(outcomeOf(await service.call("POST", "/v1/keys/root/revoke"))).toBe("404 key_not_found");
  });
});

describe("editing", () => {
  it("keeps what is absent and clears what is null", async () => {
    const set = {
      description: "d",
      group: "g",
      metadata: { a: 1 },
      role: "viewer",
      allowed_ips: ["10.0.0.0/8"],
      declared_in: "x",
    };
    const limits = {
      rate_limit: { limit: 1, window: "1s" },
      quota: { limit: 1, period: "day" },
      expires_at: "2090-01-01T00:00:00.000Z",
    };
    const { id } = await service.makeKey({ ...set, ...limits });
    expect(await service.root.keys.update(id, { name: "renamed" })).toMatchObject({
      name: "renamed",
      ...set,
      ...limits,
    });
    const cleared = Object.fromEntries(Object.keys({ ...set, ...limits }).map((name) => [name, null]));
    const after = await service.root.keys.update(id, cleared);
    expect(after).toMatchObject({ ...cleared, name: "renamed", metadata: {} });
    expect(after.metadata).toEqual({});
  });

  it("narrows, disables and enables at once, for old tokens too", async () => {
    const old = await service.makeKey({ scopes: ["catalog:write"] });
    const both = [old, await service.root.keys.rotate(old.id)];
    await service.root.keys.update(old.id, { scopes: [] });
    expect(await statusesOf(both)).toEqual([403, 403]);
    expect((await service.root.keys.update(old.id, { disabled: true, scopes: ["catalog:read"] })).status).toBe(
      "disabled",
    );
    expect(await statusesOf(both)).toEqual([401, 401]);
    await service.root.keys.update(old.id, { disabled: false });
    expect(await statusesOf(both)).toEqual([200, 200]);
  });

  it("loses none of several edits made at once", async () => {
    const { id } = await service.makeKey();
    const edits = [{ name: "n" }, { group: "g" }, { description: "d" }, { metadata: { m: 1 } }, { role: "viewer" }];
    await Promise.all(edits.map((edit) => service.root.keys.update(id, edit)));
    expect(await service.root.keys.get(id)).toMatchObject(Object.assign({}, ...edits));
  });
});

describe("rotating", () => {
  it("keeps the id, and ends each earlier token at its own deadline", async () => {
    const first = await service.makeKey();
    const second = await service.root.keys.rotate(first.id);
    const third = await service.root.keys.rotate(first.id, { overlap: "1s" });
    const fourth = await service.root.keys.rotate(first.id, { overlap: "0s" });
    expect(fourth).toMatchObject({ id: first.id, key_prefix: fourth.key.slice(0, 12), rotated_at: expect.any(String) });
    expect(await service.use(third.key)).toBe(401);
    advanceClock(1050);
    expect(await statusesOf([first, second, third, fourth])).toEqual([200, 401, 401, 200]);
  });

  it("never lets a replaced token outlive the expiry that it had, whatever expiry the key gets", async () => {
    const [renewed, edited] = [await service.makeKey(), await service.makeKey()];
    const successors = [await service.root.keys.rotate(renewed.id), await service.root.keys.rotate(edited.id)];
    await Promise.all([renewed, edited].map(({ id }) => service.root.keys.update(id, { expires_in: "3s" })));
    const [latest] = await Promise.all([
      service.root.keys.rotate(renewed.id, { expires_in: "90d" }),
      service.root.keys.update(edited.id, { expires_at: null }),
    ]);
    advanceClock(3000);
    expect(await statusesOf([renewed, successors[0], latest, edited, successors[1]])).toEqual([
      401, 401, 200, 401, 200,
    ]);
  });

  it("keeps ten earlier tokens alive, and ends the oldest beyond that", async () => {
    const tokens = [await service.makeKey()];
    for (let i = 0; i < 11; i++) tokens.push(await service.root.keys.rotate(tokens[0].id));
    expect(await statusesOf(tokens)).toEqual([401, ...Array(11).fill(200)]);
    await service.root.keys.revoke(tokens[0].id);
    expect(tally(await statusesOf(tokens))).toEqual({ 401: 12 });
  });

  it("is the only way to revive an expired key, and leaves its old tokens dead", async () => {
    const first = await service.makeKey();
    const second = await service.root.keys.rotate(first.id);
    await service.expire(first);
    expect((await service.root.keys.get(first.id)).status).toBe("expired");
    for (const body of [{ expires_in: "1d" }, { expires_at: null }]) {
      await expect(service.root.keys.update(first.id, body)).rejects.toThrow(/rotate it with a new expiry/);
    }
    await expect(service.root.keys.rotate(first.id)).rejects.toThrow(/expires_in: is needed/);
    const third = await service.root.keys.rotate(first.id, { expires_in: "1d" });
    expect(await statusesOf([first, second, third])).toEqual([401, 401, 200]);
  });
});

describe("revoking and deleting", () => {
  it("is final, repeatable, and keeps the record until it is deleted", async () => {
    const { id, key } = await service.makeKey();
    const path = `/v1/keys/${id}`;
    expect(outcomeOf(await service.call("DELETE", path))).toBe("409 api_key_not_revoked");
    const revoked = await service.root.keys.revoke(id);
    expect(await service.root.keys.revoke(id)).toEqual(revoked);
    expect(await service.root.keys.get(id)).toMatchObject({ status: "revoked", revoked_at: revoked.revoked_at });
    expect((await service.call("GET", "/demo/catalog", { token: key })).body.error).toBe("invalid_credentials");
    expect(outcomeOf(await service.call("PATCH", path, { body: { disabled: false } }))).toBe("409 api_key_revoked");
    expect(outcomeOf(await service.call("POST", `${path}/rotate`))).toBe("409 api_key_revoked");
    expect((await service.call("DELETE", path)).body).toEqual({ success: true });
    expect(outcomeOf(await service.call("GET", path))).toBe("404 key_not_found");
  });

  it("by force leaves nothing of the key but its audit events and its history", async () => {
    const { id, key } = await service.makeKey({ quota: { limit: 9, period: "total" } });
    await service.root.keys.rotate(id);
    expect(await service.use(key)).toBe(200);
    await service.root.keys.delete(id, { force: true });
    expect(await service.use(key)).toBe(401);
    const left = (await scanTable(service.tableUrl)).filter((item) => JSON.stringify(item).includes(id));
    expect(new Set(left.map(({ pk }) => pk.split("#")[0]))).toEqual(
      new Set(["AUDIT", "KEYAUDIT", "IDEMPOTENCY", "HISTORY", "SEEN"]),
    );
  });
});

describe("an Idempotency-Key", () => {
  it("makes one key of many equal requests, and tells the rest which", async () => {
    const request = {
      body: { name: "once", scopes: [], group: uniqueId() },
      headers: { "Idempotency-Key": uniqueId() },
    };
    const replies = await atOnce(8, () => service.call("POST", "/v1/keys", request));
    expect(tally(replies.map(outcomeOf))).toEqual({ 201: 1, "409 already_done": 7 });
    const keys = await collect(service.root.keys.list({ group: request.body.group }));
    expect(new Set(replies.map(({ body }) => body.id ?? body.key_id))).toEqual(new Set(keys.map(({ id }) => id)));
  });

  it("rotates once, and counts for that key alone", async () => {
    const [one, other] = [await service.makeKey(), await service.makeKey()];
    const rotate = ({ id }) =>
      service.call("POST", `/v1/keys/${id}/rotate`, {
        body: { overlap: "0s" },
        headers: { "idempotency-key": "same" },
      });
    const first = await rotate(one);
    expect((await rotate(one)).body).toMatchObject({ error: "already_done", key_id: one.id });
    expect(await service.use(first.body.key)).toBe(200);
    expect((await rotate(other)).status).toBe(200);
  });

  it("is not used up by a refused request", async () => {
    const headers = { "idempotency-key": uniqueId() };
    const body = { name: "n", scopes: [] };
    expect(
      (await service.call("POST", "/v1/keys", { headers, body: { ...body, expires_at: "2001-01-01T00:00:00Z" } }))
        .status,
    ).toBe(400);
    expect((await service.call("POST", "/v1/keys", { headers, body })).status).toBe(201);
  });
});

describe("verifying", () => {
  it("judges scope, method and address, and fails a bound key when they are left out", async () => {
    const { key, id } = await service.makeKey({ scope: { kind: "read_only" }, allowed_ips: ["2001:db8::/32"] });
    const code = async (more) => (await service.root.keys.verify({ key, ...more })).code;
    const good = { scope: "catalog:read", method: "GET", ip: "2001:db8::1" };
    expect(await service.root.keys.verify({ key, ...good })).toMatchObject({ valid: true, code: "valid", key: { id } });
    expect(await code({ ...good, ip: undefined })).toBe("ip_not_allowed");
    expect(await code({ ...good, ip: "10.0.0.1" })).toBe("ip_not_allowed");
    expect(await code({ ...good, method: undefined })).toBe("insufficient_scope");
    expect(await code({ ...good, scope: "catalog:write" })).toBe("insufficient_scope");
  });

  it("says nothing more of a bad key than that it is bad", async () => {
    const revoked = await service.makeKey();
    await service.root.keys.revoke(revoked.id);
    for (const key of [revoked.key, "", "junk", "é\u0000"]) {
      expect(await service.root.keys.verify({ key })).toEqual({ valid: false, code: "invalid_credentials" });
    }
  });
});

it("gives metadata back as it went in, on every route", async () => {
  const text =
    '{"nested":{"list":[1,null,{"a":false}],"empty":{}},"json":"{\\"a\\":1}","constructor":"c","__proto__":{"p":1},"🔑":"👩‍💻\\ud800"}';
  const withMetadata = (fields) => `${JSON.stringify(fields).slice(0, -1)},"metadata":${text}}`;
  const id = uniqueId();
  const account = await service.call("POST", "/v1/accounts", { body: withMetadata({ id }) });
  const created = await service.call("POST", "/v1/keys", {
    body: withMetadata({ name: "m", scopes: ["catalog:read"], account_id: id }),
  });
  const { key } = created.body;
  const path = `/v1/keys/${created.body.id}`;
  const replies = [
    account,
    created,
    await service.call("GET", `/v1/accounts/${id}`),
    await service.call("GET", "/v1/accounts?limit=1"),
    await service.call("PATCH", `/v1/accounts/${id}`, { body: { name: "renamed" } }),
    await service.call("GET", path),
    await service.call("GET", `/v1/keys?account_id=${id}`),
    await service.call("PATCH", path, { body: withMetadata({ name: "renamed" }) }),
    await service.call("POST", `${path}/rotate`),
    await service.call("GET", "/v1/key/info", { token: key }),
    await service.call("POST", "/v1/keys/verify", { body: { key } }),
  ];
  for (const reply of replies) expect(reply.text).toContain(`"metadata":${text}`);
  expect((await service.call("GET", "/demo/catalog", { token: key })).body.metadata).toBe(text);
});
