/** How a deployment configures a function. */
import { readFileSync } from "node:fs";

export const VARIABLE = {
  table: "KEYWARD_TABLE",
  /** The SHA-256 hex of the root key. The management API alone has it. */
  rootKeyHash: "KEYWARD_ROOT_KEY_HASH",
  /** Names this install of the release, where the management API may start before its migration has ended. */
  deployment: "KEYWARD_DEPLOYMENT",
  /** When the upkeep function was last deployed, so that the management API can tell a new service from a stalled one. */
  upkeepDeployedAt: "KEYWARD_UPKEEP_DEPLOYED_AT",
  /** Signs the log lines that usage history is made from. It is set only where a subscription watches the log. */
  usageSecret: "KEYWARD_USAGE_SECRET",
  /** Only for running one bundle with several settings, as the local server does. */
  settingsFile: "KEYWARD_SETTINGS_FILE",
} as const;

/** Settings ship beside the bundle, since all of a function's environment variables share 4 KB. */
export const SETTINGS_FILE = "settings.json";

export function requiredVariable(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`The environment variable ${name} is not set.`);
  return value;
}

/** Settings were validated and resolved by whatever deployed them. */
export function readSettings<Settings>(bundleUrl: string): Settings {
  return JSON.parse(readFileSync(process.env[VARIABLE.settingsFile] ?? new URL(SETTINGS_FILE, bundleUrl), "utf8"));
}
