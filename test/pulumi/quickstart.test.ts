import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { CHECKOUT } from "../support/checkout.ts";
import { createStack, environmentFor } from "../support/pulumi.ts";
import { uniqueId, useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";

describe.skipIf(!findTool("pulumi", "the quickstart's test"))("examples/quickstart in the checkout", () => {
  const service = useService();

  it("makes a key that works at the gateway until it is destroyed", async () => {
    const name = uniqueId("test");
    const stack = await createStack({
      folder: join(CHECKOUT, "examples/quickstart"),
      env: environmentFor(service),
      name,
    });
    onTestFinished(stack.close);

    const first = await stack.run("up");
    const { token, keyId } = await stack.outputs();
    const printed = await stack.run("stack", "output", "--json", "--show-secrets");
    expect(JSON.parse(printed.stdout)).toEqual(await stack.outputs());
    expect(first.ops).toEqual({ ci: "create" });
    expect(await service.use(token)).toBe(200);
    expect(await service.use(token, "POST")).toBe(403);
    expect(await service.root.keys.get(keyId)).toMatchObject({
      name: "ci",
      declared_in: `pulumi:keyward-quickstart/${name}`,
    });

    expect((await stack.run("up", "--expect-no-changes")).ops).toEqual({ ci: "same" });
    const exported = await stack.run("stack", "export");
    expect(exported.stdout).toContain(keyId);
    for (const text of [first.text, exported.stdout, stack.storedText()]) {
      expect(text).not.toContain(token);
      expect(text).not.toContain(service.rootKey);
    }

    await stack.run("destroy");
    const refused = await service.call("GET", "/demo/catalog", { token });
    expect([refused.status, refused.body.error]).toEqual([401, "invalid_credentials"]);
    expect((await service.root.keys.get(keyId)).status).toBe("revoked");
  });
});
