/** `credits` and `reset-usage`, which keys and accounts both have. */
import { type Command, InvalidArgumentError } from "commander";
import { idempotencyOption, paragraphs } from "./options.ts";

type Actions = Pick<typeof import("../keys/change.ts"), "addCredits" | "resetUsage">;

function amount(text: string): number {
  if (!/^[+-]?\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number, such as 1000 or -50.");
  return Number(text);
}

const WHO_MAY = {
  key: "A key can't do this for itself, and an account's admin can't for a key that is managed from above.",
  account: "Only an admin of an account above it may do this, so a customer can't, even with an admin key.",
};

const WHAT_RESETS = {
  key: "Starts the counts of a key's own rate limit, quota and named limits again from 0.",
  account:
    "Starts the counts of an account's shared rate limit and quota again from 0, and not those of its keys' own limits.",
};

/** `define` makes a command whose argument names one key or account. */
export function defineReplenishing(
  noun: "key" | "account",
  define: (name: string, description: string, sample: string) => Command,
  actions: () => Promise<Actions>,
): void {
  const sample = (name: string): string => `keyward ${noun}s ${name} ${noun === "key" ? "ci" : "acme"}`;
  define(
    "credits",
    paragraphs(
      `Adds credits to the balance of a prepaid ${noun}, and prints the new balance. ${WHO_MAY[noun]}`,
      `Running the command twice adds the credits twice. So if a script may repeat it, give \`--idempotency-key\` a text of
      your own, such as the id of the invoice.`,
    ),
    `${sample("credits")} --add 1000 --idempotency-key invoice-17`,
  )
    .summary(`add to a prepaid ${noun}'s balance, or take from it`)
    .requiredOption("--add <number>", "how many credits to add; a negative number takes them away, down to 0", amount)
    .addOption(idempotencyOption("400 days"))
    .action(async (named, flags) => (await actions()).addCredits(named, flags));
  define("reset-usage", `${WHAT_RESETS[noun]} Its credits stay as they are. ${WHO_MAY[noun]}`, sample("reset-usage"))
    .summary(`start the counts of the ${noun}'s limits again`)
    .addOption(idempotencyOption())
    .action(async (named, flags) => (await actions()).resetUsage(named, flags));
}
