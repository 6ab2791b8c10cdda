import type { Command } from "commander";
import {
  clearOption,
  command,
  idempotencyOption,
  limitOption,
  paragraphs,
  scopeOption,
  wholeNumber,
  withLimits,
  withSwitch,
} from "./options.ts";
import { defineReplenishing } from "./replenishing.ts";

const actions = (): Promise<typeof import("../accounts/index.ts")> => import("../accounts/index.ts");

/** Like `command`, for a command that takes the id of an existing account. */
function accountCommand(...definition: Parameters<typeof command>): Command {
  return command(...definition).argument("<id>", "the account's id");
}

function withSettings(target: Command): Command {
  target
    .option("--name <text>", "what people call it")
    .option("--metadata <json>", "a JSON object of your own")
    .option("--plan <name>", "one of the service's plans, which sets how many active keys it may have")
    .option(
      "--max-active-keys <number>",
      "how many active keys it may have, in place of the plan's number",
      wholeNumber,
    )
    .option(
      "--max-sub-accounts <number>",
      "how many sub-accounts it may have; a new account may have none",
      wholeNumber,
    )
    .addOption(scopeOption("its scope ceiling, which is the most that any of its keys may do"));
  return withLimits(target, ", by all keys in and below it together").option(
    "--prepaid",
    "make each check of a live key in or below it spend from the account's credits, which start at 0",
  );
}

function defineReads(accounts: Command): void {
  command(
    accounts,
    "list",
    paragraphs(
      `Lists the accounts directly below one account, with how many keys and sub-accounts each has. The table shows when an
      account is disabled or its parent stops it. To see whether it is out of credits or quota itself, use \`accounts get\`.`,
    ),
    "keyward accounts list --parent acme",
  )
    .summary("list the accounts directly below one")
    .option("--parent <id>", "the account above them (default: the credential's own)")
    .addOption(limitOption("all"))
    .action(async (flags) => (await actions()).list(flags));

  accountCommand(
    accounts,
    "get",
    paragraphs(
      `Shows an account's settings, and what its live keys have left of its limits and credits. Its status is \`active\`,
      \`disabled\`, \`out_of_credits\` or \`out_of_quota\`. Where the cause lies in the account above, it starts with \`parent_\`.`,
    ),
    "keyward accounts get acme",
  )
    .summary("show an account, with what is left of its limits")
    .action(async (id, flags) => (await actions()).get(id, flags));
}

function defineEndings(accounts: Command): void {
  accountCommand(
    accounts,
    "revoke-keys",
    paragraphs(
      `Revokes all of an account's own keys, and not those of its sub-accounts. This can't be undone. It says on stderr how
      many credits are left on the revoked keys.`,
      "It exits with 1 if it left a key that your credential may not revoke, such as one that is managed from above.",
    ),
    "keyward accounts revoke-keys acme",
  )
    .summary("revoke all of an account's own keys")
    .action(async (id, flags) => (await actions()).revokeKeys(id, flags));

  accountCommand(
    accounts,
    "delete",
    paragraphs(
      `Deletes an account, with its trusts and the records of its ended keys. It must have no active keys and no
      sub-accounts, so run \`accounts revoke-keys\` first.`,
      `The credits of the account and of its keys are lost, and the parent's audit log records each balance. If there are any,
      the command first names them on stderr, leaving out keys that are no longer prepaid. At a terminal it then asks
      before it deletes, unless the variable \`CI\` is set.`,
    ),
    "keyward accounts delete acme",
  )
    .summary("delete an account that has no active keys or sub-accounts")
    .option("--yes", "don't ask before credits are thrown away")
    .action(async (id, flags) => (await actions()).remove(id, flags));
}

export function defineAccounts(program: Command): void {
  const accounts = program
    .command("accounts")
    .summary("manage the customers, teams and partners that own keys")
    .description(
      "An account owns keys, and can hold limits that they all share. Every account is below the account `root`.",
    );

  const create = command(
    accounts,
    "create",
    "Makes an account, such as one for each customer. Without `--plan` or `--max-active-keys`, it may have 25 active keys.",
    "keyward accounts create acme --plan team",
    "keyward accounts create globex --quota 100000/month --prepaid",
  )
    .summary("make an account")
    .argument("<id>", "an id of your choice, of up to 64 letters, digits, '.', '_' and '-'");
  withSettings(create)
    .option("--parent <id>", "the account above it (default: the credential's own)")
    .option("--disable", "make it disabled, to be enabled later")
    .addOption(idempotencyOption())
    .action(async (id, flags) => (await actions()).create(id, flags));

  defineReads(accounts);

  const update = accountCommand(
    accounts,
    "update",
    paragraphs(
      `Changes the settings that you name, and keeps the others. To remove a setting, name it with \`--clear\`. The change
      reaches every check within 30 seconds. An account's own admin may rename it, but only an admin above it may change its limits.`,
    ),
    "keyward accounts update acme --max-active-keys 100 --clear plan",
    "keyward accounts update acme --disable",
  ).summary("change, disable or enable an account");
  withSwitch(withSettings(update), "every key and trust in and below it")
    .addOption(
      clearOption("metadata", "plan", "max-active-keys", "max-sub-accounts", "scope", "rate-limit", "quota", "prepaid"),
    )
    .action(async (id, flags) => (await actions()).update(id, flags));

  defineReplenishing("account", (...definition) => accountCommand(accounts, ...definition), actions);
  defineEndings(accounts);
}
