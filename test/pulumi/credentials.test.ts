import { expect, it } from "vitest";
import { environmentFor } from "../support/pulumi.ts";
import { useService } from "../support/service.ts";
import { describeBoth, keysOf, keysProgram, proxyTo, READER } from "./support.ts";

describeBoth("the service and its credential", ({ stackOn }) => {
  const service = useService();
  const other = useService();
  const makeAdmin = () => service.makeKey({ role: "admin", scope: { kind: "all" } });

  async function configure(stack, url, token) {
    await stack.run("config", "set-all", "--plaintext", `keyward:url=${url}`, "--secret", `keyward:token=${token}`);
  }

  it("names --run-program when the stored stack config is stale, and lets the environment win", async () => {
    const [stack, admin] = await Promise.all([stackOn(undefined), makeAdmin()]);
    stack.write(keysProgram({ ci: READER }));
    expect(await stack.fail("preview")).toContain("Set KEYWARD_URL and KEYWARD_TOKEN, or the stack config");
    await configure(stack, service.url, admin.key);
    await stack.run("up");
    const { ci } = await keysOf(stack);

    const renewed = await service.root.keys.rotate(admin.id, { overlap: "0s" });
    await configure(stack, service.url, renewed.key);
    const stale = await stack.fail("refresh");
    expect(stale).toContain("--run-program");
    expect(stale).not.toContain(admin.key);
    expect((await stack.run("refresh", "--run-program")).ops).toEqual({ ci: "same" });

    // Nothing registers the default provider once the last resource is gone, so its stored config would be used.
    await service.root.keys.revoke(admin.id);
    stack.env = environmentFor(service);
    stack.write("");
    await stack.run("up");
    expect(await service.use(ci.key)).toBe(401);
    for (const token of [admin.key, renewed.key]) expect(stack.storedText()).not.toContain(token);
  });

  it("lets a Provider win over the environment, with default providers disabled, and renews its stale token", async () => {
    const [stack, admin] = await Promise.all([stackOn(other), makeAdmin()]);
    await stack.run("config", "set", "--path", "pulumi:disable-default-providers[0]", "*");
    stack.env.ADMIN = admin.key;
    stack.write(`const provider = new Provider("own", { url: pulumi.secret("${service.url}"), token: process.env.ADMIN });
      ${keysProgram({ ci: `${READER}, { provider }` })}`);
    await stack.run("up");
    const { ci } = await keysOf(stack);
    expect([await service.use(ci.key), await other.use(ci.key)]).toEqual([200, 401]);
    for (const hidden of [admin.key, service.url]) expect(stack.storedText()).not.toContain(hidden);

    stack.env.ADMIN = (await service.root.keys.rotate(admin.id, { overlap: "0s" })).key;
    expect(await stack.fail("destroy")).toMatch(/the Provider's token.*--run-program/);
    await stack.run("destroy", "--run-program");
    expect(await service.use(ci.key)).toBe(401);
  });

  it("follows the environment to a new URL and credential, but not a Provider to a different service", async () => {
    const [stack, proxy, admin] = await Promise.all([stackOn(service), proxyTo(service), makeAdmin()]);
    stack.env.KEYWARD_TOKEN = admin.key;
    stack.write(keysProgram({ ci: READER }));
    await stack.run("up");
    const { ci } = await keysOf(stack);
    stack.env.KEYWARD_URL = proxy.url;
    stack.env.KEYWARD_TOKEN = (await service.root.keys.rotate(admin.id, { overlap: "0s" })).key;
    await stack.run("refresh", "--expect-no-changes");
    await stack.run("up", "--refresh", "--expect-no-changes");

    stack.write(`const provider = new Provider("moved", { url: "${other.url}", token: "${other.rootKey}", startupTimeout: "1m" });
      ${keysProgram({ ci: `${READER}, { provider }` })}`);
    expect(await stack.fail("up")).toContain(`${other.url} is a different service`);
    expect(await service.use(ci.key)).toBe(200);

    stack.env.KEYWARD_TOKEN = (await service.root.keys.rotate(admin.id, { overlap: "0s" })).key;
    await stack.run("destroy");
    expect(await service.use(ci.key)).toBe(401);
  });
});
