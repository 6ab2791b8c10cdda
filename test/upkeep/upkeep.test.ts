import { afterAll, afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { countActiveKeys } from "../../functions/store/accounts/count-active-keys.ts";
import { getAccount } from "../../functions/store/accounts/reads.ts";
import { Table } from "../../functions/store/table/table.ts";
import { isMigrated } from "../../functions/store/upgrades/migration-status.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { LONG_AGO } from "../support/fill.ts";
import { expectWholeTable } from "../support/invariants.ts";
import { startIssuer } from "../support/issuer.ts";
import { dynamoFailure, passOn } from "../support/proxy.ts";
import { trustOn } from "../support/sample-requests.ts";
import { outcomeOf, startService, uniqueId, useService } from "../support/service.ts";
import { editItem, itemsAbout, scanTable } from "../support/table.ts";
import { TRANSPORTS } from "../support/transports.ts";

const issuer = await startIssuer();
afterAll(() => issuer.close());
const service = useService({ config: { issuers: [issuer.url] } });
const DONE = { outcome: "done", isMigrated: true };
const denied = () => dynamoFailure(400, "AccessDeniedException");
afterEach(() => {
  service.table.intercept = passOn;
});

const uidOf = async (id) => (await itemsAbout(service.tableUrl, `ACCOUNT#${id}`, "ACCOUNT"))[0].uid;
const tasksLeft = async () => (await itemsAbout(service.tableUrl, "CHORES#")).map(({ sk }) => sk);
const kindsAbout = async (text) =>
  new Set((await itemsAbout(service.tableUrl, text)).map(({ pk }) => pk.split("#")[0]));

/** A sub-account with something of every kind in it, and no active key. */
async function spentAccount() {
  const limits = { rate_limit: { limit: 9, window: "1h" } };
  const parent = await service.root.accounts.create({
    id: uniqueId(),
    plan: "enterprise",
    limits: { max_sub_accounts: 1 },
  });
  const { id } = await service.root.accounts.create({
    id: uniqueId(),
    parent_id: parent.id,
    plan: "enterprise",
    limits,
  });
  const key = await service.makeKey({ account_id: id, metadata: { email: "someone@example.com" } });
  await service.use((await service.root.keys.rotate(key.id)).key);
  await service.root.keys.revoke(key.id);
  await service.root.trusts.create({ ...trustOn(issuer), account_id: id });
  await service.fill(30, { account_id: id, expires_at: LONG_AGO });
  return { id, uid: await uidOf(id), key };
}

/** The first call past the limit is carried out, and its reply is what fails. */
async function upkeepCutAfter(calls) {
  service.table.intercept = (_call, forward) =>
    calls-- > 0 ? forward() : calls === -1 ? forward().then(denied) : denied();
  const { outcome } = await service.upkeep();
  service.table.intercept = passOn;
  await expectWholeTable(service.tableUrl);
  return outcome;
}

describe("a deleted account's keys", () => {
  it("are out of reach at once, even for root, and then leave the table by themselves", async () => {
    const { id, uid, key } = await spentAccount();
    const held = service.table.hold(({ from }) => from === "upkeep");
    await service.root.accounts.delete(id);
    await service.root.accounts.create({ id });
    for (const request of ["GET ", "GET /usage", "PATCH ", "POST /rotate", "POST /revoke", "DELETE "]) {
      const [method, rest] = request.split(" ");
      expect(outcomeOf(await service.call(method, `/v1/keys/${key.id}${rest}`))).toBe("404 key_not_found");
    }
    await held.reached;
    expect(await kindsAbout(uid)).toContain("KEYS");
    held.release();
    const expiring = new Set(["AUDIT", "KEYAUDIT", "IDEMPOTENCY", "GUARD", "HISTORY"]);
    await expect.poll(async () => [...(await kindsAbout(uid)).difference(expiring)], { timeout: 60_000 }).toEqual([]);
    expect([...(await kindsAbout(key.id)).difference(expiring)]).toEqual([]);
    await expectWholeTable(service.tableUrl);
  });

  it("go in the end, with the counts true, wherever a run is cut short", async () => {
    const { id, uid } = await spentAccount();
    service.table.intercept = (call, forward) => (call.from === "upkeep" ? denied() : forward());
    await service.root.accounts.delete(id);
    let runs = 0;
    for (let outcome; outcome !== "done"; runs++) {
      outcome = await upkeepCutAfter(runs);
    }
    expect(runs).toBeGreaterThan(5);
    expect(await itemsAbout(service.tableUrl, uid, "KEYS", "TOKEN", "TRUSTS", "CHORES")).toEqual([]);
  });
});

it("an expired key's slot is freed once, wherever a run is cut short", async () => {
  let runs = 0;
  for (let outcome; outcome !== "done"; runs++) {
    const { id } = await service.root.accounts.create({ id: uniqueId(), limits: { max_active_keys: 1 } });
    const slotsTaken = async () => (await itemsAbout(service.tableUrl, `ACCOUNT#${id}`, "ACCOUNT"))[0].slots_taken;
    await service.fill(1, { account_id: id, expires_at: LONG_AGO });
    await service.makeKey({ account_id: id });
    expect(await slotsTaken()).toBe(2);
    outcome = await upkeepCutAfter(runs);
    expect(await service.upkeep()).toEqual(DONE);
    expect(await slotsTaken()).toBe(1);
  }
  expect(runs).toBeGreaterThan(5);
});

it("a task that fails is logged as a fault, and holds up no other", async () => {
  const accounts = [await spentAccount(), await spentAccount(), await spentAccount()];
  service.table.intercept = (call, forward) =>
    call.from === "upkeep" && String(call.body).includes(accounts[1].uid) ? denied() : forward();
  for (const { id } of accounts) await service.root.accounts.delete(id);
  expect((await service.upkeep()).outcome).toBe("unavailable");
  expect(await tasksLeft()).toEqual([`purge#${accounts[1].uid}`]);
  expect(service.logs.map((line) => JSON.parse(line)).findLast(({ route }) => route === "purge")).toMatchObject({
    function: "upkeep",
    account_id: accounts[1].id,
    Faults: 1,
    reason: expect.stringContaining("AccessDenied"),
  });
  service.table.intercept = passOn;
  expect(await service.upkeep()).toEqual(DONE);
});

it("a run that can't be recorded is a fault, and its jobs are still done", async () => {
  const deployment = uniqueId();
  service.table.intercept = (call, forward) => (String(call.body).includes("SERVICE#upkeep") ? denied() : forward());
  expect(await service.upkeep({ deployment })).toEqual({ outcome: "unavailable", isMigrated: true });
  expect(JSON.parse(service.logs.at(-1))).toMatchObject({ route: "record", Faults: 1 });
});

it("a newer release's key and its tasks are left for it, with no fault, and the other keys go", async () => {
  const { id, uid, key } = await spentAccount();
  const [{ pk, sk }] = await itemsAbout(service.tableUrl, key.id, "KEYS");
  await editItem(service.tableUrl, pk, sk, (item) => (item.v = 99));
  await editItem(service.tableUrl, "CHORES#all", "reindex#uid", (item) =>
    Object.assign(item, { v: 1, account_id: "a" }),
  );
  await service.root.accounts.delete(id);
  expect(await service.upkeep()).toEqual(DONE);
  expect(await tasksLeft()).toEqual([`purge#${uid}`, "reindex#uid"]);
  expect((await itemsAbout(service.tableUrl, uid, "KEYS")).map((item) => item.sk)).toEqual([key.id]);
});

it("a rollback that was rehearsed under the same name copies the last uses again", async () => {
  const { id, key } = await service.makeKey();
  await service.upkeep({ rollback: "again" });
  await service.use(key);
  const { last_used_at } = await service.root.keys.get(id);
  await service.upkeep({ rollback: "again" });
  expect(await itemsAbout(service.tableUrl, id, "USAGE")).toMatchObject([{ last_used: Date.parse(last_used_at) }]);
});

describe("the migration", () => {
  const asFormat1 = (url, id) =>
    editItem(url, `ACCOUNT#${id}`, "-", (item) => {
      for (const name of ["slots_lasting", "slots_expiring", "slots_given"]) delete item[name];
    });

  it("goes on from where it was stopped, and runs once for each deployment", async () => {
    const { id } = await service.makeTenant({ plan: "enterprise" });
    await service.fill(400, { account_id: id, expires_at: LONG_AGO });
    await asFormat1(service.tableUrl, id);
    const scansOf = async (deployment, most = Number.POSITIVE_INFINITY) => {
      const starts = [];
      service.table.intercept = ({ operation, input }, forward) =>
        operation === "Scan" && starts.push(input.ExclusiveStartKey) > most ? denied() : forward();
      return { ...(await service.upkeep({ deployment })), starts };
    };
    const pages = Math.ceil((await scanTable(service.tableUrl)).length / 1000);
    const stopped = await scansOf("one", 2);
    expect(stopped).toMatchObject({ outcome: "unavailable", isMigrated: false });
    const resumed = await scansOf("one");
    expect(resumed).toMatchObject(DONE);
    expect([resumed.starts[0], resumed.starts.length]).toEqual([stopped.starts[2], pages - 2]);
    await expectWholeTable(service.tableUrl);
    expect([(await scansOf("one")).starts.length, (await scansOf("two")).starts.length]).toEqual([0, pages]);
  });

  it("must have ended before the counts that release 0.1 doesn't keep are relied on", async () => {
    const { id } = await service.makeTenant();
    await service.fill(30, { account_id: id, expires_at: LONG_AGO });
    // As after release 0.1 took away the expiry of the one active key.
    await editItem(service.tableUrl, `ACCOUNT#${id}`, "-", (item) =>
      Object.assign(item, { slots_lasting: 0, slots_expiring: 31 }),
    );
    vi.stubEnv("KEYWARD_DEPLOYMENT", "after a rollback");
    onTestFinished(() => vi.unstubAllEnvs());
    const table = new Table("keyward", TRANSPORTS.http(service.tableUrl));
    const activeKeys = async () => countActiveKeys(table, await getAccount(table, id), Date.now());
    expect([await isMigrated(table), await activeKeys()]).toEqual([false, 1]);
    await service.upkeep({ deployment: "after a rollback" });
    expect([await isMigrated(table), await activeKeys()]).toEqual([true, 1]);
  });

  it("has ended by the time that keyward dev answers, and stops it from starting if it can't", async () => {
    const own = await startService();
    onTestFinished(own.close);
    await asFormat1(own.tableUrl, (await own.makeTenant()).id);
    await expect(expectWholeTable(own.tableUrl)).rejects.toThrow(/lasting and expiring/);

    own.table.intercept = (call, forward) => (call.operation === "Scan" ? denied() : forward());
    const failed = await startDev(scratchFolder(), ["--dynamodb", own.table.url]);
    expect([failed.url, failed.stderr, failed.stdout]).toEqual([
      undefined,
      expect.stringContaining("migrated"),
      expect.stringContaining("AccessDenied"),
    ]);
    expect((await startDev(scratchFolder(), ["--dynamodb", own.tableUrl])).url).toBeDefined();
    await expectWholeTable(own.tableUrl);
  });
});
