/**
 * The scheduled function for work that no request should wait for: the migration, and the upkeep tasks. Each run also
 * renews the lease that lets authorizers trust the accounts' cache versions, and records that it ran.
 */
import type { Context } from "aws-lambda";
import type { AccountRef } from "../rules/accounts/account.ts";
import type { ServiceSettings } from "../rules/settings/settings.ts";
import { durationMs } from "../rules/time.ts";
import { MIGRATION_JOB } from "../rules/upkeep-health.ts";
import { readSettings, requiredVariable, VARIABLE } from "../runtime/configuration.ts";
import { DEADLINE_MS, withDeadline } from "../runtime/deadline.ts";
import { describeFault, logRequest } from "../runtime/log.ts";
import { freeExpiredSlots } from "../store/accounts/free-expired-slots.ts";
import { storePlans } from "../store/accounts/plans.ts";
import { purgeAccount } from "../store/accounts/purge-deleted.ts";
import type { UpkeepRun } from "../store/accounts/record-lost-credits.ts";
import { openTable } from "../store/table/open-in-lambda.ts";
import type { Table } from "../store/table/table.ts";
import { endCacheLease, renewCacheLease } from "../store/upgrades/cache-lease.ts";
import { migrate } from "../store/upgrades/migration.ts";
import { prepareRollback } from "../store/upgrades/rollback.ts";
import { recordRun } from "../store/upkeep-runs.ts";
import { removeTask, type TaskKind, waitingTasks } from "../store/upkeep-tasks.ts";

/** A job that stops this close to the deadline has run out of time, and has not failed. The next run continues it. */
const LAST_MOMENT_MS = 1000;
/** The time that is kept back from the jobs, so that a run which they use up is still recorded. */
const RECORDING_MS = 3000;

/** The handler for each kind of task. It returns whether the task is finished. */
const TASKS: Record<TaskKind, (table: Table, account: AccountRef, run: UpkeepRun) => Promise<boolean>> = {
  purge: purgeAccount,
  tidy: (table, account) => freeExpiredSlots(table, account).then(() => true),
};

const settings = readSettings<ServiceSettings>(import.meta.url);
const wholeTable = openTable(requiredVariable(VARIABLE.table));

interface UpkeepEvent {
  /** Names this install of the release. With none, there is no migration. */
  deployment?: string;
  /** Any name for a rollback, which is then prepared. Send the same name again until the outcome is `done`. */
  rollback?: string;
}

interface UpkeepResult {
  /** `unfinished` when time ran out, and `unavailable` when something failed. */
  outcome: "done" | "unfinished" | "unavailable";
  isMigrated: boolean;
}

export async function handler({ deployment, rollback }: UpkeepEvent, context: Context): Promise<UpkeepResult> {
  const entry = { function: "upkeep", table: wholeTable.name, request_id: context.awsRequestId } as const;
  const result: UpkeepResult = { outcome: "done", isMigrated: deployment === undefined };
  const jobsMs = Math.min(DEADLINE_MS.upkeep, context.getRemainingTimeInMillis() - LAST_MOMENT_MS - RECORDING_MS);
  const endsAt = performance.now() + jobsMs;
  const failedJobs = new Set<string>();

  /** One job that fails doesn't hold up the others. */
  async function attempt(job: string, work: (table: Table) => Promise<void>, account?: AccountRef): Promise<void> {
    if (result.outcome === "unfinished") return;
    try {
      await withDeadline(endsAt - performance.now(), (timeLeft) => work(wholeTable.within(timeLeft)));
    } catch (fault) {
      result.outcome = performance.now() > endsAt - LAST_MOMENT_MS ? "unfinished" : "unavailable";
      if (result.outcome === "unavailable") failedJobs.add(job);
      logRequest({
        ...entry,
        route: job,
        account_id: account?.id,
        outcome: result.outcome,
        reason: describeFault(fault),
      });
    }
  }

  // A job's name is its log line's `route`, so "marks" and "chores" stay as they were released.
  // The lease comes first, since the jobs that follow may use up all of the time.
  if (rollback) await attempt("marks", endCacheLease);
  else if (deployment) await attempt("marks", (table) => renewCacheLease(table, deployment));
  if (deployment) await attempt("plans", async (table) => void (await storePlans(table, settings.plans)));
  await attempt(MIGRATION_JOB, async (table) => {
    if (deployment && (await migrate(table, deployment)))
      logRequest({ ...entry, route: MIGRATION_JOB, outcome: "migrated" });
    result.isMigrated = true;
  });
  if (rollback) await attempt("rollback", async (table) => void (await prepareRollback(table, rollback)));
  const run = { requestId: context.awsRequestId, auditRetentionMs: durationMs(settings.auditRetention) };
  await attempt("chores", async (queue) => {
    for await (const task of waitingTasks(queue)) {
      // A task of an unknown kind was queued by a later release, and is left for that release.
      if (!Object.hasOwn(TASKS, task.kind)) continue;
      const work = async (table: Table): Promise<void> => {
        if (await TASKS[task.kind as TaskKind](table, task.account, run)) await removeTask(table, task);
      };
      await attempt(task.kind, work, task.account);
    }
  });

  // Only the schedule names a deployment. A run by hand isn't recorded, or it would hide a schedule that doesn't fire.
  if (!deployment) return result;
  try {
    const lastRun = { endedAt: Date.now(), failedJobs: [...failedJobs] };
    await withDeadline(RECORDING_MS, (timeLeft) => recordRun(wholeTable.within(timeLeft), lastRun));
  } catch (fault) {
    logRequest({ ...entry, route: "record", outcome: "unavailable", reason: describeFault(fault) });
    if (result.outcome === "done") result.outcome = "unavailable";
  }
  return result;
}
