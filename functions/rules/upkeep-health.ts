/** Whether upkeep and the migration are going as they should, judged from upkeep's last scheduled run. */

/** How often the upkeep function runs. */
export const UPKEEP_MINUTES = 5;
/** Three intervals, since a run is recorded as it ends, and may take most of one. */
export const OVERDUE_MINUTES: number = 3 * UPKEEP_MINUTES;

export const UPKEEP_STATES = ["ok", "waiting", "overdue", "failing", "on_demand"] as const;
export const MIGRATION_STATES = ["done", "waiting", "under_way", "failing"] as const;

/** The job of upkeep that migrates the table. */
export const MIGRATION_JOB = "migration";

export interface LastRun {
  endedAt: number;
  /** Each is named as in the `route` of its log line. */
  failedJobs: string[];
}

export interface UpkeepFacts {
  /** False on the local server, which runs upkeep itself. */
  isScheduled: boolean;
  /** When the upkeep function was last deployed. */
  deployedAt: number | undefined;
  lastRun: LastRun | undefined;
  isMigrated: boolean;
}

export interface UpkeepHealth {
  upkeep: (typeof UPKEEP_STATES)[number];
  migration: (typeof MIGRATION_STATES)[number];
}

/**
 * A run from before the last deploy says nothing of the function as it is now. Releases 0.1 and 0.2 record no runs, so
 * after a rollback and a new upgrade the last one on record may be months old.
 */
function runSinceDeploy({ lastRun, deployedAt = 0 }: UpkeepFacts): LastRun | undefined {
  return lastRun && lastRun.endedAt >= deployedAt ? lastRun : undefined;
}

function upkeepState(facts: UpkeepFacts, now: number): UpkeepHealth["upkeep"] {
  const run = runSinceDeploy(facts);
  const quietSince = run?.endedAt ?? facts.deployedAt ?? now;
  if (facts.isScheduled && now - quietSince > OVERDUE_MINUTES * 60_000) return "overdue";
  if (run?.failedJobs.length) return "failing";
  if (!facts.isScheduled) return "on_demand";
  return run ? "ok" : "waiting";
}

function migrationState(facts: UpkeepFacts): UpkeepHealth["migration"] {
  if (facts.isMigrated) return "done";
  const run = runSinceDeploy(facts);
  if (!run) return "waiting";
  return run.failedJobs.includes(MIGRATION_JOB) ? "failing" : "under_way";
}

export function upkeepHealth(facts: UpkeepFacts, now: number): UpkeepHealth {
  return { upkeep: upkeepState(facts, now), migration: migrationState(facts) };
}
