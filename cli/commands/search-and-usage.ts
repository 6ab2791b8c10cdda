/** The commands that find keys, and show what they have been doing. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { accountOption, command, limitOption, uuid, wholeNumber } from "./options.ts";

/** The table shows an actor's name. Given here, that would match nothing, and look like a clean record. */
function actor(text: string): string {
  if (/^(?:root|(?:trust:)?[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})$/i.test(text)) return text.toLowerCase();
  throw new InvalidArgumentError("Give root, a key's id, or trust: and a trust's id, and never a name or a token.");
}

export function defineInsight(program: Command): void {
  command(
    program,
    "search",
    "find keys and accounts, and say why a key doesn't work; exit 1 if there are none",
    "keyward search kw_live_a1B2",
    "keyward search acme",
    'echo "$API_KEY" | keyward search',
  )
    .argument("[text...]", "a prefix, an id or part of a name; without it, a token is read from standard input")
    .addOption(limitOption(50))
    .action(async (words, flags) => (await import("../search/index.ts")).search(words, flags));

  command(
    program,
    "usage",
    "chart the checks that passed and were refused, or total them by key or account",
    "keyward usage --key $ID",
    "keyward usage --from 7d --by account",
    "keyward usage --account acme --from 2030-01-01 --to 2030-02-01 --by key --csv",
  )
    .addOption(new Option("--csv", "print CSV, for spreadsheets").conflicts("json"))
    .addOption(new Option("--key <id>", "only this key's checks").argParser(uuid).conflicts(["account", "by"]))
    .addOption(accountOption("this account's checks, and those below it"))
    .option("--from <when>", "a duration ago such as 7d, a date or a time (default: 24h before --to)")
    .option("--to <when>", "where the span ends, in the same forms (default: now)")
    .addOption(new Option("--step <step>", "in UTC; by default hour for up to 2 recent days").choices(["hour", "day"]))
    .addOption(new Option("--by <what>", "totals in place of the chart, busiest first").choices(["key", "account"]))
    .option("--limit <number>", "with --by: the most rows, up to 1000 (default: 1000)", wholeNumber)
    .action(async (flags) => (await import("../usage/index.ts")).usage(flags));

  command(
    program,
    "events",
    "show who changed what, newest first",
    "keyward events --key $ID --limit all",
    "keyward events --actor root --action key.created",
  )
    .addOption(accountOption("whose events"))
    .option("--key <id>", "only this key's events, even if it has been deleted", uuid)
    .option("--actor <actor>", "only what was done by root, a key's id, or trust: and a trust's id", actor)
    .option("--action <action>", "only this action, such as key.rotated")
    .addOption(limitOption(50))
    .action(async (flags) => (await import("../events/index.ts")).events(flags));
}
