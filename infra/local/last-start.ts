/**
 * Tells whether another release may have written to a data folder since this one had it.
 *
 * An older release leaves no note of its own, but LevelDB does: whoever opens the table starts a new manifest, and
 * rewrites the file `CURRENT` to name it. Nothing else changes that file. So if it is still as our last start left it,
 * nobody has opened the table since, however that server ended.
 */
import { randomUUID } from "node:crypto";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { isObject } from "../../functions/rules/json-values.ts";
import { parseJson } from "../../functions/runtime/text.ts";
import { startEmbeddedTable } from "./embedded-table.ts";
import type { Listening } from "./http.ts";

const FILE = "last-start.json";
const RELEASE: string = createRequire(import.meta.url)("keyward/package.json").version;

/** Names the latest opening of a table. The time tells apart two tables that have been opened equally often. */
function latestOpening(tableFolder: string): string {
  const current = join(tableFolder, "CURRENT");
  return `${readFileSync(current, "utf8").trim()} ${statSync(current).mtimeMs}`;
}

/** Undefined if anything else has opened the table since, or if that can't be told. */
function deploymentIfUnchanged(data: string, tableFolder: string): string | undefined {
  try {
    const json = parseJson(readFileSync(join(data, FILE), "utf8"));
    if (!("value" in json) || !isObject(json.value)) return undefined;
    const { release, opening, deployment } = json.value;
    const isUnchanged = release === RELEASE && opening === latestOpening(tableFolder);
    return isUnchanged && typeof deployment === "string" ? deployment : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Opens a data folder's table. `deployment` stays the same from start to start while only this release has the table.
 * The migration runs once for each deployment, as it does on AWS, and goes on where it was if it was interrupted.
 */
export async function openDataFolder(data: string): Promise<Listening & { deployment: string }> {
  const tableFolder = join(data, "table");
  const deployment = deploymentIfUnchanged(data, tableFolder) ?? randomUUID();
  const table = await startEmbeddedTable(tableFolder);
  try {
    const note = { release: RELEASE, opening: latestOpening(tableFolder), deployment };
    writeFileSync(join(data, FILE), JSON.stringify(note), { mode: 0o600 });
  } catch (error) {
    await table.close();
    throw error;
  }
  return { ...table, deployment };
}
