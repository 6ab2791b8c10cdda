import { expect, it } from "vitest";
import { GITLAB_ISSUER } from "../../functions/rules/trusts/trust.ts";
import { useService } from "../support/service.ts";
import { describeBoth, keysOf, keysProgram, reader } from "./support.ts";

describeBoth("a replacement", ({ ID, stackOn }) => {
  const service = useService({ config: { issuers: [GITLAB_ISSUER] } });
  const replace = (...names) => names.flatMap((name) => ["--replace", `**::${name}`]);

  it("of an account waits until its credits are taken off, which a destroy doesn't", async () => {
    const [stack, { accounts }] = [await stackOn(service), service.root];
    const declare = (account, options = "", more = "") =>
      stack.write(`${more}
        const acme = new Account("acme", { prepaid: true, ${account} }, { ${options} });
        export const token = new ApiKey("key", ${reader("accountId: acme.id")}).key;`);
    declare("");
    await stack.run("up");
    const { token } = await stack.outputs();
    await accounts.addCredits("acme", 5000);
    const refusal = "The account acme can't be replaced. That would lose 5000 credits of the account acme.";

    declare(`${ID}: "acme-2"`);
    expect(await stack.fail("preview")).toContain(refusal);
    declare("", "deleteBeforeReplace: true");
    expect(await stack.fail("preview", ...replace("acme"))).toContain(refusal);

    // The preview doesn't know the new parent's id, so only the `up` can tell.
    declare("parentId: partner.id", "", 'const partner = new Account("partner", { limits: { maxSubAccounts: 1 } });');
    expect(await stack.fail("up")).toContain("`keyward accounts credits acme --add -5000`");
    expect(await service.use(token)).toBe(200);
    expect(await accounts.usage("acme")).toMatchObject({ parent_id: "root", remaining: { credits: 4999 } });

    await accounts.addCredits("acme", -5000);
    await stack.run("up", "--refresh");
    expect((await accounts.get("acme")).parent_id).toBe("partner");
    await accounts.addCredits("acme", 1);
    await stack.run("destroy");
  });

  it("of an account deletes nothing unless all of it can succeed", async () => {
    const [stack, { accounts, keys }] = [await stackOn(service), service.root];
    await accounts.create({ id: "full" });
    const declare = (account, room = 0, options = "") =>
      stack.write(`const top = new Account("top", { limits: { maxSubAccounts: ${room} } });
        const moved = new Account("moved", { ${account} }, { ${options} });
        export const token = new ApiKey("key", ${reader("accountId: moved.id")}).key;`);
    declare("");
    await stack.run("up");
    const { token } = await stack.outputs();

    declare('parentId: "full"');
    expect(await stack.fail("preview")).toContain("Account full has no room under its maxSubAccounts of 0.");

    // The key claims to be the stack's, so only the engine's list of what it will delete shows that it stays.
    const stray = await service.makeKey({ account_id: "moved", declared_in: "pulumi:project/test" });
    declare("parentId: top.id", 1);
    expect(await stack.fail("up", "--skip-preview=false")).toContain(`would leave the key ${stray.id} in it`);
    expect(await service.use(token)).toBe(200);

    await keys.revoke(stray.id);
    expect((await stack.run("up")).ops).toEqual({ top: "same", moved: "replace", key: "replace" });
  });

  it("of a key keeps its credits, however it is asked for, and a removal doesn't", async () => {
    const [stack, { keys }] = [await stackOn(service), service.root];
    const paid = (more = "", options = "") => `${reader(`name: "shared", prepaid: true, ${more}`)}, { ${options} }`;
    stack.write(keysProgram({ paid: paid(), twin: paid() }));
    await stack.run("up");
    const before = await keysOf(stack);
    for (const { id } of Object.values(before)) await keys.addCredits(id, 70);
    const refusal = `That would lose 70 credits of the key ${before.paid.id}.`;

    for (const edit of [paid('environment: "test"'), paid('group: "a"', 'replaceOnChanges: ["group"]')]) {
      stack.write(keysProgram({ paid: edit }));
      expect(await stack.fail("preview")).toContain(refusal);
    }
    // Pulumi makes the new key before it names the old one, and tries that delete again at every `up`.
    stack.write(keysProgram({ paid: paid() }));
    for (const flags of [[...replace("paid"), "--continue-on-error"], []])
      expect(await stack.fail("up", ...flags)).toContain(refusal);
    expect(await keys.usage(before.paid.id)).toMatchObject({ status: "active", remaining: { credits: 70 } });
    expect((await keys.get(before.twin.id)).status).toBe("revoked");

    await keys.addCredits(before.paid.id, -70);
    await stack.run("up");
    expect(await service.use(before.paid.key)).toBe(401);
  });

  it("of what is still adopted is refused, and the way on ends the token", async () => {
    const [stack, { accounts, trusts }] = [await stackOn(service), service.root];
    const [leaked, first] = await Promise.all([service.makeKey(), service.makeKey()]);
    const fields = { issuer: GITLAB_ISSUER, audience: "a", claims: { project_id: 1 }, role: "viewer", scopes: [] };
    const trust = await trusts.create({ name: "by hand", ...fields });
    await accounts.create({ id: "theirs" });
    const declare = ({ name = "leaked", more = `adopt: "${leaked.id}"`, options = "" }) =>
      stack.write(`new ApiKey("${name}", ${reader(`name: "fixed", ${more}`)}, { ${options} });
        new ApiKey("first", ${reader(`adopt: "${first.id}"`)}, { deleteBeforeReplace: true });
        new Account("theirs", { adopt: "theirs" });
        new Trust("trust", { adopt: "${trust.id}", ...${JSON.stringify(fields)} });`);
    declare({ name: "before", options: "replacementTrigger: 1" });
    await stack.run("up");
    // A rename that changes no input is no replacement.
    declare({ options: "replacementTrigger: 1" });
    await stack.run("up");

    declare({ options: "replacementTrigger: 2" });
    expect(await stack.fail("preview")).toContain(`The key ${leaked.id} can't be replaced. It has adopt`);
    declare({ options: "replacementTrigger: 1" });
    const text =
      (await stack.fail("up", ...replace("first"))) +
      (await stack.fail("up", "--continue-on-error", ...replace("leaked", "theirs", "trust")));
    for (const id of [leaked.id, first.id, "theirs", trust.id])
      expect(text).toContain(`${id} can't be replaced. It has adopt`);

    // The deletes that were refused are tried again, and must not end what the stack still has.
    declare({ more: 'keepers: { leak: 1 }, rotation: { overlap: "0s" }', options: "replacementTrigger: 1" });
    await stack.run("up");
    expect([await service.use(leaked.key), await service.use(first.key)]).toEqual([401, 200]);
    expect((await service.root.keys.get(leaked.id)).status).toBe("active");
    await Promise.all([accounts.get("theirs"), trusts.get(trust.id)]);
  });
});
