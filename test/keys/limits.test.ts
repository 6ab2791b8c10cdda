import fc from "fast-check";
import { expect, it } from "vitest";
import { metersFor, openCounter, overLimit } from "../../functions/keys/limits.ts";

/** The outcome of a request at each of these times. */
function replay(meters, times) {
  const counters = {};
  return times.map((now) => {
    const over = meters.map((meter) => overLimit(meter, counters, 1, now)).find(Boolean);
    for (const meter of over ? [] : meters) {
      const { start, count } = openCounter(meter, counters, now) ?? { start: now, count: 0 };
      counters[meter.name] = { start, count: count + 1 };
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
        expect(replay(metersFor({ limit, window: "10s" }, null), times).filter((outcome) => outcome !== "ok")).toEqual(
          [],
        );
      },
    ),
  );
});

it("opens a rate window with its first request, and says how long to wait", () => {
  expect(replay(metersFor({ limit: 2, window: "1m" }, null), [59_000, 60_000, 61_000, 118_999, 119_000])).toEqual([
    "ok",
    "ok",
    "rate_limited 58",
    "rate_limited 1",
    "ok",
  ]);
});

it.each([
  ["day", ["2030-03-09T23:59:00Z", "2030-03-09T23:59:30Z", "2030-03-10T00:00:00Z"], ["ok", "quota_exceeded 30", "ok"]],
  [
    "month",
    ["2030-12-01T00:00:00Z", "2030-12-31T23:00:00Z", "2031-01-01T00:00:00Z"],
    ["ok", "quota_exceeded 3600", "ok"],
  ],
  ["total", ["2030-01-01T00:00:00Z", "2090-01-01T00:00:00Z"], ["ok", "quota_exceeded undefined"]],
])("starts a %s quota again only at its UTC boundary", (period, times, expected) => {
  expect(replay(metersFor(null, { limit: 1, period }), times.map(Date.parse))).toEqual(expected);
});

it("refuses even a request of no cost at a limit of 0", () => {
  const [meter] = metersFor({ limit: 0, window: "1m" }, null);
  expect(overLimit(meter, {}, 0, 0)).toMatchObject({ code: "rate_limited", retryAfter: 60 });
});
