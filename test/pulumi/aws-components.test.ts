/** The components under the real Pulumi engine, with a mock in place of the AWS plugin. */
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { settingsOf } from "../aws/declare.ts";
import { startMockCloud } from "../aws/mock-cloud.ts";
import { CHECKOUT } from "../support/checkout.ts";
import { createStack } from "../support/pulumi.ts";
import { samplesOf } from "../support/samples.ts";
import { findTool } from "../support/tools.ts";

const program = (args, opts = "{}") => `
  import { KeyService } from "keyward/aws";
  const keys = new KeyService("keys", ${JSON.stringify(args)}, ${opts});
  export const token = new ApiKey("ci", { scopes: ["catalog:read"] }, { provider: keys.provider }).key;
  export const { url, rootKey } = keys;`;

async function statusFor(url, token) {
  return (await fetch(`${url}/v1/whoami`, { headers: { authorization: `Bearer ${token}` } })).status;
}

describe.skipIf(!findTool("pulumi", "the AWS components under Pulumi's engine"))(
  "under the engine",
  { timeout: 600_000 },
  () => {
    let cloud;
    let stack;
    beforeEach(async () => {
      cloud = await startMockCloud();
    });
    afterEach(async () => {
      await stack?.close();
      await cloud.close();
    });

    it("a service and its key are made, restored, given a new root key and destroyed", async () => {
      stack = await createStack({ env: cloud.env });
      stack.write(program({}));
      await stack.run("up");
      const first = await stack.outputs();
      expect([await statusFor(first.url, first.rootKey), await statusFor(first.url, first.token)]).toEqual([200, 200]);

      // The mock gives the copy its source's address, so it would be gone had the source been deleted.
      const recipe = samplesOf("docs/guides/restore-a-backup.md", "ts").find((sample) =>
        sample.includes("restoreSourceName"),
      );
      const [, constants, restored] = /^(const restore .*)^new KeyService.*transforms: \[(.*),\s*\],/ms.exec(recipe);
      stack.write(constants + program({}, `{ transforms: [${restored}] }`));
      expect((await stack.run("up")).text).toMatch(/1 replaced/);
      expect(cloud.all("dynamodb.Table")).toMatchObject([
        { inputs: { restoreSourceName: "keys-table-1a2b3c4" }, createTimeoutSeconds: 24 * 60 * 60 },
      ]);

      const tagged = `({ type, props, opts }) => type.startsWith("aws:")
        ? { props: { ...props, tags: { a: "b" } }, opts } : undefined`;
      stack.write(
        constants +
          program({ rootKeyVersion: 2, deletionProtection: false }, `{ transforms: [${restored}, ${tagged}] }`),
      );
      expect((await stack.run("up")).ops).toMatchObject({ "keys-root": "replace", ci: "same" });
      const second = await stack.outputs();
      const statuses = await Promise.all(
        [first.rootKey, second.rootKey, first.token].map((token) => statusFor(second.url, token)),
      );
      expect(statuses).toEqual([401, 200, 200]);
      expect([...cloud.resources.values()].filter(({ inputs }) => !inputs.tags)).toEqual([]);
      for (const secret of [first.rootKey, second.rootKey, first.token])
        expect(stack.storedText()).not.toContain(secret);

      expect((await stack.run("destroy")).ops.ci).toBe("delete");
      expect(cloud.resources.size).toBe(0);
      expect(cloud.turnedAway).toEqual([]);
    });

    it("the repository's own stack deploys from config, and refuses a misspelt name", async () => {
      stack = await createStack({ folder: CHECKOUT, env: cloud.env, name: "aws-test", typescript: false });
      await stack.run("config", "set", "--path", "issuers[0]", "https://gitlab.com");
      await stack.run("config", "set", "logRetentionDays", "90");
      await stack.run("up");
      const { url, rootKey, service } = await stack.outputs();
      expect(await statusFor(url, rootKey)).toBe(200);
      expect(service.tableArn).toBe(cloud.all("dynamodb.Table")[0].state.arn);
      expect(settingsOf(cloud.all("lambda.Function").find(({ name }) => name === "keyward-api")).issuers).toMatchObject(
        [{ issuer: "https://gitlab.com" }],
      );
      expect(cloud.all("cloudwatch.LogGroup")[0].inputs.retentionInDays).toBe(90);

      await stack.run("config", "set", "auditRetension", "30d");
      expect(await stack.fail("preview")).toContain("auditRetension: is not a known field");
    });

    it("the HTTP example deploys as it stands, with a key that works", async () => {
      stack = await createStack({ folder: join(CHECKOUT, "examples/http-api"), env: cloud.env, typescript: false });
      await stack.run("up");
      const { url, token } = await stack.outputs();
      expect(await statusFor(new URL(url).origin, token)).toBe(200);
    });
  },
);
