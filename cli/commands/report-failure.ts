/** The end of a command that failed, with what the user typed at hand. */
import type { Command } from "commander";
import { hasCode } from "../../provider/client/errors.ts";
import { suggestAccount } from "../accounts/nearest.ts";
import { clientForRemarks } from "../service/remarks.ts";
import { fail } from "../terminal/describe-failure.ts";
import { note } from "../terminal/output.ts";

/** The id of the account that the command needed to exist. */
function accountTyped(command: Command): string | undefined {
  const { account, parent } = command.opts<{ account?: string; parent?: string }>();
  const isAboutOne = command.parent?.name() === "accounts" && command.name() !== "create";
  return account ?? parent ?? (isAboutOne ? command.args[0] : undefined);
}

/** An account's name, given in place of its id, may be refused for its spaces before it is looked up. */
function isAboutAnAccount(error: unknown): boolean {
  if (hasCode(error, "account_not_found")) return true;
  return hasCode(error, "invalid_request") && error.details.some(({ field }) => /^(?:account|parent)_id$/.test(field));
}

export async function reportFailure(error: unknown, command: Command | undefined): Promise<void> {
  fail(error, command);
  const typed = command && isAboutAnAccount(error) && accountTyped(command);
  if (typed) note(await suggestAccount(clientForRemarks(), typed));
}
