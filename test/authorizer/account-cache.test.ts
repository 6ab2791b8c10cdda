/** A key that an instance seldom sees takes one trip, and a change to its account still lands within 30 seconds. */
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { Table } from "../../functions/store/table/table.ts";
import { renewCacheLease } from "../../functions/store/upgrades/cache-lease.ts";
import { startInstance } from "../support/instance.ts";
import { dynamoFailure, passOn } from "../support/proxy.ts";
import { uniqueId, useService } from "../support/service.ts";
import { dynamo, editItem } from "../support/table.ts";
import { TRANSPORTS } from "../support/transports.ts";

const service = useService();
const CACHE_VERSIONS = "ACCOUNT#*";
const renewLease = (deployment = "test") =>
  renewCacheLease(new Table("keyward", TRANSPORTS.http(service.tableUrl)), deployment);
const forgetMarks = () =>
  dynamo(service.tableUrl, "DeleteItem", { TableName: "keyward", Key: { pk: { S: CACHE_VERSIONS }, sk: { S: "-" } } });
const isVersionsRead = ({ input }) => input.Key?.pk.S === CACHE_VERSIONS;

/** Each call as its verb and kind of item. The checker is told that usage history is on, as it is by default. */
async function callsOf(work) {
  const calls = await service.table.during(async () => expect(await work()).toBe("valid"));
  return calls
    .map((call) => (isVersionsRead(call) ? "versions" : `${call.operation} ${call.input.Key.pk.S.split("#")[0]}`))
    .sort();
}

/** An instance that has met a sub-account and its parent, and a function that makes more keys there. */
async function met() {
  const [parent, id] = [uniqueId(), uniqueId()];
  await service.root.accounts.create({ id: parent, limits: { max_sub_accounts: 1 } });
  await service.root.accounts.create({ id, parent_id: parent });
  const make = (fields) => service.makeKey({ account_id: id, ...fields });
  const key = await make();
  const check = startInstance(service.table.url);
  expect(await check(key)).toBe("valid");
  return { parent, id, key, make, check };
}

/** What release 0.1's service does: it changes the account, and leaves the cache versions alone. */
const disableUnmarked = (id) =>
  editItem(service.tableUrl, `ACCOUNT#${id}`, "-", ({ data }) => {
    data.disabled = true;
  });

beforeEach(async () => {
  vi.stubEnv("KEYWARD_USAGE_SECRET", "secret");
  await forgetMarks();
  for (let run = 0; run < 2; run++) await renewLease();
});
afterEach(() => {
  service.table.intercept = passOn;
});

it("reads a key that it has never seen, and none of its accounts, 50 minutes after it met them", async () => {
  const { make, check } = await met();
  const [first, second] = [await make(), await make()];
  for (let minutes = 0; minutes < 50; minutes += 5) {
    vi.setSystemTime(Date.now() + 5 * 60_000);
    await renewLease();
  }
  expect(await callsOf(() => check(first))).toEqual(["GetItem TOKEN", "versions"]);
  expect(await callsOf(() => check(second, 19))).toEqual(["GetItem TOKEN"]);
});

it("reads an account again after an hour, whatever the cache versions say", async () => {
  const { id, key, check } = await met();
  await disableUnmarked(id);
  await editItem(service.tableUrl, CACHE_VERSIONS, "-", (item) => (item.vouched_until += 24 * 3_600_000));
  expect([await check(key, 3590), await check(key, 11)]).toEqual(["valid", "account_disabled"]);
});

it("asks for the cache versions beside the token, and not after it", async () => {
  const { key, check } = await met();
  const versionsAsked = Promise.withResolvers();
  service.table.intercept = async (call, forward) => {
    if (isVersionsRead(call)) versionsAsked.resolve();
    await versionsAsked.promise;
    return forward();
  };
  expect(await check(key, 21)).toBe("valid");
});

it.each([
  [{ quota: { limit: 1, period: "month" } }, "quota_exceeded"],
  [{ rate_limit: { limit: 1, window: "1h" } }, "rate_limited"],
  [{ prepaid: true }, "quota_exceeded"],
])("charges %j without reading it first, and no more than it allows", async (limit, refusal) => {
  const { make, check } = await met();
  const key = await make(limit);
  if (limit.prepaid) await service.root.keys.addCredits(key.id, 1);
  expect(await callsOf(() => check(key))).toEqual(["GetItem TOKEN", "UpdateItem USAGE"]);
  expect([await check(key), await startInstance(service.table.url)(key)]).toEqual([refusal, refusal]);
});

it("sees an edit of either account within 30 seconds", async () => {
  const { parent, id, key, check } = await met();
  for (const account of [id, parent]) {
    await service.root.accounts.update(account, { disabled: true });
    expect(await check(key, 21)).toBe("account_disabled");
    await service.root.accounts.update(account, { disabled: false });
    expect(await check(key, 21)).toBe("valid");
  }
});

it("misses no edit that lands while it is reading the account", async () => {
  const { id, key } = await met();
  service.table.intercept = async (call, forward) => {
    const answer = await forward();
    if (call.input.Key?.pk.S !== `ACCOUNT#${id}`) return answer;
    service.table.intercept = passOn;
    await service.root.accounts.update(id, { disabled: true });
    return answer;
  };
  const check = startInstance(service.table.url);
  expect([await check(key), await check(key, 21)]).toEqual(["valid", "account_disabled"]);
});

it.each([
  ["a rollback is being prepared", () => service.upkeep({ rollback: "try" }).then(() => renewLease())],
  ["upkeep has stopped", () => vi.setSystemTime(Date.now() + 6 * 60_000)],
  ["a new install has had only one run", () => renewLease("next")],
  [
    "they can't be read",
    () =>
      (service.table.intercept = (call, forward) =>
        isVersionsRead(call) ? dynamoFailure(400, "AccessDeniedException") : forward()),
  ],
  [
    "a later release has changed their format",
    () => editItem(service.tableUrl, CACHE_VERSIONS, "-", (item) => Object.assign(item, { v: 99 })),
  ],
])("doesn't rely on the cache versions when %s", async (_when, happen) => {
  const { id, key, check } = await met();
  await happen();
  expect(await check(key, 21)).toBe("valid");
  await disableUnmarked(id);
  expect(await check(key, 21)).toBe("account_disabled");
});

it.each(["test", "next"])(
  "trusts nothing that it read before a gap, once the install %s renews the lease",
  async (deployment) => {
    const { id, key, check } = await met();
    await disableUnmarked(id);
    if (deployment === "test") vi.setSystemTime(Date.now() + 6 * 60_000);
    for (let run = 0; run < 2; run++) await renewLease(deployment);
    expect(await check(key, 21)).toBe("account_disabled");
  },
);

it("keeps a rollback's hold that came before upkeep's first run", async () => {
  const { id, key, check } = await met();
  await forgetMarks();
  await service.upkeep({ rollback: "early" });
  for (let run = 0; run < 2; run++) await renewLease();
  expect(await check(key, 21)).toBe("valid");
  await disableUnmarked(id);
  expect(await check(key, 21)).toBe("account_disabled");
});

it("sees an edit although its clock has been set back", async () => {
  const { id, key, check } = await met();
  await service.root.accounts.update(id, { disabled: true });
  expect(await check(key, -3600)).toBe("account_disabled");
});

it("never takes the cache versions for an account", async () => {
  expect((await service.call("GET", "/v1/accounts/*")).body.error).toBe("account_not_found");
});
