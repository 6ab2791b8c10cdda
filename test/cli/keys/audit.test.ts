/** `keys audit` over many accounts. keys.test.ts has its rules. */
import { afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { MOST_AT_ONCE, Pace } from "../../../cli/service/throttle.ts";
import { withProgress } from "../../../cli/terminal/progress.ts";
import { Table } from "../../../functions/store/table/table.ts";
import { jsonAnswer } from "../../../infra/local/http.ts";
import { KeywardError } from "../../../provider/client/index.ts";
import { LONG_AGO, makeAccount } from "../../support/fill.ts";
import { atOnce, collect, sleep, tally, useService } from "../../support/service.ts";
import { TRANSPORTS } from "../../support/transports.ts";
import { commandFor, proxyFor } from "../keyward.ts";

const AUDIT = "keys audit --older-than 90d --unused-for 30d --expires-within 14d";
const isKeyList = ({ path }) => path.startsWith("/v1/keys?");

describe("an audit of 200 empty accounts and 20 with keys", () => {
  const service = useService();
  const keyward = commandFor(service);

  beforeAll(async () => {
    const table = new Table("keyward", TRANSPORTS.http(service.tableUrl));
    for (let n = 0; n < 200; n++) await makeAccount(table, `empty-${n}`);
    await service.fill(1, { account_id: "empty-0", created_at: LONG_AGO, expires_at: LONG_AGO });
    for (let n = 0; n < 20; n++) {
      await makeAccount(table, `used-${n}`);
      // Whatever kind of active key an account has, it must not be skipped.
      const kind = [{}, { disabled: true }, { environment: "test" }][n % 3];
      await service.fill(1, { account_id: `used-${n}`, created_at: LONG_AGO, ...kind });
    }
  });

  it("makes one request for each account that has active keys, whatever the rules", async () => {
    const proxy = await proxyFor(service);
    const { code, stderr } = await keyward(AUDIT, { env: proxy.env });
    expect([code, stderr]).toEqual([1, expect.stringContaining("Found 20 offending keys in 221 accounts.")]);
    expect(tally(proxy.calls.map(({ path }) => path.split("?")[0]))).toEqual({
      "/v1/whoami": 1,
      "/v1/accounts/root": 1,
      "/v1/accounts": 3,
      "/v1/keys": 21,
    });
  });

  it("has several requests under way, and keeps the order when they answer out of turn", async () => {
    const [full, held] = [Promise.withResolvers(), []];
    let [open, mostOpen] = [0, 0];
    const { env } = await proxyFor(service, async (call, forward) => {
      if (!isKeyList(call)) return forward();
      mostOpen = Math.max(mostOpen, ++open);
      if (held.length < MOST_AT_ONCE) {
        const turn = held.push(call);
        if (turn === MOST_AT_ONCE) full.resolve();
        await full.promise.then(() => sleep((MOST_AT_ONCE - turn) * 30));
      }
      return forward().finally(() => open--);
    });
    const offenders = await keyward.json(AUDIT, { env, code: 1 });
    expect(offenders.map((key) => key.account_id)).toEqual(Array.from({ length: 20 }, (_, n) => `used-${19 - n}`));
    expect(mostOpen).toBe(MOST_AT_ONCE);
  });

  it("counts an account that is deleted meanwhile as empty, and fails for one that it may not read", async () => {
    const failing = (status, error) =>
      proxyFor(service, (call, forward) =>
        call.path.includes("used-19") ? jsonAnswer(status, { error, message: "No.", request_id: "r" }) : forward(),
      );
    const [gone, refused] = [await failing(404, "account_not_found"), await failing(403, "forbidden")];
    expect(await keyward.json(AUDIT, { env: gone.env, code: 1 })).toHaveLength(19);
    expect(await keyward(AUDIT, { env: refused.env })).toMatchObject({ code: 3, stdout: "" });
  });

  it("refuses a bad duration even where there is no key to judge", async () => {
    expect(await keyward("keys audit --unused-for 30 --account empty-1")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--unused-for must be a whole number with a unit"),
    });
  });

  it("judges an account of several pages as it does a small one", async () => {
    await service.root.accounts.create({ id: "large", plan: "enterprise" });
    await service.fill(1, { account_id: "large", created_at: LONG_AGO });
    await service.fill(1, { account_id: "large", created_at: LONG_AGO, rotated_at: new Date().toISOString() });
    await service.makeKey({ account_id: "large", expires_in: "1d" });
    const small = await keyward.json(`${AUDIT} --account large`, { code: 1 });
    expect(small.map((key) => key.breaks)).toEqual([["older_than", "unused_for"], ["unused_for"], ["expires_within"]]);
    await service.fill(100, { account_id: "large" });
    expect(await collect(service.root.keys.list({ account_id: "large" }))).toHaveLength(103);
    expect(await keyward.json(`${AUDIT} --account large`, { code: 1 })).toEqual(small);
    await service.root.accounts.revokeKeys("large");
  });
});

describe("the pace", () => {
  const throttled = () => new KeywardError("unexpected_reply", "Too many.", { status: 429 });

  it("slows down to what a low throttle lets through, and loses no read", async () => {
    const pace = new Pace();
    let open = 0;
    const read = async (n) => {
      const isTooMany = ++open > 1;
      await sleep(20);
      open--;
      if (isTooMany) throw throttled();
      return n;
    };
    expect(await atOnce(20, (n) => pace.send(() => read(n)))).toEqual([...Array(20).keys()]);
  });

  it("gives up when even one read at a time is throttled", async () => {
    await expect(new Pace().send(() => Promise.reject(throttled()))).rejects.toMatchObject({ status: 429 });
  });

  it("waits out the credential's own rate limit, unless its window is long or it never opens", async () => {
    const limited = (retryAfter) => new KeywardError("rate_limited", "Used up.", { status: 429, retryAfter });
    const read = vi.fn().mockRejectedValueOnce(limited(1)).mockResolvedValue("read");
    expect(await new Pace().send(read)).toBe("read");
    for (const seconds of [3600, 0]) {
      await expect(new Pace().send(() => Promise.reject(limited(seconds)))).rejects.toThrow("Used up.");
    }
  });

  it("sends none of the waiting reads after a failure", async () => {
    const [pace, read] = [new Pace(), vi.fn(() => Promise.reject(new Error("Down.")))];
    await atOnce(100, () => pace.send(read).catch(() => {}));
    expect(read.mock.calls.length).toBeLessThanOrEqual(MOST_AT_ONCE);
  });
});

describe("progress", () => {
  afterEach(() => {
    vi.useRealTimers();
    vi.unstubAllEnvs();
  });

  /** What is written during a job that takes this long, on a clock that the test moves. */
  async function writtenDuring(ms, isTTY) {
    vi.useFakeTimers();
    vi.stubEnv("TERM", "xterm");
    let written = "";
    const stream = { isTTY, write: (text) => (written += text) };
    await withProgress(
      () => "Working.",
      async () => vi.advanceTimersByTime(ms),
      stream,
    );
    expect(vi.getTimerCount()).toBe(0);
    return written;
  }

  it("gives a log a plain line every ten seconds, and so nothing for a short job", async () => {
    expect(await writtenDuring(9000, false)).toBe("");
    expect(await writtenDuring(60_000, false)).toBe("Working.\n".repeat(6));
  });

  it("rewrites one line on a terminal, and removes it at the end", async () => {
    expect(await writtenDuring(500, true)).toBe("\r\u001b[KWorking.\r\u001b[KWorking.\r\u001b[K");
  });
});
