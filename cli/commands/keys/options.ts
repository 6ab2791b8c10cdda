/** The arguments and flags that several of the `keys` commands share. */
import type { Command } from "commander";
import { command, keyName } from "../options.ts";

export function withAccountOfKey(target: Command): Command {
  return target.option("--account <id>", "look for the key in this account alone, as a script should");
}

/** Like `command`, for a command that changes one key. */
export function changeCommand(...definition: Parameters<typeof command>): Command {
  return withAccountOfKey(command(...definition)).argument(
    "<key>",
    "the key's id, its exact name, or its displayed prefix",
    keyName,
  );
}

export function withAgeFilters(target: Command): Command {
  return target
    .option("--older-than <duration>", "keys that were made or last rotated at least this long ago")
    .option(
      "--unused-for <duration>",
      "keys that have not been used for this long; one never used counts from when it was made or imported",
    )
    .option("--expires-within <duration>", "keys that have not ended, and will expire within this time")
    .option("--group <text>", "look only at the keys of this group");
}
