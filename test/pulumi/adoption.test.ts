import { expect, it } from "vitest";
import { sleep, useService } from "../support/service.ts";
import { describeBoth, keysOf, keysProgram, READER, reader } from "./support.ts";

describeBoth("adopting a key", ({ stackOn }) => {
  const service = useService();

  it("keeps its token working, through a rename too, until it is rotated or destroyed", async () => {
    const stack = await stackOn(service);
    const [first, second, watched] = await Promise.all([
      service.makeKey(),
      service.makeKey(),
      service.makeKey({ name: "theirs" }),
    ]);
    const imported = `${READER}, { import: "${second.id}" }`;
    const lookup = `export const watched = ApiKey.get("watched", "${watched.id}").name;`;

    stack.write(
      keysProgram({ old: `{ adopt: "${first.id}", scopes: ["catalog:write"], keepers: { n: 1 } }`, imported }, lookup),
    );
    await stack.run("up");
    expect(await stack.outputs()).toEqual({
      keys: { old: { id: first.id }, imported: { id: second.id } },
      watched: "theirs",
    });
    expect(await service.use(first.key, "POST")).toBe(200);
    expect(await service.root.keys.get(first.id)).toMatchObject({ name: "old", declared_in: "pulumi:project/test" });
    await stack.run("up", "--refresh", "--expect-no-changes");

    stack.write(keysProgram({ renamed: reader(`adopt: "${first.id}"`), imported }, lookup));
    expect((await stack.run("up")).ops).toMatchObject({ old: "delete", renamed: "create" });
    expect(await service.use(first.key)).toBe(200);

    stack.write(keysProgram({ renamed: reader("keepers: { n: 2 }"), imported }, lookup));
    await stack.run("up");
    const { renamed } = await keysOf(stack);
    expect([renamed.id, await service.use(renamed.key), await service.use(first.key)]).toEqual([first.id, 200, 200]);

    await stack.run("destroy");
    expect(await Promise.all([first, second, watched].map(({ key }) => service.use(key)))).toEqual([401, 401, 200]);
  });

  it("holds the import option to the same rules, on a second try and through a rename", async () => {
    const stack = await stackOn(service);
    const { id: account_id } = await service.makeTenant();
    const old = await service.makeKey({ account_id, allowed_ips: ["127.0.0.0/8"] });
    const declare = (name, more) => stack.write(keysProgram({ [name]: `${reader(more)}, { import: "${old.id}" }` }));
    declare("first", "");
    for (const flags of [[], ["--refresh"]])
      expect(await stack.fail("up", ...flags)).toContain("would lose its allowedIps");

    // It names no account, and a rotation would end the token at once.
    const declared = 'allowedIps: ["127.0.0.0/8"], keepers: { n: 1 }, rotation: { overlap: "0s" }';
    for (const name of ["first", "renamed"]) {
      declare(name, declared);
      await stack.run("up");
      expect([await service.use(old.key), (await service.root.keys.get(old.id)).name]).toEqual([200, name]);
    }
    declare("renamed", "");
    await stack.run("up");
    expect((await service.root.keys.get(old.id)).allowed_ips).toBeNull();
  });

  it("rotates one that is already due, which gives the stack a token", async () => {
    const [stack, old] = await Promise.all([stackOn(service), service.makeKey()]);
    await sleep(1000);
    stack.write(keysProgram({ due: reader(`adopt: "${old.id}", rotation: { every: "1s" }`) }));
    await stack.run("up");

    const { due } = await keysOf(stack);
    expect(due.key).not.toBe(old.key);
    expect([due.id, await service.use(due.key), await service.use(old.key)]).toEqual([old.id, 200, 200]);
  });

  it("is refused for a key that is missing, revoked or different, or that would lose a restriction", async () => {
    const stack = await stackOn(service);
    const revoked = await service.makeKey();
    const test = await service.makeKey({ environment: "test" });
    const bound = await service.makeKey({ allowed_ips: ["192.0.2.1"], expires_in: "1d" });
    await service.root.keys.revoke(revoked.id);
    const adopting = (id) => reader(`adopt: "${id}"`);
    stack.write(
      keysProgram({ a: adopting("no-such-key"), b: adopting(revoked.id), c: adopting(test.id), d: adopting(bound.id) }),
    );

    const text = await stack.fail("up", "--continue-on-error");
    expect(text).toContain("adopt: the key no-such-key doesn't exist");
    expect(text).toContain(`${revoked.id} is revoked`);
    expect(text).toContain(`${test.id} has the environment test`);
    expect(text).toContain(`${bound.id} would lose its allowedIps, expiresAt`);
    expect((await service.root.keys.get(bound.id)).updated_at).toBe(bound.updated_at);

    stack.write('ApiKey.get("missing", "no-such-key");');
    expect(await stack.fail("preview")).toContain("No such key.");
  });

  it("lets a key end at the expiresAt that it is declared with, with no error and no diff", async () => {
    const stack = await stackOn(service);
    const key = await service.makeKey({ expires_in: "1h" });
    const declare = (name, expiresAt) =>
      stack.write(keysProgram({ brief: reader(`name: "${name}", adopt: "${key.id}", expiresAt: "${expiresAt}"`) }));
    declare("brief", key.expires_at);
    await stack.run("up");
    // Shortened outside and then copied into the program, so that no step has to beat the clock.
    const { expires_at } = await service.root.keys.update(key.id, { expires_in: "1s" });
    await sleep(1100);
    await stack.run("refresh");

    declare("brief", expires_at);
    expect((await stack.run("up")).ops).toEqual({ brief: "same" });
    declare("over", expires_at);
    await stack.run("up");
    expect(await service.root.keys.get(key.id)).toMatchObject({ name: "over", status: "expired", rotated_at: null });
  });
});
