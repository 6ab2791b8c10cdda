import { expect, it } from "vitest";
import { useService } from "../../support/service.ts";
import { commandFor } from "../keyward.ts";

const service = useService();
const keyward = commandFor(service);

it("lists the keys whose metadata has every value given", async () => {
  const wanted = await service.makeKey({ metadata: { tier: "gold", "a.b": "x=1&y", seats: 5 } });
  await service.makeKey({ metadata: { tier: "gold" } });
  await service.makeKey();
  expect(await keyward.json("keys list --metadata tier=gold")).toHaveLength(2);
  expect(await keyward.json("keys list --metadata a.b=x=1&y --metadata seats=5 --metadata tier=gold")).toMatchObject([
    { id: wanted.id },
  ]);
});

it("lists the events of one actor, and of one action", async () => {
  const admin = await service.makeKey({ role: "admin" });
  const { keys } = service.clientFor(admin.key);
  const { id } = await keys.create({ name: "k", scopes: [] });
  await keys.revoke(id);
  expect(await keyward.json(`events --actor ${admin.id}`)).toMatchObject([
    { action: "key.revoked", key_id: id },
    { action: "key.created", key_id: id },
  ]);
  expect(await keyward.json("events --action key.revoked")).toMatchObject([{ actor: admin.id }]);
  expect(await keyward.json("events --actor root --action key.revoked")).toEqual([]);
});

it.each([
  ["keys list --metadata tier", "a name, = and a value"],
  ["keys list --metadata =gold", "a name, = and a value"],
  ["keys list --metadata tier=gold --metadata tier=silver", "each name only once"],
  ["events --actor alice", "never a name"],
])("refuses %s", async (args, cause) => {
  expect(await keyward(args)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(cause) });
});
