import { expect, it } from "vitest";
import { upkeepHealth } from "../../functions/rules/upkeep-health.ts";

const NOW = Date.UTC(2030, 0, 1);
const ago = (minutes) => NOW - minutes * 60_000;
const ran = (minutes, ...failedJobs) => ({ lastRun: { endedAt: ago(minutes), failedJobs } });

it.each([
  ["a migration that outlasts a run", ran(1), "ok", "under_way"],
  ["another job that fails", ran(1, "purge"), "failing", "under_way"],
  ["exactly three turns of quiet", ran(15), "ok", "under_way"],
  ["a failure, and then no more runs", ran(16, "migration"), "overdue", "failing"],
  ["a failure from before the last deploy", { ...ran(3, "migration"), deployedAt: ago(2) }, "waiting", "waiting"],
  ["a deploy of unknown age", { deployedAt: undefined }, "waiting", "waiting"],
  ["a local server that has slept", { ...ran(50), isScheduled: false, isMigrated: true }, "on_demand", "done"],
])("judges %s", (_what, facts, upkeep, migration) => {
  const usual = { isScheduled: true, deployedAt: ago(60), isMigrated: false };
  expect(upkeepHealth({ ...usual, ...facts }, NOW)).toEqual({ upkeep, migration });
});
