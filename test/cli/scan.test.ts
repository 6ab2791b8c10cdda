import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Finder } from "../../cli/scan/finder.ts";
import { DEFAULT_KEY_FORMAT, generateToken } from "../../functions/keys/token.ts";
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

describe("scan --revoke", () => {
  const service = useService({ config: { keyFormat: { prefix: "ck_{env}_", length: 32 } } });
  const keyward = commandFor(service);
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

  it("says what it could not revoke, and why", async () => {
    const disabled = await service.makeKey({ disabled: true });
    const tenant = await service.makeTenant();
    await service.root.accounts.update(tenant.id, { disabled: true });
    const input = [service.rootKey, disabled.key, tenant.token, token].join("\n");
    const { code, stdout, stderr } = await keyward("scan - --revoke", { input });
    expect(stdout.trim().split("\n")).toEqual([
      expect.stringMatching(/NOT REVOKED: This is the root key/),
      expect.stringMatching(`NOT REVOKED: It starts like a disabled key.* revoke ${disabled.id}$`),
      expect.stringMatching(`NOT REVOKED: It starts like a disabled key.* revoke ${tenant.admin.id}$`),
      expect.stringMatching(/NOT REVOKED: The service doesn't accept it/),
    ]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("Revoked: 0. Not revoked: 4.")]);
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
