/** Whether the migration has ended. This is kept out of `migration.ts`, whose steps import the code that asks this. */
import { VARIABLE } from "../../runtime/configuration.ts";
import type { Table } from "../table/table.ts";
import { hasEnded } from "./table-scan.ts";

export const MIGRATION_NAME = "migration";
/** Raise this when you add a step to the migration, so that every table is scanned again. */
const STEPS_VERSION = 1;

/**
 * Names one run of the migration. An upgrade after a rollback has a new `deployment`, so the table is scanned again,
 * for what the older release wrote meanwhile.
 */
export function migrationRun(deployment: string): string {
  return `${STEPS_VERSION} ${deployment}`;
}

/** The local server names no deployment, since it answers only once its migration has ended. */
export async function isMigrated(table: Table): Promise<boolean> {
  const deployment = process.env[VARIABLE.deployment];
  return !deployment || hasEnded(table, MIGRATION_NAME, migrationRun(deployment));
}
