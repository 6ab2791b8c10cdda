/** Who may charge more than 1, and what a request that doesn't fit is told. */
import { describe, expect, it } from "vitest";
import { outcomeOf, uniqueId, useService } from "../../support/service.ts";

const service = useService();
const quota = { limit: 100, period: "total" };
const verify = (token, { key }, more) => service.call("POST", "/v1/keys/verify", { token, body: { key, ...more } });

describe("a verify with a cost above 1", () => {
  /** A partner, its sub-account, and a verifier in each. `owner` says which of them, or the key, has the `limit`. */
  async function tree(owner, limit, keyFields = {}) {
    const [partner, shop] = [uniqueId(), uniqueId()];
    const onAccount = (name) => (name !== owner ? {} : limit.prepaid ? limit : { limits: limit });
    const own = onAccount("partner");
    await service.root.accounts.create({ id: partner, ...own, limits: { ...own.limits, max_sub_accounts: 1 } });
    await service.root.accounts.create({ id: shop, parent_id: partner, ...onAccount("shop") });
    const key = await service.makeKey({
      account_id: shop,
      managed_by: shop,
      ...(owner === "key" && limit),
      ...keyFields,
    });
    const verifierIn = async (account_id) => (await service.makeKey({ account_id, role: "verifier" })).key;
    const tokens = {
      root: service.rootKey,
      partner: await verifierIn(partner),
      shop: await verifierIn(shop),
      self: key.key,
    };
    return { partner, key, tokens };
  }

  it.each([
    ["a partner's balance", "partner", { prepaid: true }, {}, ["root", "partner"]],
    ["a partner's quota", "partner", { quota }, {}, ["root", "partner"]],
    ["a partner's rate limit", "partner", { rate_limit: { limit: 100, window: "1h" } }, {}, ["root", "partner"]],
    ["a sub-account's quota", "shop", { quota }, {}, ["root", "partner", "shop"]],
    ["the quota of a key that its account manages", "key", { quota }, {}, ["root", "partner", "shop"]],
    ["the quota of a key that is managed from above", "key", { quota }, { managed_by: "root" }, ["root", "partner"]],
    [
      "a named limit of such a key",
      "key",
      { limits: { big: { ...quota, only_when_named: true } } },
      { managed_by: "root" },
      ["root", "partner"],
    ],
    ["nothing", "nobody", {}, { managed_by: "root" }, ["root", "partner", "shop", "self"]],
  ])("against %s", async (_what, owner, limit, keyFields, allowed) => {
    const { partner, key, tokens } = await tree(owner, limit, { role: "verifier", ...keyFields });
    if (limit.prepaid) await service.root.accounts.addCredits(partner, 100);
    const left = async () => (await verify(service.rootKey, key, { cost: 0, limits: ["big"] })).body.remaining;
    for (const [caller, token] of Object.entries(tokens)) {
      const before = await left();
      const reply = await verify(token, key, { cost: 10, limits: ["big"] });
      const isAllowed = allowed.includes(caller);
      expect([outcomeOf(reply), reply.body.valid], caller).toEqual(
        isAllowed ? ["200", true] : ["403 forbidden", undefined],
      );
      expect(await left(), caller).toBe(before && before - (isAllowed ? 10 : 0));
      expect((await verify(token, key, { cost: 1 })).body.valid, caller).toBe(true);
    }
  });

  it("needs a caller that covers every limit which is charged, and not just one", async () => {
    const { key, tokens } = await tree("partner", { quota }, { quota });
    const outcomeAs = async (token) => outcomeOf(await verify(token, key, { cost: 10 }));
    expect([await outcomeAs(tokens.shop), await outcomeAs(tokens.partner)]).toEqual(["403 forbidden", "200"]);
  });

  it("says nothing of a key that the caller doesn't cover", async () => {
    const [{ tokens }, { key }] = [await tree("nobody", {}), await tree("partner", { quota })];
    expect((await verify(tokens.shop, key, { cost: 10 })).body).toEqual({ valid: false, code: "invalid_credentials" });
  });
});

describe("a request that doesn't fit", () => {
  const perMinute = { rate_limit: { limit: 5, window: "1m" } };
  const daily = (limit) => ({ quota: { limit, period: "day" } });
  const NEVER = "Waiting will not help.";

  it.each([
    [perMinute, 0, 10, `The request costs 10, which is larger than the rate limit of 5. ${NEVER}`, false],
    [daily(5), 5, 10, `The request costs 10, which is larger than the quota of 5. ${NEVER}`, false],
    [{ ...perMinute, ...daily(50) }, 5, 6, expect.stringContaining("larger than the rate limit"), false],
    [daily(0), 0, 1, `The request costs 1, which is larger than the quota of 0. ${NEVER}`, false],
    [daily(0), 0, 0, "The quota is 0, which refuses every request.", false],
    [daily(5), 2, 5, "The request costs 5, and the quota has only 3 left.", true],
    [daily(5), 5, 1, "The quota is used up.", true],
    [{ prepaid: true }, 0, 10, "The request costs 10, and the balance of credits has only 4 left.", false],
    [{ prepaid: true }, 4, 1, "The balance of credits is used up.", false],
  ])("under %j, with %i spent and a cost of %i", async (limits, spent, cost, message, mayRetry) => {
    const key = await service.makeKey(limits);
    if (limits.prepaid) await service.root.keys.addCredits(key.id, 4);
    if (spent) await verify(service.rootKey, key, { cost: spent });
    const { body } = await verify(service.rootKey, key, { cost });
    expect([body.valid, body.message, "retry_after" in body]).toEqual([false, message, mayRetry]);
  });
});
