/** What holds for every command: help, exit codes, and care with secrets and other people's text. */
import { cpSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { jsonAnswer } from "../../infra/local/http.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { useService } from "../support/service.ts";
import { commandFor, folderWith, proxyFor, start } from "./keyward.ts";

const service = useService();
const keyward = commandFor(service);

describe("help", () => {
  it("works with no package but commander installed, and loads no action", async () => {
    const folder = folderWith();
    mkdirSync(join(folder, "node_modules"));
    for (const path of ["package.json", "dist/lib", "node_modules/commander"]) {
      cpSync(join(CHECKOUT, path), join(folder, path), { recursive: true });
    }
    const bare = (...args) => start(process.execPath, [join(folder, "dist/lib/cli.js"), ...args]).ended;
    expect(await bare("--help")).toMatchObject({ code: 0, stdout: expect.stringContaining("Exit codes:") });
    expect((await bare("--version")).stdout.trim()).toBe(
      JSON.parse(readFileSync(join(CHECKOUT, "package.json"))).version,
    );
    expect((await bare("dev", "--port", "0")).stderr).toContain("Cannot find package");
  });

  it("has examples for every command, which use only its own flags", async () => {
    const leaves = [];
    const visit = async (path) => {
      const { stdout } = await keyward([...path, "--help"]);
      const children = stdout
        .split("Commands:\n")[1]
        ?.split("\n\n")[0]
        .match(/(?<=^ {2})(?!help)[a-z-]+/gm);
      if (!children) leaves.push([path.join(" "), ...stdout.split("Examples:")]);
      for (const child of children ?? []) await visit([...path, child]);
    };
    await visit([]);
    expect(leaves).toHaveLength(36);
    for (const [name, options, examples] of leaves) {
      expect(examples).toContain(`keyward ${name}`);
      const flags = examples.replace(/^.*\| keyward/gm, "").match(/--[a-z-]+/g) ?? [];
      for (const flag of flags) expect(options, name).toContain(`${flag} `);
    }
  });
});

describe("exit codes", () => {
  it.each([
    [2, "keys lsit", {}, "Did you mean list?"],
    [2, "whoami", { KEYWARD_URL: "" }, "Set KEYWARD_URL"],
    [2, "whoami", { KEYWARD_TOKEN: "" }, "KEYWARD_TOKEN"],
    [3, "whoami", { KEYWARD_TOKEN: "wrong" }, "(invalid_credentials, request "],
    [4, "accounts get nobody", {}, "No such account."],
    [5, "accounts create root", {}, "is taken"],
  ])("is %i for %s with %j", async (code, args, env, cause) => {
    expect(await keyward(args, { env })).toEqual({ code, stdout: "", stderr: expect.stringContaining(cause) });
  });

  it("is 6 for a stranger's 404, and 1 with one line when dev can't start", async () => {
    const { env } = await proxyFor(service, () => jsonAnswer(404, { message: "Not Found" }));
    expect((await keyward("accounts get nobody", { env })).code).toBe(6);
    const { port } = new URL(service.url);
    expect(await keyward(`dev --port ${port}`, { cwd: folderWith() })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^keyward: Port \d+ is in use[^\n]*\n$/),
    });
  });
});

describe("a token among the arguments", () => {
  const foreign = "sk-Foreign0123456789abcdefghij";
  const jwt = "eyJhbGciOiJSUzI1NiJ9.eyJzdWIiOiJ4In0.c2ln";
  it.each([
    "keys verify OURS",
    "keys create --scope full --name OURS",
    "run --scope full -- echo Bearer:OURS",
    `accounts get ${jwt}`,
    `keys verify ${foreign}`,
    `keys revoke ${foreign}`,
    `whoami --token=${foreign}`,
    `whoami -t${foreign}`,
    `keys list --limit ${foreign}`,
    foreign,
  ])("is neither sent nor repeated: %s", async (args) => {
    const { key } = await service.makeKey();
    const proxy = await proxyFor(service);
    const { code, stdout, stderr } = await keyward(args.replace("OURS", key), { env: proxy.env });
    expect([code, stdout, proxy.calls]).toEqual([2, "", []]);
    expect(stderr).toMatch(/^keyward: /);
    for (const secret of [key, foreign, jwt]) expect(stderr).not.toContain(secret.slice(-12));
  });
});

describe("other people's text", () => {
  const name = "::error::a\n::add-mask::b\r\u001b[2J\u009b2J\u202e\u2028 ##[error]c";

  it("can't drive a terminal or a runner, and JSON keeps its value", async () => {
    const tenant = await service.makeTenant({ name });
    const key = await service.makeKey({ account_id: tenant.id, name, description: name, metadata: { [name]: name } });
    const commands = [`keys list --account ${tenant.id}`, `keys get ${key.id}`, `events --key ${key.id}`];
    await service.use(key.key);
    commands.push(`search ${key.id}`, `search ${tenant.id}`, "usage --by key", "usage --by key --csv");
    for (const args of [...commands, `keys rotate ${key.id}`, "accounts list", `keys get ${key.id} --json`]) {
      const { stdout, stderr } = await keyward(args);
      expect(stdout + stderr).toContain("::add-mask::b");
      expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/[\p{C}\u2028]|##\[/u);
      expect(stdout + stderr).not.toMatch(/^\s*::/m);
    }
    expect(await keyward.json(`keys get ${key.id}`)).toMatchObject({ name, metadata: { [name]: name } });
  });

  it("stays readable in any script", async () => {
    const plain = "Zoë 東京 👩‍💻 می‌خواهم";
    const key = await service.makeKey({ name: plain });
    expect((await keyward(`keys get ${key.id}`)).stdout).toContain(plain);
  });
});

describe("output that can't be written", () => {
  const withoutReader = (args) => {
    const { child, ended } = keyward.begin(args);
    child.stdout.destroy();
    return ended;
  };

  it("is no error when the reader has left", async () => {
    await service.makeKey();
    expect(await withoutReader("keys list --account root")).toMatchObject({ code: 0, stderr: "" });
    expect((await withoutReader("keys audit --older-than 0s")).code).toBe(1);
  });

  it("is an error when it was a token", async () => {
    expect(await withoutReader("keys create --name lost --scope none")).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/token could not be written \(EPIPE\).*keyward keys rotate [\da-f-]{36}/),
    });
  });
});
