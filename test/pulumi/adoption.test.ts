import { expect, it } from "vitest";
import { useService } from "../support/service.ts";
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

    stack.write('ApiKey.get("missing", "no-such-key");');
    expect(await stack.fail("preview")).toContain("No such key.");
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
});
