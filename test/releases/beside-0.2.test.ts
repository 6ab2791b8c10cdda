/** Release 0.2's service and checks beside today's, on one table. */
import { createSecretKey } from "node:crypto";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import * as usageLine from "../../functions/runtime/usage-line.ts";
import { Table } from "../../functions/store/table/table.ts";
import { renewCacheLease } from "../../functions/store/upgrades/cache-lease.ts";
import { Keyward } from "../../provider/client/index.ts";
import { commandFor } from "../cli/keyward.ts";
import { scratchFolder, startDev } from "../support/dev.ts";
import { startInstance } from "../support/instance.ts";
import { dynamoFailure, isNoteRemoval, passOn } from "../support/proxy.ts";
import { buildRelease, hasRelease } from "../support/releases.ts";
import { startService, uniqueId } from "../support/service.ts";
import { editItem, scanTable } from "../support/table.ts";
import { TRANSPORTS } from "../support/transports.ts";
import { startTwoPhaseTable } from "../support/two-phase-table.ts";

describe.skipIf(!hasRelease("0.2", "the tests beside release 0.2"))("beside release 0.2", () => {
  let built;
  let table;
  let today;
  beforeAll(async () => {
    [built, table] = await Promise.all([buildRelease("0.2"), startTwoPhaseTable()]);
    today = await startService({ dynamodb: table.url });
  });
  afterAll(() => today.close().then(table.close));

  async function oldInstance() {
    const { Checker } = await import(join(built.folder, "functions/check/checker.ts"));
    return startInstance(table.url, 0, Checker);
  }

  /** The instance reads the new cache version and then the old account. Answers what the disable was told. */
  async function disableHalfSeen({ accounts }, key, check) {
    const held = table.halfCommit("account.updated", /^ACCOUNT#acct/);
    const disabling = accounts.update(key.account_id, { disabled: true }).then(
      () => "done",
      ({ code }) => code,
    );
    await held.reached;
    expect(await check(key)).toBe("valid");
    held.release();
    return disabling;
  }

  const keyInAnAccount = async () =>
    today.makeKey({ account_id: (await today.root.accounts.create({ id: uniqueId() })).id });

  describe("its authorizer", () => {
    it("sees a disable that it read half committed", async () => {
      const [key, check] = [await keyInAnAccount(), await oldInstance()];
      expect([await disableHalfSeen(today.root, key, check), await check(key, 21)]).toEqual([
        "done",
        "account_disabled",
      ]);
    });

    it("sees one that got no further than its commit, once the request has been repeated", async () => {
      const [key, check] = [await keyInAnAccount(), await oldInstance()];
      today.table.intercept = (call, forward) => (isNoteRemoval(call) ? dynamoFailure(400, "AccessDenied") : forward());
      onTestFinished(() => (today.table.intercept = passOn));
      expect(await disableHalfSeen(today.clientFor(today.rootKey, { retries: 0 }), key, check)).toBe("unavailable");
      await today.root.accounts.update(key.account_id, { disabled: true });
      expect(await check(key, 21)).toBe("account_disabled");
    });

    it("refuses a token that was ended at once, whatever its clock", async () => {
      const [key, check] = [await today.makeKey(), await oldInstance()];
      await today.root.keys.rotate(key.id, { overlap: "0s" });
      expect(await check(key, -3600)).toBe("overlap_ended");
    });

    it("remembers no account for more than an hour", async () => {
      const [key, check] = [await keyInAnAccount(), await oldInstance()];
      const install = (await scanTable(table.url)).find(({ pk }) => pk === "ACCOUNT#*").deployment.split(" ")[1];
      await editItem(table.url, "ACCOUNT#*", "-", (item) => {
        Object.assign(item, { era_start: Date.now(), vouched_until: Date.now() + 6 * 60_000 });
        for (const name in item) if (name.startsWith("pending_")) delete item[name];
      });
      expect(await check(key)).toBe("valid");
      await editItem(table.url, `ACCOUNT#${key.account_id}`, "-", ({ data }) => (data.disabled = true));
      const verdicts = [];
      for (let run = 0; run < 11; run++) {
        vi.setSystemTime(Date.now() + 5 * 60_000);
        await renewCacheLease(new Table("keyward", TRANSPORTS.http(table.url)), install);
        verdicts.push(await check(key));
      }
      expect(verdicts.slice(-2)).toEqual(["valid", "account_disabled"]);
    });
  });

  it("each release's usage function accepts the other's lines", async () => {
    const old = await import(join(built.folder, "functions/runtime/usage-line.ts"));
    const secret = createSecretKey(Buffer.from("known to both functions"));
    const valid = { tally: "t", totals: { valid: 1 }, at: 1, key_id: "k", lineage: [], token_id: "0" };
    const refusal = { reason: "revoked", route: "GET /catalog", source_ip: "203.0.113.7", token_prefix: "kw_live_ab" };
    for (const use of [valid, { ...valid, refusal }]) {
      expect(usageLine.useIn(JSON.stringify(old.signed(use, secret)), secret)).toEqual(use);
      expect(old.useIn(JSON.stringify(usageLine.signed(use, secret)), secret)).toMatchObject(use);
    }
  });

  it("today's doctor passes its service, which reports no upkeep and does keep history", async () => {
    const { rootKey } = today;
    const { url } = await startDev(scratchFolder(), [], { KEYWARD_ROOT_KEY: rootKey }, join(built.lib, "cli.js"));
    expect((await commandFor({ url, rootKey }).json("doctor --history")).steps.slice(-3)).toMatchObject([
      { step: "upkeep", status: "skipped", message: expect.stringContaining("0.2") },
      { step: "migration", status: "skipped" },
      { step: "history", status: "ok" },
    ]);
  });

  it("today's authorizer doesn't go by its service's cache versions, and keeps the tokens that it ended ended", async () => {
    const env = { KEYWARD_ROOT_KEY: today.rootKey };
    const { url } = await startDev(scratchFolder(), ["--dynamodb", table.url], env, join(built.lib, "cli.js"));
    const old = new Keyward({ url, token: today.rootKey, env: {} });
    const [key, dropped, ended] = [await keyInAnAccount(), await today.makeKey(), await today.makeKey()];
    await old.keys.rotate(dropped.id, { overlap: "0s" });
    await old.keys.rotate(ended.id);
    await old.keys.endToken(ended.id, (await old.keys.tokens(ended.id))[1].id);

    const check = startInstance(table.url);
    expect([await disableHalfSeen(old, key, check), await check(key, 21)]).toEqual(["done", "account_disabled"]);
    expect([await check(dropped, -3600), await check(ended)]).toEqual(["overlap_ended", "overlap_ended"]);
  });
});
