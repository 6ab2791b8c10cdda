import { expect, it } from "vitest";
import { useService } from "../support/service.ts";
import { later, newResource, providerFor, reader } from "./support.ts";

const service = useService();
const newKey = () => newResource(providerFor(service));

it("rotates a key that is already due, which gives the stack a token", async () => {
  const old = await service.makeKey();
  const due = await later(3_600_000, () => newKey().up(reader({ adopt: old.id, rotation: { every: "1h" } })));
  expect(due.key).not.toBe(old.key);
  expect([due.id, await service.use(due.key), await service.use(old.key)]).toEqual([old.id, 200, 200]);
});

it("is refused for a key that is missing, revoked or different, or that would lose a restriction", async () => {
  const revoked = await service.makeKey();
  const test = await service.makeKey({ environment: "test" });
  const bound = await service.makeKey({ allowed_ips: ["192.0.2.1"], expires_in: "1d" });
  await service.root.keys.revoke(revoked.id);
  const adopting = (adopt) => newKey().up(reader({ adopt }));

  await expect(adopting("no-such-key")).rejects.toThrow("adopt: the key no-such-key doesn't exist");
  await expect(adopting(revoked.id)).rejects.toThrow(`${revoked.id} is revoked`);
  await expect(adopting(test.id)).rejects.toThrow(`${test.id} has the environment test`);
  await expect(adopting(bound.id)).rejects.toThrow(`${bound.id} would lose its allowedIps, expiresAt`);
  expect((await service.root.keys.get(bound.id)).updated_at).toBe(bound.updated_at);
});

it("is refused for a key or an account that would lose one of its limits", async () => {
  const burst = { limit: 10, window: "1s" };
  const limits = { burst, "big-exports": { limit: 5, period: "day", only_when_named: true } };
  const key = await service.makeKey({ limits, prepaid: true });
  await expect(newKey().up(reader({ adopt: key.id, limits: { burst } }))).rejects.toThrow(
    "would lose its prepaid, limits.big-exports.",
  );

  const quota = { limit: 1, period: "day" };
  const { id } = await service.root.accounts.create({ id: "other", limits: { quota, max_sub_accounts: 1 } });
  await expect(
    newResource(providerFor(service), "Account").up({ adopt: id, limits: { maxSubAccounts: 1 } }),
  ).rejects.toThrow("would lose its limits.quota.");
});

it("is suggested for an account whose id is taken", async () => {
  const { id } = await service.makeTenant({ plan: "team" });
  const account = newResource(providerFor(service), "Account");
  await expect(account.up({ accountId: id, plan: "team" })).rejects.toThrow("take it over with adopt");
});

it("lets a key end at the expiresAt that it is declared with, with no error and no diff", async () => {
  const [resource, key] = [newKey(), await service.makeKey({ expires_in: "1h" })];
  const declare = (name, expiresAt) => resource.up(reader({ name, adopt: key.id, expiresAt }));
  await declare("brief", key.expires_at);
  // Shortened outside and then copied into the program, so that no step has to beat the clock.
  await service.expire(key);
  const { expires_at } = await service.root.keys.get(key.id);
  await resource.refresh();

  expect((await declare("brief", expires_at)).op).toBe("same");
  await declare("over", expires_at);
  expect(await service.root.keys.get(key.id)).toMatchObject({ name: "over", status: "expired", rotated_at: null });
});
