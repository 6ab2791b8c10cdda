/** The commands that find keys, and show what they have been doing. */
import { type Command, Option } from "commander";
import { accountOption, command, keyName, limitOption, paragraphs, wholeNumber } from "./options.ts";

function keyOption(purpose: string): Option {
  return new Option(
    "--key <key>",
    `${purpose}, named by its id, name or displayed prefix; a deleted key needs its id`,
  ).argParser(keyName);
}

function defineSearch(program: Command): void {
  command(
    program,
    "search",
    paragraphs(
      `Finds keys and accounts in every account that your credential covers, and gives each key's problem, which is the reason
      why it doesn't work now. It spends nothing of a key's limits. It exits with 1 if it finds nothing.`,
      `Give the start of a word of a name, the start of an account's id, a key's id, or the start of a token. A token's start
      may be longer than the displayed prefix, and may end in \`...\` or \`****\`. It finds the keys that have or had a token
      with that prefix, which doesn't prove that the rest of the text is right.`,
      `To look up a whole token, pipe it in, so that it stays out of your shell's history. That finds its key alone. If a
      rotation has ended the token, the problem is \`token_replaced\`, which the service knows for 90 days. A token of the
      service's format is refused as an argument, but an imported one can't be told from a name, so take care to pipe it.`,
    ),
    "keyward search kw_live_a1B2",
    "keyward search acme",
    'echo "$API_KEY" | keyward search',
  )
    .summary("find keys and accounts, and say why a key doesn't work")
    .argument("[text...]", "what to look for; without it, a token is read from standard input")
    .addOption(limitOption(50))
    .action(async (words, flags) => (await import("../search/index.ts")).search(words, flags));
}

function defineUsage(program: Command): void {
  command(
    program,
    "usage",
    paragraphs(
      `Charts the checks that passed and those that were refused, for an account with those below it, or for one key. It covers
      the last 24 hours unless you give another span. On AWS the figures lag by minutes, so use them for insight and not
      for invoices.`,
      `A span runs from \`--from\` up to \`--to\`, and doesn't include \`--to\` itself. So all of November is
      \`--from 2026-11-01 --to 2026-12-01\`, or just \`--month 2026-11\`. The span is widened to whole hours or days in UTC.
      The chart's heading gives the result, and \`--by\` and \`--csv\` give it on stderr.`,
      `\`--by key\` gives a total for each key. A deleted key keeps its row, with no name, and \`--json\` gives only the keys' ids.
      \`--by account\` gives a total for each account directly below, with its sub-accounts, and one for the account's own keys.`,
      `A row of \`--csv\` begins with \`start\`, or with \`account_id\`, or with \`key_id\`, \`name\` and \`account_id\`. Then come \`valid\`,
      \`cost\`, \`refused\`, and a column \`refused_REASON\` for each reason that occurs. A name or id that a spreadsheet could
      take for a formula, a number, a date or a truth value gets a leading apostrophe, as in \`'007\`. For the exact text, use \`--json\`.`,
    ),
    "keyward usage --key ci",
    "keyward usage --from 7d --by account",
    "keyward usage --account acme --month 2030-01 --by key --csv",
  )
    .summary("chart the checks that passed and were refused, or total them")
    .addOption(new Option("--csv", "print CSV, for spreadsheets").conflicts("json"))
    .addOption(keyOption("count only this key's checks").conflicts(["account", "by"]))
    .addOption(accountOption("count the checks of this account and those below it"))
    .option(
      "--from <when>",
      "where the span starts: a duration ago such as 7d, a date, or a time such as 2030-01-31T12:00 (default: 24h before --to)",
    )
    .option("--to <when>", "where the span ends, in the same forms; a date means the start of that day (default: now)")
    .addOption(
      new Option("--month <month>", "one month in UTC, such as 2030-01, in place of --from and --to").conflicts([
        "from",
        "to",
      ]),
    )
    .addOption(
      new Option(
        "--step <step>",
        "count by hours, which are kept for 35 days, or by days, which are kept for 400; by default hours for a recent " +
          "span of up to 2 days; past 64 steps, a bar of the chart holds several",
      ).choices(["hour", "day"]),
    )
    .addOption(
      new Option("--by <what>", "print totals in place of the chart, busiest first").choices(["key", "account"]),
    )
    .option("--limit <number>", "the most rows of --by to show, up to 1000 (default: 1000)", wholeNumber)
    .action(async (flags) => (await import("../usage/index.ts")).usage(flags));
}

function defineEvents(program: Command): void {
  command(
    program,
    "events",
    paragraphs(
      `Shows the audit log, newest first: who changed which key, account or trust, and from which address. An edit shows the
      fields that it changed, and a top-up shows its amount, the balance and its idempotency key. With \`--json\` each
      change has its old and new value.`,
      `It shows one account's log, also with \`--actor\` or \`--action\`. That has the changes to the accounts directly below, but not
      to their keys and trusts. So for a customer's keys, give \`--account\`. \`--key\` finds one key's events in whichever account it is.`,
    ),
    "keyward events --account acme",
    "keyward events --key ci --limit all",
    "keyward events --actor root --action key.created",
  )
    .summary("show who changed what, newest first")
    .addOption(accountOption("the account whose events to show"))
    .addOption(keyOption("show only this key's events"))
    .option(
      "--actor <actor>",
      "show only what was done by root, by a key with this id, exact name or prefix, or by trust: and a trust's id",
      keyName,
    )
    .option("--action <action>", "show only this action, such as key.rotated")
    .addOption(limitOption(50))
    .action(async (flags) => (await import("../events/index.ts")).events(flags));
}

export function defineInsight(program: Command): void {
  for (const define of [defineSearch, defineUsage, defineEvents]) define(program);
}
