/** Python and Go programs on the generated SDKs, installed as the manual says, with the plugin of the packed tarball. */
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { GITLAB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { bareProject, runIn, writeFiles } from "../support/package.ts";
import { pluginRelease } from "../support/plugin.ts";
import { environmentFor, pulumiEnvironment, runCommand } from "../support/pulumi.ts";
import { samplesOf } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { hasTools } from "./support.ts";

const installStep = (word) =>
  samplesOf("docs/guides/use-the-pulumi-plugin.md", "sh").find((sample) => sample.startsWith(word));

const LANGUAGES = {
  python: {
    extension: "py",
    build: `python3 -m venv venv; . venv/bin/activate; ${installStep("pip")}`,
    command: ["venv/bin/python", "automate.py"],
  },
  go: {
    extension: "go",
    // With these settings, and the versions of its dependencies that the SDK generator pins, Go finds most of Pulumi
    // in the cache that .ci/tools filled. With any other versions it spends minutes compiling it again.
    build: `cp "${CHECKOUT}"/scripts/sdks/go.{mod,sum} .; go mod edit -module program
      ${installStep("go")} CGO_ENABLED=0 go build -trimpath -ldflags "-s -w"`,
    command: ["./program"],
  },
};

describe.skipIf(!hasTools("the tests of the Python and Go SDKs", "go", "python3"))(
  "a program on a generated SDK",
  () => {
    const service = useService({ config: { issuers: [{ issuer: GITLAB_ISSUER }] } });

    it.each(Object.keys(LANGUAGES))("makes, rotates and destroys keys in %s", async (language) => {
      const { extension, build, command } = LANGUAGES[language];
      const folder = mkdtempSync(join(tmpdir(), "keyward-sdk-"));
      onTestFinished(() => rmSync(folder, { recursive: true }));
      const sdk = `pulumi-keyward-${language}`;
      cpSync(join(await pluginRelease(), sdk), join(folder, sdk), { recursive: true });
      cpSync(join(import.meta.dirname, `programs/automate.${extension}`), join(folder, `automate.${extension}`));
      writeFiles(folder, { [`sample.${extension}`]: samplesOf("docs/guides/use-the-pulumi-plugin.md", language)[0] });
      await runIn(folder, ["bash", "-ec", build]);

      const env = { ...pulumiEnvironment(join(folder, ".pulumi")), ...environmentFor(service) };
      env.PATH = [env.PATH, join(await bareProject(), "node_modules/.bin")].join(delimiter);
      const run = async (...args) => {
        const { code, stdout, text } = await runCommand(command[0], [...command.slice(1), ...args], {
          cwd: folder,
          env,
        });
        // The service tells a caller nothing about a fault of its own, so its log is shown too.
        expect(code, [text, ...service.logs.slice(-10)].join("\n")).toBe(0);
        return stdout;
      };
      const first = JSON.parse(await run("up", "1"));
      expect(first).toMatchObject({ token: { secret: true }, rotated: { secret: true }, most: { value: 3 } });
      const key = await service.root.keys.get(first.id.value);
      expect([key.account_id, key.metadata, key.limits]).toEqual([
        language,
        { cost_centre: 7, camelCase: { inner_name: 1 } },
        { "big-exports": { limit: 5, period: "day", only_when_named: true } },
      ]);
      expect((await service.root.trusts.get(first.trust.value)).claims).toEqual({ project_id: ["7"], ref: ["main"] });

      const second = JSON.parse(await run("up", "2"));
      expect({ ...second, rotated: first.rotated }).toEqual(first);
      const tokens = [...new Set([first.token, first.rotated, second.rotated].map(({ value }) => value))];
      expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([200, 200, 200]);
      await run("destroy", "2");
      expect(await Promise.all(tokens.map((token) => service.use(token)))).toEqual([401, 401, 401]);
    });
  },
);
