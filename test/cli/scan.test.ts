import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import bcrypt from "bcryptjs";
import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import { Finder } from "../../cli/scan/finder.ts";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken } from "../../functions/rules/keys/token.ts";
import { waitForRealTime } from "../support/clock.ts";
import { startProxy } from "../support/proxy.ts";
import { collect, useService } from "../support/service.ts";
import { commandFor, folderWith } from "./keyward.ts";

const token = generateToken(DEFAULT_KEY_FORMAT, "live");
const prefix = token.slice(0, 12);
const lookAlike = token.slice(0, -1) + (token.endsWith("0") ? "1" : "0");

describe("scan, with no service", () => {
  const keyward = commandFor({});

  it("finds tokens in any encoding, glued to anything, and prints none whole", async () => {
    const wide = Buffer.from(`\ufeff上\r\nKEY=${token}\r\n`, "utf16le");
    const cwd = folderWith({
      ".env": `# ${lookAlike}\nKEY=${token}\n`,
      binary: Buffer.concat([Buffer.from([0, 255, 128]), Buffer.from(token), Buffer.from([0])]),
      glued: `abc${token}xyz\nkw_live_abc${token}${token}`,
      large: `${"a line of no interest\n".repeat(500_000)}${token}`,
      utf16be: Buffer.from(wide).swap16(),
      utf16le: wide,
      "utf16le-unmarked": Buffer.from(token, "utf16le"),
    });
    const { code, stdout, stderr } = await keyward("scan", { cwd });
    const places = ".env:2 binary:1 glued:1 glued:2 glued:2 large:500001 utf16be:2 utf16le:2 utf16le-unmarked:1";
    expect(stdout).toBe(`${places.split(" ").map((place) => `./${place}: ${prefix}…\n`)}`.replaceAll(",", ""));
    expect([code, stderr]).toEqual([1, "Found 1 token in 7 files.\n"]);
  });

  it("finds the same however the stream is cut", async () => {
    const parts = fc.array(fc.constantFrom(token, lookAlike, "\n", "kw_live_", "x".repeat(300)), { maxLength: 25 });
    const property = fc.asyncProperty(parts, fc.integer({ min: 1, max: 700 }), async (pieces, size) => {
      const chunks = (pieces.join("").match(new RegExp(`.{1,${size}}`, "gs")) ?? []).map((text) => Buffer.from(text));
      const lineOf = (index) => pieces.slice(0, index).join("").split("\n").length;
      const expected = pieces.flatMap((piece, index) =>
        piece === token ? [{ token, prefix, line: lineOf(index) }] : [],
      );
      expect(await collect(new Finder([DEFAULT_KEY_FORMAT]).find(chunks))).toEqual(expected);
    });
    await fc.assert(property, { seed: 6, numRuns: 200 });
  });

  it("finds tokens in base64: in a Kubernetes Secret, in a Docker login within one, and in a URL", async () => {
    const base64 = (text, kind = "base64") => Buffer.from(text).toString(kind);
    const login = base64(JSON.stringify({ auths: { r: { auth: base64(`user:${token}`) } } }));
    const cwd = folderWith({
      "secret.yaml": `kind: Secret\ndata:\n  key: ${base64(token)}\n  other: ${base64(lookAlike)}\n  login: ${login}\n`,
      url: `https://example.com/a/${base64(`??>>${token}`, "base64url")}?b`,
    });
    const { code, stdout } = await keyward("scan", { cwd });
    const places = ["secret.yaml:3", "secret.yaml:5", "url:1"];
    expect([code, stdout]).toEqual([1, places.map((place) => `./${place}: ${prefix}… in base64\n`).join("")]);
  });

  it("finds each once in base64 at any alignment and line length, however the stream is cut", async () => {
    const format = { ...DEFAULT_KEY_FORMAT, prefix: "", length: 22, checksum: false, displayLength: 4 };
    const [sizes, wraps] = [
      fc.integer({ min: 0, max: 6000 }),
      fc.constantFrom("", "\n", "\r\n    ", "\\n", "\n+", "\n+  ", "\n# "),
    ];
    const tokens = fc.constantFrom(token, generateToken(format, "live"));
    const property = fc.asyncProperty(
      tokens,
      sizes,
      sizes,
      wraps,
      fc.nat(3),
      async (one, before, size, wrap, glued) => {
        const encoded = Buffer.from(`${" ".repeat(before)}${one}${" ".repeat(size)}`).toString("base64");
        const text = `a: ${"/".repeat(glued)}${encoded.match(/.{1,64}/g).join(wrap)}`;
        const chunks = text.match(new RegExp(`.{1,${size + 200}}`, "gs")).map((part) => Buffer.from(part));
        const line = wrap.includes("\n") ? 1 + Math.floor((before * 4) / 3 / 64) : 1;
        const found = await collect(new Finder([DEFAULT_KEY_FORMAT, format]).find(chunks));
        expect(found.filter((sighting) => sighting.token === one)).toMatchObject([{ line, encoding: "base64" }]);
      },
    );
    await fc.assert(property, { seed: 15, numRuns: 200 });
  });

  it("walks folders without following links, and reads what it is given by name", async () => {
    const outside = folderWith({ secret: token });
    const cwd = folderWith({ clean: lookAlike });
    mkdirSync(join(cwd, "a/b"), { recursive: true });
    symlinkSync(cwd, join(cwd, "a/b/loop"));
    symlinkSync(outside, join(cwd, "out"));
    expect(await keyward("scan .", { cwd })).toEqual({
      code: 0,
      stdout: "",
      stderr: "Found 0 tokens in 1 file. Did not follow 2 symbolic links.\n",
    });
    writeFileSync(join(cwd, "a/b", token), token);
    expect(await keyward.json("scan a out -", { cwd, input: `\n${token}`, code: 1 })).toEqual([
      { file: `a/b/${prefix}…`, line: 1, prefix },
      { file: "out/secret", line: 1, prefix },
      { file: "-", line: 2, prefix },
    ]);
  });

  it("doesn't call a path clean that it couldn't read, or let a file's name command the runner", async () => {
    const cwd = folderWith({ "::error::x": token });
    expect(await keyward("scan missing", { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("ENOENT"),
    });
    expect((await keyward("scan ::error::x", { cwd })).stdout).toBe(`\\u003a:error::x:1: ${prefix}…\n`);
  });

  it("finds custom formats when told of them", async () => {
    const format = { prefix: "ck-", length: 32, checksum: false, displayLength: 7 };
    const custom = generateToken({ ...DEFAULT_KEY_FORMAT, ...format }, "live");
    const input = `"${custom}"\n${custom}longer\n${token}`;
    expect(await keyward.json(`scan - --key-format ${JSON.stringify(format)}`, { input, code: 1 })).toEqual([
      { file: "-", line: 1, prefix: custom.slice(0, 7) },
      { file: "-", line: 3, prefix },
    ]);
    const { code, stderr } = await keyward('scan - --key-format {"length":3}');
    expect([code, stderr]).toEqual([2, expect.stringContaining("length: must give at least 128 bits")]);
  });
});

describe.each([
  ["says how it matched", (body) => body],
  [
    "doesn't say how it matched, as in release 0.2",
    (body) => body.replace(/"matched_by":"\w+",|,"matched_by":"\w+"/g, ""),
  ],
])("scan --revoke, where search %s", (_how, reword) => {
  const service = useService({ config: { keyFormat: { prefix: "ck_{env}_", length: 32 } } });
  const front = {};
  beforeAll(async () => {
    const proxy = await startProxy(service.url);
    proxy.intercept = (_call, forward) => forward().then((answer) => ({ ...answer, body: reword(answer.body) }));
    Object.assign(front, { url: proxy.url, rootKey: service.rootKey });
    return () => proxy.close();
  });
  const keyward = commandFor(front);
  const statusOf = async ({ id }) => (await service.root.keys.get(id)).status;
  const revoking = (tokens, options) =>
    keyward.json("scan - --revoke", { input: tokens.join("\n"), code: 1, ...options });

  it("revokes keys of the service's own format, whatever binds them, and the caller's own last", async () => {
    const caller = await service.makeKey({ role: "admin" });
    const bystander = await service.makeKey();
    const leaked = [
      caller,
      await service.makeKey({ environment: "test" }),
      await service.makeKey({ allowed_ips: ["10.0.0.1"] }),
      await service.makeKey({ scope: { kind: "read_only" } }),
      await service.makeKey({ quota: { limit: 0, period: "day" } }),
    ];
    leaked.push(await service.root.keys.rotate(leaked[1].id));
    const rows = await revoking(
      leaked.map(({ key }) => key),
      { env: { KEYWARD_TOKEN: caller.key } },
    );
    expect(rows).toMatchObject(leaked.map(({ id }) => ({ revoked: true, key_id: id })));
    for (const key of leaked) {
      expect(await statusOf(key)).toBe("revoked");
      expect(JSON.stringify(rows)).not.toContain(key.key);
    }
    expect(await statusOf(bystander)).toBe("active");
  });

  it("revokes the key of a token that is disabled, in a disabled account, or expired", async () => {
    const tenant = await service.makeTenant();
    await service.root.accounts.update(tenant.id, { disabled: true });
    const expired = await service.makeKey();
    const rotatedThenExpired = await service.root.keys.rotate((await service.makeKey()).id);
    await service.expire(expired, rotatedThenExpired);
    await waitForRealTime();
    const leaked = [await service.makeKey({ disabled: true }), tenant.admin, expired, rotatedThenExpired];
    expect(await revoking(leaked.map(({ key }) => key))).toMatchObject(
      leaked.map(({ id }) => ({ revoked: true, key_id: id })),
    );
    for (const key of leaked) expect(await statusOf(key)).toBe("revoked");
  });

  it("says what it did not revoke, and why", async () => {
    const make = () => service.makeKey();
    const [live, disabled, expired, revoked] = [await make(), await make(), await make(), await make()];
    for (const { id } of [live, disabled, expired]) await service.root.keys.rotate(id, { overlap: "0s" });
    await service.root.keys.update(disabled.id, { disabled: true });
    await service.root.keys.revoke(revoked.id);
    await service.expire(expired);
    await waitForRealTime();
    const input = [service.rootKey, live.key, disabled.key, expired.key, revoked.key, token].join("\n");
    const { code, stdout, stderr } = await keyward("scan - --revoke", { input });
    expect(stdout.trim().split("\n")).toEqual([
      expect.stringMatching(/NOT REVOKED: This is the root key/),
      ...[live, disabled, expired].map(({ id }) => expect.stringMatching(`NOT REVOKED: .* already ended, .* ${id} `)),
      expect.stringMatching(`NOT REVOKED: Its key ${revoked.id} is already revoked`),
      expect.stringMatching(/NOT REVOKED: The service doesn't know it/),
    ]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("Revoked: 0. Not revoked: 6.")]);
    expect(await Promise.all([live, disabled, expired].map(statusOf))).toEqual(["active", "disabled", "expired"]);
  });

  it("revokes an imported token's key, and never one that only has a token's name or id", async () => {
    const formats = [
      { prefix: "old-", length: 32, checksum: false },
      { prefix: "", alphabet: "base64url", length: 36, checksum: false },
    ];
    const [sha256, hashed, stranger] = [1, 2, 3].map(() => generateToken({ ...DEFAULT_KEY_FORMAT, ...formats[0] }));
    const imported = await service.root.keys.import([
      { name: sha256.slice(0, 20), hash: { algorithm: "sha256", value: hashToken(sha256) }, scopes: [] },
      { hash: { algorithm: "bcrypt", value: bcrypt.hashSync(hashed, 4) }, key_prefix: hashed, scopes: [] },
    ]);
    const [named, other] = [await service.makeKey({ name: `was ${stranger}` }), await service.makeKey()];
    const flags = formats.map((format) => `--key-format ${JSON.stringify(format)}`).join(" ");
    const input = [sha256, hashed, stranger, other.id].join("\n");
    expect(await keyward.json(`scan - --revoke ${flags}`, { input, code: 1 })).toMatchObject([
      ...imported.map(({ key_id }) => ({ revoked: true, key_id })),
      ...[named, other].map(({ id }) => ({ revoked: false, key_id: null, message: expect.stringContaining(id) })),
    ]);
    expect([await statusOf(named), await statusOf(other)]).toEqual(["active", "active"]);
  });

  it("doesn't count its look-ups as usage", async () => {
    const keys = [await service.makeKey(), await service.makeKey({ disabled: true })];
    await revoking(keys.map(({ key }) => key));
    for (const { id } of keys) {
      const steps = await service.root.usage.steps({ key_id: id });
      expect(steps.filter(({ valid, refused }) => valid > 0 || Object.keys(refused).length > 0)).toEqual([]);
      expect(await service.root.keys.get(id)).toMatchObject({ status: "revoked", last_used_at: null });
    }
  });

  it("goes on after a key that it may not revoke", async () => {
    const tenant = await service.makeTenant();
    const managed = await service.makeKey({ account_id: tenant.id, managed_by: "root" });
    const own = await service.makeKey({ account_id: tenant.id });
    expect(await revoking([managed.key, own.key], { env: { KEYWARD_TOKEN: tenant.token }, code: 3 })).toMatchObject([
      { revoked: false, key_id: managed.id, message: expect.stringContaining("managed by account root") },
      { revoked: true, key_id: own.id },
    ]);
  });
});

describe("scan --revoke, where displayed prefixes are as long as another format's tokens", () => {
  const service = useService({ config: { keyFormat: { prefix: "ck_", length: 64, displayLength: 35 } } });

  it("never revokes a key for the prefix of its current or an earlier token", async () => {
    const first = await service.makeKey();
    const second = await service.root.keys.rotate(first.id);
    const args = 'scan - --revoke --key-format {"prefix":"ck_","length":32,"checksum":false}';
    const input = `${first.key_prefix}\n${second.key_prefix}`;
    const spared = { revoked: false, message: expect.stringContaining(`prefix of key ${first.id}`) };
    expect(await commandFor(service).json(args, { input, code: 1 })).toMatchObject([spared, spared]);
    expect(await service.use(second.key)).toBe(200);
  });
});
