import { expect, it } from "vitest";
import { jsonAnswer } from "../../infra/local/http.ts";
import { passOn } from "../support/proxy.ts";
import { useService } from "../support/service.ts";
import { newResource, providerFor, proxyTo, reader } from "./support.ts";

const service = useService();

it("doesn't undo, in an up with no refresh, an outside change that the preview couldn't show", async () => {
  const key = newResource(providerFor(service));
  const { id } = await key.up(reader({ name: "before" }));
  await service.root.keys.update(id, { disabled: true });
  await key.up(reader({ name: "after" }));
  expect(await service.root.keys.get(id)).toMatchObject({ name: "after", status: "disabled" });
});

it("says in the preview that the key to be edited has been revoked, and fails the up", async () => {
  const key = newResource(providerFor(service));
  await service.root.keys.revoke((await key.up(reader())).id);
  const { notice } = await key.preview(reader({ keepers: { n: 1 } }));
  expect(notice).toContain("was ended outside Pulumi");
  expect(notice).not.toContain("new token");
  await expect(key.up(reader({ name: "after" }))).rejects.toThrow(
    "was ended outside Pulumi. Run `pulumi up --refresh`",
  );
});

it("takes nothing for gone but key_not_found, given to a credential that covers the account", async () => {
  const proxy = await proxyTo(service);
  const partner = await service.makeTenant({ limits: { max_sub_accounts: 1 } });
  const stranger = await service.makeTenant();
  await service.root.accounts.create({ id: "customer", parent_id: partner.id });
  const key = newResource(providerFor(service, { url: proxy.url }));
  const ci = await key.up(reader({ accountId: "customer" }));

  const ours = (status, error) => jsonAnswer(status, { error, message: "No.", request_id: "r" });
  for (const [answer, message] of [
    [ours(401, "invalid_credentials"), "refused the credential"],
    [ours(503, "unavailable"), "(unavailable, request r)"],
    [ours(404, "route_not_found"), "route_not_found"],
    [jsonAnswer(404, { message: "Not Found" }), "not as Keyward does"],
  ]) {
    proxy.intercept = (call, forward) => (call.path.includes(ci.id) ? answer : forward());
    await expect(key.refresh()).rejects.toThrow(message);
  }
  proxy.intercept = passOn;

  key.config.provider.token = stranger.token;
  for (const command of [key.refresh, key.destroy]) {
    await expect(command()).rejects.toThrow(`account ${stranger.id}, which doesn't cover account customer`);
  }
  expect(await service.use(ci.key)).toBe(200);

  key.config.provider.token = partner.token;
  await service.root.keys.delete(ci.id, { force: true });
  expect((await key.refresh()).op).toBe("delete");
});
