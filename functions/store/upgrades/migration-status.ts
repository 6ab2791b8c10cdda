/** Whether the migration has ended. Apart from its steps, which use the very code that asks. */
import { VARIABLE } from "../../runtime/configuration.ts";
import type { Table } from "../table/table.ts";
import { hasEnded } from "./table-scan.ts";

export const MIGRATION_NAME = "migration";
/** Raise this with each new step, and every table gets another pass. */
const STEPS_VERSION = 1;

/** After a rollback the deployment is another, so the pass is made again: the older release has been writing meanwhile. */
export function migrationRun(deployment: string): string {
  return `${STEPS_VERSION} ${deployment}`;
}

/** The local server names no deployment, since it answers only once its migration has ended. */
export async function isMigrated(table: Table): Promise<boolean> {
  const deployment = process.env[VARIABLE.deployment];
  return !deployment || hasEnded(table, MIGRATION_NAME, migrationRun(deployment));
}
