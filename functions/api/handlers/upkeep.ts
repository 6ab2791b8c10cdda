import { assertMayReadUpkeep } from "../../rules/privilege.ts";
import { timestamp } from "../../rules/time.ts";
import { upkeepHealth } from "../../rules/upkeep-health.ts";
import { VARIABLE } from "../../runtime/configuration.ts";
import { isMigrated } from "../../store/upgrades/migration-status.ts";
import { getLastRun } from "../../store/upkeep-runs.ts";
import type { Handler } from "../call.ts";

export const getUpkeep: Handler<"getUpkeep"> = async ({ principal, table }) => {
  assertMayReadUpkeep(principal);
  const [lastRun, migrated] = await Promise.all([getLastRun(table), isMigrated(table)]);
  const isScheduled = Boolean(process.env[VARIABLE.deployment]);
  const deployedAt = Date.parse(process.env[VARIABLE.upkeepDeployedAt] ?? "") || undefined;
  const { upkeep, migration } = upkeepHealth({ isScheduled, deployedAt, lastRun, isMigrated: migrated }, Date.now());
  return {
    state: upkeep,
    migration,
    deployed_at: deployedAt ? timestamp(deployedAt) : null,
    last_run_at: lastRun ? timestamp(lastRun.endedAt) : null,
    failed_jobs: lastRun?.failedJobs ?? [],
  };
};
