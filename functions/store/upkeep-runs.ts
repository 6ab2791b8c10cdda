/** The record of upkeep's last scheduled run. It names no account and quotes no error. */
import type { LastRun } from "../rules/upkeep-health.ts";
import { itemKey } from "./layout.ts";
import { textIn } from "./records.ts";
import { RETRY_POLICY } from "./table/retries.ts";
import type { Table } from "./table/table.ts";

const LAST_RUN = itemKey("service", "upkeep");

export async function recordRun(table: Table, { endedAt, failedJobs }: LastRun): Promise<void> {
  const item = { ...LAST_RUN, ended_at: endedAt, failed_jobs: JSON.stringify(failedJobs) };
  await table.write({ put: item }, RETRY_POLICY.idempotent);
}

export async function getLastRun(table: Table): Promise<LastRun | undefined> {
  const item = await table.get(LAST_RUN);
  return item && { endedAt: Number(item.ended_at), failedJobs: JSON.parse(textIn(item, "failed_jobs")) };
}
