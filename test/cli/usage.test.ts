import { parse } from "csv-parse/sync";
import { beforeAll, describe, expect, it } from "vitest";
import { chartOf } from "../../cli/usage/chart.ts";
import { csvCell } from "../../cli/usage/csv.ts";
import { addHistory } from "../support/history.ts";
import { samplesOf } from "../support/samples.ts";
import { useService } from "../support/service.ts";
import { commandFor } from "./keyward.ts";

describe("usage", () => {
  const service = useService();
  const keyward = commandFor(service);
  const passedIn = (rows) => rows.reduce((sum, { valid }) => sum + valid, 0);
  let busy;
  let quiet;
  let deleted;

  beforeAll(async () => {
    for (const id of ["007", "1e5", "idle"]) await service.root.accounts.create({ id });
    busy = await service.makeKey({ account_id: "007", name: '=SUM(1,2) "a"\n\u001b[2J' });
    quiet = await service.makeKey({ account_id: "1e5", name: "quiet" });
    deleted = await service.makeKey({ account_id: "1e5" });
    await addHistory(service, busy, [
      { hoursAgo: 2, valid: 40, cost: 80, rate_limited: 3 },
      { hoursAgo: 72, valid: 500 },
    ]);
    await addHistory(service, quiet, [{ hoursAgo: 3, valid: 7, revoked: 1 }]);
    await addHistory(service, deleted, [{ hoursAgo: 3, valid: 2 }]);
    await service.root.keys.delete(deleted.id, { force: true });
  });

  it("says in one command how much each customer called last week", async () => {
    const viewer = await service.makeKey({ role: "viewer" });
    expect(await keyward("usage --from 7d --by account", { env: { KEYWARD_TOKEN: viewer.key } })).toEqual({
      code: 0,
      stdout: [
        "ACCOUNT  PASSED  COST  REFUSED  REASONS",
        "007      540     580   3        rate_limited 3",
        "1e5      9       9     1        revoked 1\n",
      ].join("\n"),
      stderr: expect.stringMatching(/^The span is [\d-]{10} to [\d-]{10} \(excluded\), UTC\.\n$/),
    });
  });

  it("charts the last day of a key, or says that there is nothing to chart", async () => {
    const { stdout } = await keyward(`usage --key ${busy.id}`);
    expect(stdout).toMatch(/UTC, a bar for each hour\n\nPassed: 40, at a cost of 80\n40 ┤ +█+\n/);
    expect(stdout).toContain("Refused: 3 (rate_limited 3)");
    expect(await keyward("usage --account idle")).toEqual({
      code: 0,
      stdout: "",
      stderr: "No checks are recorded for this span.\n",
    });
  });

  it("takes a span as durations, dates or times, and a step", async () => {
    const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString();
    const hours = await keyward.json("usage --account 007 --from 4d --to 2d --step hour");
    expect([passedIn(hours), Date.parse(hours[1].start) - Date.parse(hours[0].start)]).toEqual([500, 3_600_000]);
    const date = daysAgo(5).slice(0, 10);
    const days = await keyward.json(`usage --from ${date} --to ${daysAgo(2)} --step day`);
    expect([passedIn(days), days[0].start]).toEqual([500, `${date}T00:00:00.000Z`]);
  });

  it.each(["--from 7d", "--from 5h"])(
    "heads %s with a span that gives the same steps when it is typed back",
    async (flags) => {
      const { stdout } = await keyward(`usage ${flags}`);
      const [span, from, to] = /^(\S+) to (\S+) \(excluded\)/.exec(stdout);
      expect((await keyward(`usage --from ${from} --to ${to}`)).stdout).toBe(stdout);
      expect(Date.parse(`${to}Z`)).toBeGreaterThan(Date.now() - 60_000);
      for (const form of ["--csv", "--by key --json"])
        expect((await keyward(`usage --from ${from} --to ${to} ${form}`)).stderr).toContain(span);
    },
  );

  it("takes a month, up to its last day", async () => {
    const end = new Date(`${new Date().toISOString().slice(0, 7)}-01T00:00:00Z`).getTime();
    const lastDay = new Date(end - 86_400_000).toISOString();
    const days = await keyward.json(`usage --month ${lastDay.slice(0, 7)}`);
    expect([days.length, days.at(-1).start]).toEqual([Number(lastDay.slice(8, 10)), lastDay]);
  });

  it("names each key, marks a deleted one, and says when the list is cut", async () => {
    const { stdout } = await keyward("usage --by key");
    expect(stdout).toMatch(new RegExp(`${quiet.id} +quiet +1e5 +7 .*\n${deleted.id} +\\(deleted\\) +- +2 `));
    expect(stdout).not.toContain("\u001b");
    const cut = await keyward("usage --by key --limit 1 --json");
    expect(JSON.parse(cut.stdout)).toEqual([{ key_id: busy.id, valid: 40, cost: 80, refused: { rate_limited: 3 } }]);
    expect(cut.stderr).toContain("stops after the busiest 1");
  });

  it("writes CSV whose names and ids stay text", async () => {
    const csv = async (flags) => parse((await keyward(`usage --csv ${flags}`)).stdout);
    const counts = ["valid", "cost", "refused", "refused_rate_limited", "refused_revoked"];
    expect(await csv("--by key")).toEqual([
      ["key_id", "name", "account_id", ...counts],
      [busy.id, `'=SUM(1,2) "a"\\u000a\\u001b[2J`, "'007", "40", "80", "3", "3", "0"],
      [quiet.id, "quiet", "'1e5", "7", "7", "1", "0", "1"],
      [deleted.id, "", "", "2", "2", "0", "0", "0"],
    ]);
    expect((await csv("--by account")).map(([id]) => id)).toEqual(["account_id", "'007", "'1e5"]);
    const [header, ...steps] = await csv("--step hour");
    expect(header).toEqual(["start", ...counts]);
    expect(steps).toContainEqual([expect.stringMatching(/^\d{4}-.*Z$/), "40", "80", "3", "3", "0"]);
  });

  it.each([
    ["--from yesterday", "--from must be a duration"],
    ["--from 2030-02-31", "--from names a day that doesn't exist"],
    ["--from 1d --to 2d", "--from may not be after --to"],
    ["--from 90d --step hour", "at most 35 days"],
    ["--month november", "--month must be a year and a month"],
    ["--month 2030-01 --to 1d", "cannot be used with"],
    ["--csv --json", "cannot be used with"],
    ["--key 01900000-0000-7000-8000-000000000001 --by key", "cannot be used with"],
    ["--limit 5", "only with --by"],
  ])("refuses %s", async (flags, cause) => {
    expect(await keyward(`usage ${flags}`)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(cause) });
  });
});

describe("with usage history off", () => {
  const service = useService({ config: { usageHistory: false } });
  const keyward = commandFor(service);

  it("says so, rather than letting a key look unused", async () => {
    const { id, key } = await service.makeKey();
    await service.use(key);
    for (const args of ["usage", "usage --by account --json", `keys get ${id}`]) {
      expect(await keyward(args)).toMatchObject({ code: 0, stderr: expect.stringContaining("Usage history is off") });
    }
  });
});

describe("the chart", () => {
  const stepsOf = (valids, stepMs) =>
    valids.map((valid, n) => ({
      start: new Date(Date.UTC(2030, 0, 1) + n * stepMs).toISOString(),
      valid,
      cost: valid,
      refused: n === 1 ? { expired: 2 } : {},
    }));

  it("draws each bar to scale, and never hides a single check", () => {
    expect(chartOf(stepsOf([600, 0, 1, 250], 86_400_000))).toEqual([
      "2030-01-01 to 2030-01-05 (excluded), UTC, a bar for each day",
      "",
      "Passed: 851, at a cost of 851",
      "600 ┤███",
      "    │███",
      "    │███",
      "    │███         ▄▄▄",
      "    │███         ███",
      "    │███     ▁▁▁ ███",
      "  0 └────────────────",
      "",
      "Refused: 2 (expired 2)",
      "  2 ┤    ███",
      "    │    ███",
      "  0 └────────────────",
    ]);
  });

  it("looks as the docs show it", () => {
    expect(samplesOf("docs/guides/see-usage-and-changes.md", "text")).toEqual([
      `${chartOf(stepsOf([600, 0, 1, 250], 86_400_000)).join("\n")}\n`,
    ]);
  });

  it("stays small for the longest span", () => {
    const lines = chartOf(stepsOf(Array(841).fill(10_000_000), 3_600_000));
    expect(lines[0]).toBe("2030-01-01T00:00 to 2030-02-05T01:00 (excluded), UTC, a bar for each 14 hours");
    expect(lines).toHaveLength(15);
    expect(lines.filter((line) => line.length > 80)).toEqual([]);
  });
});

describe("a CSV cell", () => {
  it.each(["=1+1", "+1", "-1", "@a", " =1", "\t=1", "＝1", "007", "1e5", "1-2", ".5", "TRUE", "mar-1", "Dec 5", "'a"])(
    "marks %j as text",
    (text) => expect(csvCell(text)).toBe(`'${text}`),
  );

  it.each(["acme", "team-1", "market-1", "may", "東京"])("leaves %j alone", (text) => expect(csvCell(text)).toBe(text));

  it("holds no formula where a semicolon splits cells", () => {
    expect(csvCell("a;=1+1")).toBe(`"a;'=1+1"`);
  });
});
