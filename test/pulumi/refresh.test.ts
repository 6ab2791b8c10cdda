import { expect, it } from "vitest";
import { waitForRealTime } from "../support/clock.ts";
import { useService } from "../support/service.ts";
import { allAre, describeBoth, keysOf, keysProgram, READER, reader, statuses } from "./support.ts";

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
    await service.expire(before.expired, before.expiredEarly, before.expiredBeforeDate);
    await waitForRealTime();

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
});
