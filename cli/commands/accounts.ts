import type { Command } from "commander";
import {
  clearOption,
  command,
  defineReplenishing,
  idempotencyOption,
  limitOption,
  scopeOption,
  wholeNumber,
  withSwitch,
} from "./options.ts";

const actions = (): Promise<typeof import("../accounts/index.ts")> => import("../accounts/index.ts");

function withSettings(target: Command): Command {
  return target
    .option("--name <text>", "what people call it")
    .option("--metadata <json>", "a JSON object of your own")
    .option("--plan <name>", "one of the service's plans, which sets its key limit")
    .option("--max-active-keys <number>", "its key limit, in place of the plan's", wholeNumber)
    .option("--max-sub-accounts <number>", "how many sub-accounts it may have", wholeNumber)
    .addOption(scopeOption("a ceiling on its keys"))
    .option("--rate-limit <limit/window>", "shared by its keys, such as 1000/1m")
    .option("--quota <limit/period>", "shared by its keys, such as 100000/month")
    .option("--prepaid", "each check of a live key spends from its balance of credits");
}

export function defineAccounts(program: Command): void {
  const accounts = program.command("accounts").description("manage the customers, teams and partners that own keys");

  withSettings(command(accounts, "create <id>", "make an account", "keyward accounts create acme --plan team"))
    .option("--parent <id>", "the account above it (default: the credential's own)")
    .option("--disable", "make it disabled, to be enabled later")
    .addOption(idempotencyOption())
    .action(async (id, flags) => (await actions()).create(id, flags));

  command(accounts, "list", "list the accounts directly below one", "keyward accounts list --parent acme")
    .option("--parent <id>", "the account above them (default: the credential's own)")
    .addOption(limitOption("all"))
    .action(async (flags) => (await actions()).list(flags));

  command(accounts, "get <id>", "show an account, with what is left of its limits", "keyward accounts get acme").action(
    async (id, flags) => (await actions()).get(id, flags),
  );

  const update = command(
    accounts,
    "update <id>",
    "change an account",
    "keyward accounts update acme --max-active-keys 100 --clear plan",
  );
  withSwitch(withSettings(update), "every key and trust in and below it")
    .addOption(
      clearOption("metadata", "plan", "max-active-keys", "max-sub-accounts", "scope", "rate-limit", "quota", "prepaid"),
    )
    .action(async (id, flags) => (await actions()).update(id, flags));

  defineReplenishing("account", (name, ...rest) => command(accounts, `${name} <id>`, ...rest));

  command(
    accounts,
    "revoke-keys <id>",
    "revoke all of an account's own keys; exit 1 if some may not be revoked",
    "keyward accounts revoke-keys acme",
  ).action(async (id, flags) => (await actions()).revokeKeys(id, flags));

  command(
    accounts,
    "delete <id>",
    "delete an account that has no active keys or sub-accounts, with its trusts and credits",
    "keyward accounts delete acme",
  )
    .option("--yes", "at a terminal, don't ask before credits are thrown away")
    .action(async (id, flags) => (await actions()).remove(id, flags));
}
