import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { CHECKOUT } from "../support/checkout.ts";
import { fullProject, release, runIn, startInstalledServer, tested, writeFiles } from "../support/package.ts";
import { createStack, environmentFor } from "../support/pulumi.ts";
import { readPage, samplesOf, samplesOfGuides } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";

// Installing from a git URL installs every development dependency and builds the package.
vi.setConfig({ testTimeout: 900_000, hookTimeout: 600_000 });

const PROGRAM = 'export const token = new ApiKey("ci", { scopes: ["catalog:read"] }).key;\n';
const project = (main) => `name: project\nruntime: nodejs\nmain: ${main}\n`;

describe.skipIf(!findTool("pulumi", "the tests of the installed package"))("the package", () => {
  const service = useService();
  let scratch;
  let built;

  beforeAll(async () => {
    scratch = mkdtempSync(join(tmpdir(), "keyward-package-"));
    built = await release();
  });
  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  /** Runs `up` on a program that makes a key, and sees that the key works. */
  async function deploy(folder, server) {
    const stack = await createStack({ folder, env: environmentFor(server) });
    onTestFinished(stack.close);
    await stack.run("up");
    const { token } = await stack.outputs();
    expect(await server.use(token)).toBe(200);
    return { stack, token };
  }

  /**
   * Runs a pipeline's install step as a user whose home and global folder are in `scratch`. Resolves to the path of the
   * global command. The real user's npm settings and cache stay in use, since they reach the registry.
   */
  async function installGlobally(home, script, env) {
    const prefix = join(home, "global");
    mkdirSync(join(prefix, "bin"), { recursive: true });
    const setting = async (name) => (await runIn(home, ["npm", "config", "get", name])).trim();
    await runIn(home, ["bash", "--norc", "-ec", script], {
      HOME: home,
      npm_config_prefix: prefix,
      npm_config_globalconfig: await setting("globalconfig"),
      npm_config_userconfig: await setting("userconfig"),
      npm_config_cache: await setting("cache"),
      ...env,
    });
    return join(prefix, "bin/keyward");
  }

  /** Each installs into an empty folder, `home` or one in it, and gives that folder and the command. */
  const INSTALLS = {
    async tarball(home) {
      await runIn(home, ["npm", "install", "--prefix", ".", built.tarball]);
      return { folder: home, command: join(home, "node_modules/.bin/keyward") };
    },
    // The documented way to a global command starts with an ordinary install, so one slow build serves for both.
    async url(home) {
      const script = samplesOf("docs/guides/install.md", "sh").find((sample) => sample.includes("$KEYWARD_GIT_URL"));
      const command = await installGlobally(home, script, { KEYWARD_GIT_URL: built.url });
      return { folder: join(home, "keyward-cli"), command };
    },
  };

  it("installs globally from its tarball, as the example pipelines do", async () => {
    const examples = readdirSync(join(CHECKOUT, "examples/pipelines"));
    const scripts = examples.map((name) => /npm install .*/.exec(readPage(`examples/pipelines/${name}`))[0]);
    expect(new Set(scripts).size).toBe(1);
    const home = join(scratch, "pipeline");
    cpSync(built.tarball, join(home, "vendor", basename(built.tarball)));
    const command = await installGlobally(home, scripts[0]);
    expect(JSON.parse(await runIn(home, [command, "whoami", "--json"], environmentFor(service))).kind).toBe("root");
  });

  it.each(["tarball", "url"])("installs from its %s into an empty folder, where everything works", async (source) => {
    const home = join(scratch, source);
    mkdirSync(home);
    const { folder, command } = await INSTALLS[source](home);
    expect(existsSync(join(folder, "node_modules/@pulumi"))).toBe(false);
    const shipped = readdirSync(join(folder, "node_modules/keyward")).filter((name) => name !== "node_modules");
    expect(shipped.sort()).toEqual(["LICENSE", "README.md", "dist", "docs", "examples", "package.json"]);

    const server = await startInstalledServer(folder);
    onTestFinished(server.close);
    const env = environmentFor(server);
    const create = [command, "keys", "create", "--name", "first", "--scope", "catalog:read"];
    expect(await server.use((await runIn(folder, create, env)).trim())).toBe(200);
    const whoami = 'new (require("keyward/client").Keyward)().whoami().then(({ kind }) => console.log(kind))';
    expect(await runIn(folder, ["node", "-e", whoami], env)).toBe("root\n");

    const guard =
      'require("keyward/server").keyGuard()(new Request("http://a/")).then(({ status }) => console.log(status))';
    expect(await runIn(folder, ["node", "-e", guard], env)).toMatch(/\n401\n$/);

    await runIn(folder, ["npm", "install", tested("@pulumi/pulumi")]);
    const example = join(folder, "node_modules/keyward/examples/quickstart");
    // Users run it where it is, or copy it out. Each install tries one way.
    const program = source === "url" ? example : join(folder, "quickstart");
    if (program !== example) cpSync(example, program, { recursive: true });
    const { stack, token } = await deploy(program, server);
    await stack.run("destroy");
    expect(await server.use(token)).toBe(401);
  });

  describe("in a TypeScript project", () => {
    let folder;
    beforeAll(async () => {
      folder = await fullProject();
    });

    it.each([
      ["CommonJS JavaScript", "commonjs", "index.js"],
      ["CommonJS TypeScript", "commonjs", "index.ts"],
      ["ESM TypeScript", "module", "index.ts"],
    ])("runs a %s program", async (name, type, main) => {
      const source = main.endsWith(".js")
        ? `const { ApiKey } = require("keyward/pulumi");\n${PROGRAM.replace("export const ", "exports.")}`
        : `import { ApiKey } from "keyward/pulumi";\n${PROGRAM}`;
      const files = { "package.json": { type }, "Pulumi.yaml": project(main), [main]: source };
      await deploy(writeFiles(join(folder, name), files), service);
    });

    it.each([
      ["nodenext", { module: "nodenext" }],
      ["node10", { module: "commonjs", moduleResolution: "node10", ignoreDeprecations: "6.0" }],
    ])("has types that compile under %s resolution, and catch mistakes", async (name, options) => {
      const compilerOptions = { strict: true, noEmit: true, target: "es2022", types: ["node"], ...options };
      const types = writeFiles(join(folder, name), {
        "tsconfig.json": { compilerOptions },
        ...Object.fromEntries(
          samplesOf("docs/guides/declare-keys-in-pulumi.md", "ts").map((sample, n) => [`sample-${n}.ts`, sample]),
        ),
        "mistakes.ts": `import type { Output } from "@pulumi/pulumi";
          import { Keyward } from "keyward/client";
          import { ApiKey } from "keyward/pulumi";
          // @ts-expect-error
          const key = new ApiKey("ci", { scopes: [], role: "owner" });
          // @ts-expect-error
          export const token: Output<number> = key.key;
          // @ts-expect-error
          export const name: Promise<number> = new Keyward().keys.get("id").then((found) => found.name);`,
      });
      expect(await runIn(types, [join(folder, "node_modules/.bin/tsc")])).toBe("");
    });

    it("has types for the AWS components and the middleware", async () => {
      const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: "nodenext", types: ["node"] };
      const types = writeFiles(join(folder, "aws"), {
        "package.json": { type: "module" },
        "tsconfig.json": { compilerOptions },
        ...Object.fromEntries(
          samplesOfGuides("ts")
            .filter((sample) => sample.startsWith("import"))
            .map((sample, n) => [`sample-${n}.ts`, sample]),
        ),
        "server.ts": `import express from "express";
          import { Keyward, type Verification } from "keyward/client";
          import { requireKey } from "keyward/server";
          export interface Extended extends Verification {}
          express().get("/", requireKey(), (req, res) => void res.send(req.apiKey.account_id.toUpperCase()));
          // @ts-expect-error
          express().get("/", (req) => void req.apiKey.token);
          const verdict = await new Keyward().keys.verify({ key: "k" });
          export const released: [string | undefined, number | undefined] = [verdict.key?.id, verdict.retry_after];
          export const narrowed: string = verdict.valid ? verdict.key.id : verdict.code;
          // @ts-expect-error
          export const unchecked: string = verdict.key.id;`,
        "mistakes.ts": `import middy from "@middy/core";
          import { HttpAuthorizer, KeyService } from "keyward/aws";
          import { requireKey } from "keyward/middy";
          // @ts-expect-error
          new HttpAuthorizer("api", { service: new KeyService("keys"), apiId: "id", routes: {}, onLimit: "wait" });
          // @ts-expect-error
          middy().use(requireKey()).handler(async (_event, { apiKey }): Promise<number> => apiKey.account_id);`,
      });
      expect(await runIn(types, [join(folder, "node_modules/.bin/tsc")])).toBe("");
    });
  });

  describe.skipIf(!findTool("pnpm", "the tests under pnpm"))("under pnpm", () => {
    // The one dependency with an install script ships its binaries ready-made.
    const pnpm = (folder, ...args) => runIn(folder, ["pnpm", ...args, "--ignore-scripts", "--prefer-offline"]);

    it("makes no diff when it is upgraded", async () => {
      const files = { "package.json": { type: "module" }, "Pulumi.yaml": project("index.js") };
      const folder = writeFiles(join(scratch, "pnpm"), {
        ...files,
        "index.js": `import { ApiKey } from "keyward/pulumi";\n${PROGRAM}`,
      });
      await pnpm(folder, "add", built.tarball, tested("@pulumi/pulumi"));
      const { stack, token } = await deploy(folder, service);
      const { deployment } = JSON.parse((await stack.run("stack", "export")).stdout);
      const stored = JSON.stringify(deployment.resources.map(({ inputs, outputs }) => [inputs, outputs]));
      for (const absent of [scratch, CHECKOUT, "node_modules", token]) expect(stored).not.toContain(absent);

      await pnpm(folder, "add", built.nextTarball);
      const store = join(folder, "node_modules/.pnpm");
      for (const old of readdirSync(store).filter((name) => name.startsWith("keyward@") && !name.includes("99.0.0"))) {
        rmSync(join(store, old), { recursive: true });
      }
      expect((await stack.run("up", "--refresh", "--expect-no-changes")).ops).toEqual({ ci: "same" });
      await stack.run("destroy");
      expect(await service.use(token)).toBe(401);
    });

    it("works as the dependency of another library", async () => {
      const library = writeFiles(join(scratch, "library"), {
        "package.json": { name: "library", version: "1.0.0", dependencies: { keyward: `file:${built.tarball}` } },
        "index.js": 'exports.ApiKey = require("keyward/pulumi").ApiKey;\n',
      });
      const folder = writeFiles(join(scratch, "indirect"), {
        "package.json": {},
        "Pulumi.yaml": project("index.js"),
        "index.js": `const { ApiKey } = require("library");\n${PROGRAM.replace("export const ", "exports.")}`,
      });
      await pnpm(folder, "add", `file:${library}`, tested("@pulumi/pulumi"));
      expect(existsSync(join(folder, "node_modules/keyward"))).toBe(false);

      const { stack, token } = await deploy(folder, service);
      await stack.run("destroy");
      expect(await service.use(token)).toBe(401);
    });
  });
});
