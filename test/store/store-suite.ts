/** The store's functions, through both transports. It runs on the embedded table, and in the tools tier on moto. */
import { v7 as uuidV7 } from "uuid";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { Checker } from "../../functions/check/checker.ts";
import { Spender } from "../../functions/check/spend-limits.ts";
import { ACCOUNT_FIELDS, NO_LIMITS_SET } from "../../functions/rules/accounts/account.ts";
import { KEY_FIELDS, revokeKey, rotateKey } from "../../functions/rules/keys/key.ts";
import { DEFAULT_KEY_FORMAT, hashToken } from "../../functions/rules/keys/token.ts";
import { limitSetsOver } from "../../functions/rules/limits/limit-sets.ts";
import { defaultsOf } from "../../functions/rules/stored/field-declarations.ts";
import { timestamp } from "../../functions/rules/time.ts";
import { TRUST_FIELDS } from "../../functions/rules/trusts/trust.ts";
import { spanOf } from "../../functions/rules/usage-history.ts";
import { countActiveKeys, findRoom } from "../../functions/store/accounts/count-active-keys.ts";
import { freeExpiredSlots } from "../../functions/store/accounts/free-expired-slots.ts";
import { purgeAccount } from "../../functions/store/accounts/purge-deleted.ts";
import { getAccount } from "../../functions/store/accounts/reads.ts";
import { createAccount, deleteAccount, listAccounts, updateAccount } from "../../functions/store/accounts/writes.ts";
import { listEvents } from "../../functions/store/audit/events.ts";
import { findRepeat } from "../../functions/store/changes/idempotency.ts";
import { getCounters } from "../../functions/store/counters/counters.ts";
import { recordUse } from "../../functions/store/history/last-use.ts";
import { stepsOf } from "../../functions/store/history/reads.ts";
import { addUses } from "../../functions/store/history/writes.ts";
import { getKey, listKeysWithUsage } from "../../functions/store/keys/reads.ts";
import { findBcryptCandidates, findBySha256 } from "../../functions/store/keys/tokens.ts";
import { deleteKey, saveKey } from "../../functions/store/keys/writes.ts";
import { findEntries } from "../../functions/store/search/index-entries.ts";
import { getServiceId } from "../../functions/store/service-id.ts";
import { Conflict, retryOnConflict } from "../../functions/store/table/conflicts.ts";
import { ensureTable } from "../../functions/store/table/create-table.ts";
import { RETRY_POLICY } from "../../functions/store/table/retries.ts";
import { Table } from "../../functions/store/table/table.ts";
import { allTrusts, deleteTrust, getTrust, saveTrust, trustsWithLock } from "../../functions/store/trusts/trusts.ts";
import { migrate } from "../../functions/store/upgrades/migration.ts";
import { conflictFor, dynamoFailure, isWrite, passOn, startProxy } from "../support/proxy.ts";
import { atOnce, tally, uniqueId } from "../support/service.ts";
import { scanTable } from "../support/table.ts";
import { TRANSPORTS } from "../support/transports.ts";

const FIRST_PAGE = { limit: 100, after: undefined };
const sha256 = () => ({ algorithm: "sha256", value: uniqueId("hash") });

/** What every record has, whatever its kind. */
function named(lineage) {
  const now = timestamp(Date.now());
  return { id: uuidV7(), name: "n", account_id: "a", lineage, created_by: "root", created_at: now, updated_at: now };
}

function changeRecord(lineage, more = {}) {
  const about = { action: "a", actor: "root", actor_name: "root", request_id: "r", key_id: null, trust_id: null };
  return { event: { ...named(lineage), ...about, ...more }, retentionMs: 3_600_000 };
}

function aKey(lineage, more) {
  const own = { key_prefix: "p", environment: "live", scope: { kind: "all" }, managed_by: "a" };
  return { ...defaultsOf(KEY_FIELDS), ...named(lineage), ...own, tokens: [{ hash: sha256(), ends_at: null }], ...more };
}

/** `start` gives the DynamoDB server to run on. */
export function storeSuite(start) {
  let server;
  let proxy;
  beforeAll(async () => {
    server = await start();
    proxy = await startProxy(server.url);
  });
  afterAll(() => proxy.close().then(server.close));

  describe.each(Object.keys(TRANSPORTS))("through the %s transport", (transport) => {
    let table;
    beforeEach(async () => {
      proxy.intercept = passOn;
      const send = TRANSPORTS[transport](proxy.url);
      table = new Table(uniqueId("table"), send);
      await ensureTable(send, table.name);
    });

    async function anAccount(max_active_keys = 25, parent = undefined) {
      const ref = { id: uniqueId(), uid: uuidV7() };
      const lineage = [...(parent?.lineage ?? []), ref];
      const limits = { ...NO_LIMITS_SET, max_active_keys, max_sub_accounts: 1 };
      const { account_id, created_by, ...common } = named(lineage);
      const account = { ...defaultsOf(ACCOUNT_FIELDS), ...common, ...ref, parent_id: "root", limits };
      await createAccount(table, account, parent, changeRecord(lineage));
      return getAccount(table, ref.id);
    }

    const add = (key, more) =>
      retryOnConflict(async () => {
        const chain = await Promise.all(key.lineage.map(({ id }) => getAccount(table, id)));
        const rooms = await findRoom(table, chain, {}, Date.now());
        await saveKey(
          table,
          { before: undefined, after: key, rooms },
          { ...changeRecord(key.lineage, { key_id: key.id }), ...more },
        );
        return getKey(table, key.id);
      });
    const change = (before, after) =>
      saveKey(table, { before, after }, changeRecord(after.lineage, { key_id: after.id }));
    const slotsOf = async ({ id }) => (await getAccount(table, id)).slots.taken;
    const eventsOf = async ({ id }) =>
      (await listEvents(table, { keyId: id }, FIRST_PAGE, () => true, Date.now())).data;
    const failWrites = (times, fail) => {
      let left = times;
      proxy.intercept = (call, forward) => (isWrite(call) && left-- > 0 ? fail(call, forward) : forward());
    };
    const loseReply = async (_call, forward) => {
      await forward();
      return dynamoFailure(500, "InternalServerError");
    };

    it("keeps every token's copy of a key in step with it", async () => {
      const key = aKey([], {
        tokens: [{ hash: { algorithm: "bcrypt", value: "$2b$", prefix: "p" }, ends_at: null }],
      });
      const hash = sha256();
      await change(await add(key), rotateKey(key, { hash, key_prefix: "new", overlapMs: 60_000 }, Date.now()));
      const copies = async () => [...(await findBcryptCandidates(table, "p")), await findBySha256(table, hash.value)];
      expect(await copies()).toMatchObject([
        { key: { key_prefix: "new" }, endsAt: expect.any(String) },
        { endsAt: null },
      ]);
      await deleteKey(table, await getKey(table, key.id), [], changeRecord([], { key_id: key.id }));
      expect([await copies(), await getKey(table, key.id)]).toEqual([[undefined], undefined]);
    });

    it("writes nothing of a change that was judged on an old read", async () => {
      const account = await anAccount();
      const stored = await add(aKey(account.lineage));
      await change(stored, revokeKey(stored.key, Date.now()));
      const before = await scanTable(server.url, table.name);
      await expect(change(stored, { ...stored.key, name: "revived" })).rejects.toThrow(Conflict);
      await expect(change(stored, revokeKey(stored.key, Date.now()))).rejects.toThrow(Conflict);
      expect(await scanTable(server.url, table.name)).toEqual(before);
      expect(await slotsOf(account)).toBe(0);
    });

    it("holds a parent's limit against racing creates below it, and reclaims expired slots once", async () => {
      const parent = await anAccount(3);
      const child = await anAccount(25, parent);
      await atOnce(2, () => add(aKey(child.lineage, { expires_at: timestamp(Date.now() - 1) })));
      expect(await countActiveKeys(table, await getAccount(table, parent.id), Date.now())).toBe(0);
      const outcomes = await atOnce(5, () =>
        add(aKey(child.lineage)).then(
          () => "made",
          (error) => error.code ?? error,
        ),
      );
      expect(tally(outcomes)).toEqual({ made: 3, key_limit_reached: 2 });
      await atOnce(2, () => freeExpiredSlots(table, parent));
      expect([await slotsOf(parent), await slotsOf(child)]).toEqual([3, 3]);
    });

    it("edits an account without touching its counts, and deletes it only when empty", async () => {
      const account = await anAccount();
      const stored = await add(aKey(account.lineage));
      await updateAccount(table, account, { ...account, name: "edited" }, changeRecord(account.lineage));
      await expect(updateAccount(table, account, account, changeRecord(account.lineage))).rejects.toThrow(Conflict);
      expect((await listAccounts(table, "root", FIRST_PAGE)).data).toMatchObject([
        { name: "edited", slots: { taken: 1 } },
      ]);
      await expect(deleteAccount(table, account, [], changeRecord(account.lineage))).rejects.toThrow(Conflict);
      await change(stored, revokeKey(stored.key, Date.now()));
      await deleteAccount(table, await getAccount(table, account.id), [], changeRecord(account.lineage));
      expect(await getAccount(table, account.id)).toBeUndefined();
    });

    it("migrates, and purges a deleted account's keys from its parent's slots too", async () => {
      const parent = await anAccount();
      const child = await anAccount(25, parent);
      const { key } = await add(aKey(child.lineage, { expires_at: timestamp(Date.now() - 1) }));
      await deleteAccount(table, await getAccount(table, child.id), [], changeRecord(child.lineage));
      expect([await migrate(table, "one"), await migrate(table, "one")]).toEqual([true, false]);
      await purgeAccount(table, child, { requestId: "test", auditRetentionMs: 1000 });
      expect([await getKey(table, key.id), await slotsOf(parent)]).toEqual([undefined, 0]);
    });

    it("finds entries by their start, and adds a tally's gain once", async () => {
      const { key } = await add(aKey([], { name: "Über uns" }));
      const found = (after) => findEntries(table, "root", { kind: "phrase", text: "U" }, after, 1);
      const [first] = await found();
      expect([first.term, (await found(first.position))[0].term]).toEqual(["UBER UNS", "UNS"]);

      const use = (valid) => ({ tally: "t", totals: { valid }, at: Date.now(), key_id: key.id, lineage: [] });
      for (const valid of [2, 5, 5, 3]) await addUses(table, [use(valid)]);
      for (const [keyId, step] of [
        [key.id, "hour"],
        [undefined, "day"],
      ]) {
        const steps = await stepsOf(table, [], keyId, spanOf({ step }, Date.now()));
        expect([...steps.values()].reduce((sum, { valid = 0 }) => sum + valid, 0)).toBe(5);
      }
    });

    it("writes nothing once its principal has changed, also where the principal changes itself", async () => {
      const principal = await add(aKey([]));
      const principalUnchanged = (await findBySha256(table, principal.key.tokens[0].hash.value)).unchanged;
      const save = (change) =>
        saveKey(table, change, { ...changeRecord([], { key_id: change.after.id }), principalUnchanged });
      await save({ after: aKey([]), rooms: [] });
      await save({ before: principal, after: { ...principal.key, name: "changed" } });
      await expect(save({ after: aKey([]), rooms: [] })).rejects.toThrow(Conflict);
      await expect(save({ before: await getKey(table, principal.key.id), after: principal.key })).rejects.toThrow(
        Conflict,
      );
    });

    it("keeps trusts, the service's id and idempotency records", async () => {
      const rules = { issuer: "i", audience: "a", claims: { sub: ["s"] }, role: "viewer", scope: { kind: "all" } };
      const trust = { ...defaultsOf(TRUST_FIELDS), ...named([]), ...rules };
      const lock = async () => (await trustsWithLock(table, "root")).lock;
      await saveTrust(table, { after: trust, lock: await lock() }, changeRecord([], { trust_id: trust.id }));
      expect((await allTrusts(table, "root")).map((stored) => stored.trust)).toEqual([trust]);
      await deleteTrust(table, await getTrust(table, trust.id), await lock(), changeRecord([], { trust_id: trust.id }));
      expect(await getTrust(table, trust.id)).toBeUndefined();
      expect(new Set(await atOnce(3, () => getServiceId(table))).size).toBe(1);

      const idempotency = { id: "request", made: { key_id: "k" }, keptMs: 24 * 3_600_000 };
      const tomorrow = Date.now() + 25 * 3_600_000;
      const again = (at) =>
        saveKey(
          table,
          { after: aKey([]), rooms: [] },
          { ...changeRecord([], { key_id: "k", created_at: timestamp(at) }), idempotency },
        );
      await again(Date.now());
      await expect(again(Date.now())).rejects.toThrow(Conflict);
      expect([await findRepeat(table, "request", Date.now()), await findRepeat(table, "request", tomorrow)]).toEqual([
        { key_id: "k" },
        undefined,
      ]);
      await again(tomorrow);
    });

    it("pages newest first with each key's last use, which never goes back", async () => {
      const keys = [aKey([]), aKey([]), aKey([])];
      for (const key of keys) await add(key);
      for (const at of [2000, 1000]) await recordUse(table, keys[1].id, "token", at);
      const page = (after) =>
        listKeysWithUsage(
          table,
          "root",
          { limit: 2, after },
          () => true,
          () => true,
        );
      const first = await page();
      await expect
        .poll(async () => (await page()).data.map(({ key, lastUsedAt }) => [key.id, lastUsedAt]))
        .toEqual([
          [keys[2].id, null],
          [keys[1].id, 2000],
        ]);
      expect(await page(first.next)).toMatchObject({ data: [{ key: { id: keys[0].id } }], next: undefined });
    });

    it("reads on past the megabyte that one reply holds", async () => {
      const keys = Array.from({ length: 7 }, (_, i) => ({ pk: "big", sk: String(i) }));
      for (const key of keys)
        await table.write({ put: { ...key, data: "x".repeat(300_000) } }, RETRY_POLICY.idempotent);
      expect((await table.query({ partition: "big", limit: 6 })).map(({ sk }) => sk).join("")).toBe("654321");
      expect(await table.count({ partition: "big", below: "5" })).toBe(5);
    });

    it("asks again for the keys that a batch leaves unread", async () => {
      const keys = ["a", "b"].map((pk) => ({ pk, sk: "-" }));
      for (const put of keys) await table.write({ put }, RETRY_POLICY.idempotent);
      proxy.intercept = ({ input }) => {
        proxy.intercept = passOn;
        return {
          status: 200,
          headers: {},
          body: JSON.stringify({ Responses: {}, UnprocessedKeys: input.RequestItems }),
        };
      };
      expect((await table.getMany(keys)).map(({ pk }) => pk)).toEqual(["a", "b"]);
    });

    it("spends exactly, alone and together with an account's limit", async () => {
      const chain = [{ uid: "account", limits: { rate_limit: { limit: 4, window: "1h" } } }];
      const [alone, shared] = [0, 1].map(() => aKey([], { quota: { limit: 3, period: "total" } }));
      const passes = async (key, accounts) =>
        (await atOnce(6, () => new Spender().spend(table, limitSetsOver(key, accounts), 1))).filter(({ over }) => !over)
          .length;
      expect([await passes(alone, []), await passes(shared, chain)]).toEqual([3, 3]);
      expect((await getCounters(table, "account")).rate.count).toBe(3);
    });

    it("retries a transaction that collides or is throttled", async () => {
      const throttled = () =>
        dynamoFailure(400, "TransactionCanceledException", { CancellationReasons: [{ Code: "ThrottlingError" }] });
      for (const fail of [conflictFor, throttled, () => dynamoFailure(400, "ThrottlingException")]) {
        failWrites(6, fail);
        expect(await eventsOf((await add(aKey([]))).key)).toHaveLength(1);
      }
    });

    it("applies a change once when its reply is lost, whether or not the table honours the request token", async () => {
      const account = await anAccount();
      failWrites(1, loseReply);
      let stored;
      const calls = await proxy.during(async () => (stored = await add(aKey(account.lineage))));
      const tokens = calls.filter(isWrite).map(({ input }) => input.ClientRequestToken);
      expect(tokens).toEqual([tokens[0], tokens[0]]);
      expect([await slotsOf(account), (await eventsOf(stored.key)).length]).toEqual([1, 1]);
    });

    it("retries a counter that collided, but never one whose outcome is unknown", async () => {
      const key = aKey([], { quota: { limit: 9, period: "total" } });
      const spender = new Spender();
      failWrites(2, conflictFor);
      await spender.spend(table, limitSetsOver(key, []), 1);
      failWrites(1, loseReply);
      await expect(spender.spend(table, limitSetsOver(key, []), 1)).rejects.toThrow(/UpdateItem failed after 1 tries/);
      expect((await getCounters(table, key.id)).total.count).toBe(2);
    });

    it("refuses an item of a later format", async () => {
      const { tokens, ...key } = aKey([]);
      await table.write(
        { put: { pk: `TOKEN#${hashToken("h")}`, sk: "-", v: 99, data: JSON.stringify(key) } },
        RETRY_POLICY.idempotent,
      );
      const checking = new Checker(DEFAULT_KEY_FORMAT).check(table, { token: "h" }, { environment: "live" });
      await expect(checking).rejects.toThrow(/format version 99/);
    });
  });
}
