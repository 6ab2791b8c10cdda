import { expect, it } from "vitest";
import { jsonAnswer } from "../../infra/local/http.ts";
import { sleep, useService } from "../support/service.ts";
import { allAre, describeBoth, keysOf, keysProgram, proxyTo, READER, reader, statuses } from "./support.ts";

describeBoth("refresh", ({ stackOn }) => {
  const service = useService();

  it("shows outside edits as drift, keeps the secret, and lets up undo them", async () => {
    const stack = await stackOn(service);
    stack.write(
      keysProgram({
        edited: READER,
        widened: READER,
        extended: reader('expiresIn: "1d"'),
        ignored: `${READER}, { ignoreChanges: ["description"] }`,
        used: READER,
      }),
    );
    await stack.run("up");
    const keys = await keysOf(stack);
    const { keys: api } = service.root;
    await api.update(keys.edited.id, { name: "other", disabled: true, quota: { limit: 1, period: "day" } });
    await api.update(keys.widened.id, { scope: { kind: "all" }, role: "admin" });
    await api.update(keys.extended.id, { expires_at: null });
    await api.update(keys.ignored.id, { description: "By hand" });
    await service.use(keys.used.key);

    const refresh = await stack.run("refresh");
    expect(refresh.ops).toEqual({ ...allAre("update", Object.keys(keys)), used: "same", ignored: "same" });
    expect(refresh.changed.edited.sort()).toEqual(["disabled", "name", "quota"]);

    expect((await stack.run("up")).ops).toEqual(refresh.ops);
    expect(await keysOf(stack)).toEqual(keys);
    expect(await api.get(keys.edited.id)).toMatchObject({ name: "edited", status: "active", quota: null });
    expect(await api.get(keys.widened.id)).toMatchObject({ role: null, scope: { kind: "restricted" } });
    expect((await api.get(keys.extended.id)).expires_at).toBe(keys.extended.expiresAt);
    expect((await api.get(keys.ignored.id)).description).toBe("By hand");
    expect(stack.storedText()).not.toContain(keys.edited.key);
  });

  it("ends with a working key after an outside revoke, delete, expiry or rotation", async () => {
    const stack = await stackOn(service);
    const declared = {
      revoked: READER,
      deleted: READER,
      expired: READER,
      rotated: READER,
      expiredEarly: reader('expiresIn: "1d"'),
      expiredBeforeDate: reader('expiresAt: "2099-01-01T00:00:00Z"'),
    };
    stack.write(keysProgram(declared));
    await stack.run("up");
    const before = await keysOf(stack);
    const { keys: api } = service.root;
    await api.revoke(before.revoked.id);
    await api.delete(before.deleted.id, { force: true });
    await api.rotate(before.rotated.id, { overlap: "0s" });
    for (const name of ["expired", "expiredEarly", "expiredBeforeDate"])
      await api.update(before[name].id, { expires_in: "1s" });
    await sleep(1100);

    const refresh = await stack.run("refresh");
    expect(refresh.ops).toEqual({ ...allAre("update", Object.keys(declared)), revoked: "delete", deleted: "delete" });
    await stack.run("up");
    const after = await keysOf(stack);
    expect(await statuses(service, after)).toEqual(allAre(200, Object.keys(declared)));
    expect(await statuses(service, before)).toEqual(allAre(401, Object.keys(declared)));
    expect([after.rotated.id, after.expired.id]).toEqual([before.rotated.id, before.expired.id]);
    expect([after.expired.expiresAt, after.expiredBeforeDate.expiresAt]).toEqual([
      undefined,
      "2099-01-01T00:00:00.000Z",
    ]);
    await stack.run("up", "--refresh", "--expect-no-changes");
  });

  it("doesn't undo, in an up with no refresh, an outside change that the preview couldn't show", async () => {
    const stack = await stackOn(service);
    const declare = (name) =>
      stack.write(keysProgram({ stopped: reader(`name: "${name}"`), ended: reader(`name: "${name}"`) }));
    declare("before");
    await stack.run("up");
    const keys = await keysOf(stack);
    await service.root.keys.update(keys.stopped.id, { disabled: true });
    await service.root.keys.revoke(keys.ended.id);

    declare("after");
    expect(await stack.fail("up", "--continue-on-error")).toContain(
      "was ended outside Pulumi. Run `pulumi up --refresh`",
    );
    expect(await service.root.keys.get(keys.stopped.id)).toMatchObject({ name: "after", status: "disabled" });
  });

  it("takes nothing for gone but key_not_found, given to a credential that covers the account", async () => {
    const stack = await stackOn(service);
    const proxy = await proxyTo(service);
    const partner = await service.makeTenant({ limits: { max_sub_accounts: 1 } });
    const stranger = await service.makeTenant();
    await service.root.accounts.create({ id: "customer", parent_id: partner.id });
    stack.env.KEYWARD_URL = proxy.url;
    stack.write(keysProgram({ ci: reader('accountId: "customer"') }));
    await stack.run("up");
    const { ci } = await keysOf(stack);

    const ours = (status, error) => jsonAnswer(status, { error, message: "No.", request_id: "r" });
    for (const [answer, message] of [
      [ours(401, "invalid_credentials"), "refused the credential"],
      [ours(503, "unavailable"), "(unavailable, request r)"],
      [ours(404, "route_not_found"), "route_not_found"],
      [jsonAnswer(404, { message: "Not Found" }), "not as Keyward does"],
    ]) {
      proxy.intercept = (call, forward) => (call.path.includes(ci.id) ? answer : forward());
      expect(await stack.fail("refresh")).toContain(message);
    }
    proxy.intercept = (_call, forward) => forward();

    stack.env.KEYWARD_TOKEN = stranger.token;
    for (const command of ["refresh", "destroy"]) {
      expect(await stack.fail(command)).toContain(`account ${stranger.id}, which doesn't cover account customer`);
    }
    expect(await service.use(ci.key)).toBe(200);

    stack.env.KEYWARD_TOKEN = partner.token;
    await service.root.keys.delete(ci.id, { force: true });
    expect((await stack.run("refresh")).ops).toEqual({ ci: "delete" });
  });
});
