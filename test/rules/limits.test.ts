import fc from "fast-check";
import { expect, it } from "vitest";
import { counterLimitsOf, openCounter, overLimit } from "../../functions/rules/limits/counters.ts";
import { isNoLarger, loosensQuota, QUOTA_PERIODS } from "../../functions/rules/limits/limits.ts";
import { counterChanges, renumbered } from "../../functions/rules/limits/named-limit-counters.ts";

/** The outcome of a request at each of these times. */
function replay(counterLimits, times) {
  const counters = {};
  return times.map((now) => {
    const over = counterLimits.map((counterLimit) => overLimit(counterLimit, counters, 1, now)).find(Boolean);
    for (const counterLimit of over ? [] : counterLimits) {
      const { start, count } = openCounter(counterLimit, counters, now) ?? { start: now, count: 0 };
      counters[counterLimit.name] = { start, count: count + 1 };
    }
    return over ? `${over.code} ${over.retryAfter}` : "ok";
  });
}

it("never refuses traffic that keeps under the rate in every window", () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 20 }),
      fc.nat(1e9),
      fc.array(fc.nat(500), { maxLength: 100, size: "max" }),
      (limit, start, slack) => {
        let now = start;
        const times = slack.map((extra) => (now += Math.ceil(10_000 / limit) + extra));
        expect(
          replay(counterLimitsOf("rate_limit", { limit, window: "10s" }), times).filter((outcome) => outcome !== "ok"),
        ).toEqual([]);
      },
    ),
  );
});

it("opens a rate window with its first request, and says how long to wait", () => {
  expect(
    replay(counterLimitsOf("rate_limit", { limit: 2, window: "1m" }), [59_000, 60_000, 61_000, 118_999, 119_000]),
  ).toEqual(["ok", "ok", "rate_limited 58", "rate_limited 1", "ok"]);
});

it.each([
  ["day", ["2030-03-09T23:59:00Z", "2030-03-09T23:59:30Z", "2030-03-10T00:00:00Z"], ["ok", "quota_exceeded 30", "ok"]],
  [
    "month",
    ["2030-12-01T00:00:00Z", "2030-12-31T23:00:00Z", "2031-01-01T00:00:00Z"],
    ["ok", "quota_exceeded 3600", "ok"],
  ],
  [
    "week",
    ["2030-03-04T00:00:00Z", "2030-03-10T23:00:00Z", "2030-03-11T00:00:00Z", "2030-03-17T23:59:59Z"],
    ["ok", "quota_exceeded 3600", "ok", "quota_exceeded 1"],
  ],
  [
    "week",
    ["2030-12-29T12:00:00Z", "2030-12-30T00:00:00Z", "2031-01-05T00:00:00Z"],
    ["ok", "ok", "quota_exceeded 86400"],
  ],
  ["total", ["2030-01-01T00:00:00Z", "2090-01-01T00:00:00Z"], ["ok", "quota_exceeded undefined"]],
])("starts a %s quota again only at its UTC boundary", (period, times, expected) => {
  expect(replay(counterLimitsOf("quota", { limit: 1, period }), times.map(Date.parse))).toEqual(expected);
});

it("refuses even a request of no cost at a limit of 0, and gives no time to retry", () => {
  const [counterLimit] = counterLimitsOf("rate_limit", { limit: 0, window: "1m" });
  expect(overLimit(counterLimit, {}, 0, 0)).toEqual({
    code: "rate_limited",
    limit: "rate_limit",
    allowance: expect.anything(),
  });
});

it("calls a change of period no loosening only where it never lets more through", () => {
  const DAY = 86_400_000;
  const times = Array.from({ length: 100 }, (_, index) => Date.UTC(2030, 0, 1) + index * DAY);
  for (const [from, to] of QUOTA_PERIODS.flatMap((a) => QUOTA_PERIODS.map((b) => [a, b]))) {
    const [before, after] = [from, to].map((period) => ({ limit: 1, period }));
    const passesAfter = (quota, spentAt, now) => replay(counterLimitsOf("quota", quota), [spentAt, now])[1] === "ok";
    const gains = times.some(
      (spentAt) => passesAfter(after, spentAt, spentAt + DAY) && !passesAfter(before, spentAt, spentAt + DAY),
    );
    expect(loosensQuota(before, after), `${from} to ${to}`).toBe(gains);
  }
});

it.each([
  [700, "week", 100, "day", true],
  [701, "week", 100, "day", false],
  [101, "day", 100, "month", false],
  [101, "total", 100, "total", false],
  [1e9, "total", 1, "day", true],
  [1, "total", 0, "day", false],
])("%i a %s under %i a %s fits: %s", (limit, period, outer, outerPeriod, fits) => {
  expect(isNoLarger({ limit, period }, { limit: outer, period: outerPeriod })).toBe(fits);
});

it("gives each named limit its own counter, keeps it, and never gives one out afresh in silence", () => {
  const rule = fc.constantFrom({ limit: 1, window: "1h" }, { limit: 1, period: "day" });
  const names = fc.constantFrom("constructor", ..."abcdefghijklmnopqrst");
  const edits = fc.array(fc.dictionary(names, rule, { maxKeys: 8 }), { maxLength: 12 });
  fc.assert(
    fc.property(edits, (maps) => {
      let [numbers, before, highest] = [{}, null, 0];
      for (const after of maps) {
        const next = renumbered(numbers, before, after);
        const entries = Object.entries(after).map(([name, { window }]) => `${name}/${window ? "window" : "period"}`);
        for (const entry of entries.filter((one) => one in numbers)) expect(next[entry]).toBe(numbers[entry]);
        expect(new Set(Object.values(next)).size).toBe(Object.keys(next).length);
        expect(Object.keys(next).length).toBeLessThanOrEqual(16);
        const fresh = entries.filter((entry) => !Object.values(numbers).includes(next[entry]));
        for (const entry of fresh) expect(next[entry]).toBeGreaterThan(highest);
        const { counted_from_zero, count_moved } = counterChanges(numbers, next);
        const namesOf = (some) => some.map((entry) => entry.split("/")[0]);
        if (highest > 0) expect(counted_from_zero?.to ?? []).toEqual(namesOf(fresh));
        const moved = entries.filter((entry) => !(entry in numbers) && !fresh.includes(entry));
        expect(count_moved?.to ?? []).toEqual(namesOf(moved));
        [numbers, before, highest] = [next, after, Math.max(highest, ...Object.values(next))];
      }
    }),
  );
});

it("the table and the code agree on whether a window is open", () => {
  const rules = [{ window: "90s" }, ...QUOTA_PERIODS.map((period) => ({ period }))];
  const near = fc.integer({ min: -2, max: 2 });
  fc.assert(
    fc.property(fc.constantFrom(...rules), fc.integer({ min: 1e12, max: 3e12 }), near, (rule, start, off) => {
      for (const counterLimit of counterLimitsOf("any", { limit: 1, ...rule })) {
        const now = Math.min(counterLimit.endOf(start), 4e12) + off;
        expect(start >= counterLimit.openSince(now)).toBe(
          openCounter(counterLimit, { [counterLimit.name]: { start, count: 1 } }, now) !== undefined,
        );
      }
    }),
  );
});
