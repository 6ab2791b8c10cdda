import { expect, it } from "vitest";
import { jsonAnswer } from "../../infra/local/http.ts";
import { uniqueId, useService } from "../support/service.ts";
import { commandFor, proxyFor } from "./keyward.ts";

const service = useService();
const keyward = commandFor(service);

async function prepaidAccount(credits) {
  const { id } = await service.root.accounts.create({ id: uniqueId(), prepaid: true });
  await service.root.accounts.addCredits(id, credits);
  return id;
}

async function prepaidKey(credits, account_id) {
  const { id } = await service.makeKey({ prepaid: true, account_id });
  await service.root.keys.addCredits(id, credits);
  return id;
}

it("names the credits that each revoke and delete loses, and asks a script nothing", async () => {
  const account = await prepaidAccount(5000);
  const [key] = [await prepaidKey(7, account), await prepaidKey(30, account), await prepaidKey(400, account)];
  // A balance is kept while prepaid is off.
  await service.root.accounts.update(account, { prepaid: false });
  await service.root.keys.update(key, { prepaid: false });
  for (const [command, said] of [
    [`keys revoke ${key}`, "balance of 7 credits"],
    [`keys delete ${key}`, "balance of 7 credits"],
    [`accounts revoke-keys ${account}`, "have 430 credits"],
    [`accounts delete ${account}`, /balance of 5000 credits, and its keys have 430 credits.*audit log of root/s],
  ]) {
    const { code, stdout, stderr } = await keyward(`${command} --json`);
    expect([code, JSON.parse(stdout)]).toEqual([0, expect.any(Object)]);
    expect(stderr).toMatch(said);
  }
});

it("revokes a key whose balance can't be read", async () => {
  const key = await prepaidKey(1);
  const { env } = await proxyFor(service, (call, forward) => (call.method === "GET" ? jsonAnswer(403, {}) : forward()));
  expect(await keyward(`keys revoke ${key}`, { env })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("could not be read"),
  });
  expect((await service.root.keys.get(key)).status).toBe("revoked");
});

it("shows in events what became of a balance", async () => {
  const [event] = (await service.root.events.page()).data;
  const data = [
    { action: "key.deleted", actor: "keyward", actor_name: "", changes: { credits: { from: 40, to: null } } },
    {
      action: "key.credits_changed",
      changes: { credits: { from: 0, to: 40 }, idempotency_key: { from: null, to: "in_17\u001b" } },
    },
  ].map((fields) => ({ ...event, ...fields }));
  const { env } = await proxyFor(service, () => jsonAnswer(200, { data, next_cursor: null }));
  expect((await keyward("events", { env })).stdout).toMatch(
    /key.deleted .* keyward .* credits 40 to 0\n.* credits 0 to 40, idempotency key in_17\\u001b\n/,
  );
});
