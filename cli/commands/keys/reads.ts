/** The commands that show keys, or check a token. */
import type { Command } from "commander";
import { UsageError } from "../../terminal/exit-codes.ts";
import { accountOption, command, keyName, limitOption, paragraphs, repeatable, wholeNumber } from "../options.ts";
import { withAccountOfKey, withAgeFilters } from "./options.ts";

export function defineReads(keys: Command): void {
  const list = command(
    keys,
    "list",
    paragraphs(
      `Lists the keys of one account, newest first. With \`--all-accounts\` it goes on to every account below that one. A key
      is listed only if it meets all the filters that you give.`,
      `Where a key's account stops it, the table shows \`account_disabled\`, \`account_out_of_credits\` or
      \`account_out_of_quota\` in place of \`active\`. A key's own quota and credits show only in \`keys get\`. \`--status\` and
      \`--json\` go by the API's status, in which all such keys are \`active\`.`,
    ),
    "keyward keys list --account acme",
    "keyward keys list --all-accounts --expires-within 14d",
    "keyward keys list --status active --metadata tier=gold",
  )
    .summary("list the keys of one account, or of all")
    .addOption(accountOption("the account whose keys to list"))
    .option("--all-accounts", "also list the keys of every account below it")
    .option("--status <status>", "keys that are active, disabled, expired or revoked")
    .addOption(repeatable("--metadata <name=value>", "keys whose metadata has this value"));
  withAgeFilters(list)
    .addOption(limitOption("all"))
    .action(async (flags) => (await import("../../keys/list.ts")).list(flags));

  const get = command(
    keys,
    "get",
    paragraphs(
      `Shows a key's settings, what is left of its limits, and its problem, which is the reason why it doesn't work now.
      Below that come the tokens that have not ended, each with its id and last use, and the key's latest 20 refusals.
      With \`--json\` these are in the fields \`problem\`, \`tokens\` and \`refusals\`.`,
      "If the tokens or refusals can't be read, it says so on stderr, leaves them out and still exits with 0.",
    ),
    "keyward keys get ci",
    "keyward keys get kw_live_a1B2 --json",
  );
  withAccountOfKey(get)
    .summary("show a key with its problem, limits, tokens and latest refusals")
    .argument(
      "<key>",
      "the key's id, name or displayed prefix; the start of a word will do if only one key has it",
      keyName,
    )
    .action(async (key, flags) => (await import("../../keys/get.ts")).get(key, flags));

  command(
    keys,
    "verify",
    paragraphs(
      `Reads a token from standard input, and checks it as your API would. It prints the verdict, and exits with 1 if the
      token is refused. The reason goes to stderr, as far as your credential may learn it.`,
      `This is a real check, so it spends 1 of the key's limits and credits, and of its account's. To look into a customer's
      token without spending any, add \`--cost 0\`, or pipe the token to \`keyward search\`.`,
    ),
    'echo "$API_KEY" | keyward keys verify --scope catalog:read --method GET',
    'echo "$API_KEY" | keyward keys verify --cost 0',
  )
    .summary("check the token on standard input, as a request would")
    .option("--scope <scope>", "what the request needs: resource:action, or a bare resource")
    .option("--method <method>", "the request's HTTP method, which a read-only key needs")
    .option("--ip <address>", "the caller's address, which a key with allowed addresses needs")
    .option("--environment <name>", "the kind of key to accept: live or test (default: live)")
    .option(
      "--cost <number>",
      "how much to spend of each limit; a cost of 0 passes even a limit that is used up (default: 1)",
      wholeNumber,
    )
    .addOption(repeatable("--limit <name>", "also count against this limit, which the key has as only-when-named"))
    .allowExcessArguments()
    .action(async (flags, { args }: Command) => {
      if (args.some((arg) => arg !== "-"))
        throw new UsageError("A token is never taken as an argument. Pipe it to this command.");
      await (await import("../../keys/verify.ts")).verify(flags);
    });
}
