import type { Command } from "commander";
import { defineAccounts } from "./accounts.ts";
import { defineKeys } from "./keys.ts";
import { refuseRepeats } from "./options.ts";
import { defineTools } from "./others.ts";
import { defineInsight } from "./search-and-usage.ts";
import { defineTrusts } from "./trusts.ts";

export function defineCommands(program: Command): void {
  for (const define of [defineKeys, defineAccounts, defineTrusts, defineInsight, defineTools]) define(program);
  refuseRepeats(program);
}
